"""Plotly figures as plain dicts, in colours that suit colour-blind readers. Labels are escaped here."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from clearrun.results.report.shared.page import Figure

Trace = dict[str, Any]

# Okabe and Ito's palette. Dashes and symbols tell series apart as well.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000", "#999999")
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
_SYMBOLS = ("circle", "diamond", "square", "x", "triangle-up", "cross", "star")
_LONGEST_LABEL = 48
PRICE = "€/MWh"
COLOUR_NOTE = "The colours leave out the highest and lowest hundredth; point at a cell for its price."


def label(text: str) -> str:
    """Text that Plotly shows as it is: it would read tags, links and entities."""
    return escape(text, quote=False)


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def numbers(values: ArrayLike, digits: int = 2) -> list[Any]:
    """Rounded, as nested lists, with None for a gap."""
    rounded = np.round(np.asarray(values, dtype=float), digits) + 0.0
    listed: list[Any] = np.where(np.isfinite(rounded), rounded, np.array(None)).tolist()
    return listed


def axis(title: str = "", **options: Any) -> dict[str, Any]:
    """An axis. The title names its unit."""
    return {"title": {"text": label(title)}, "exponentformat": "none", "separatethousands": True, **options}


def log_axis(title: str, low: float, high: float) -> dict[str, Any]:
    """A logarithmic axis that shows `low` to `high`, with its ticks written in full."""
    span = [float(np.log10(low)) - 0.15, float(np.log10(high)) + 0.15]
    steps = (1,) if span[1] - span[0] > 4 else (1, 3) if span[1] - span[0] > 3 else (1, 2, 5)
    ticks = [step * 10.0**power for power in range(-4, 10) for step in steps]
    texts = [f"{tick:,.4f}".rstrip("0").rstrip(".") for tick in ticks]
    return axis(f"{title}, log scale", type="log", range=span, tickvals=ticks, ticktext=texts)


def period_axis(periods: int, minutes: int | None) -> dict[str, Any]:
    title = f"Period ({minutes} minutes each)" if minutes else "Period"
    return axis(title, range=[0.5, periods + 0.5], dtick=1 + (periods - 1) // 12)


def row_axis(names: Sequence[str]) -> dict[str, Any]:
    """Names at 0, 1, 2 ... from the top. By place, so that `007` stays text and long names can be cut."""
    half = _LONGEST_LABEL // 2
    short = [name if len(name) <= _LONGEST_LABEL else f"{name[:half]}…{name[-half:]}" for name in names]
    return {
        "tickvals": list(range(len(names))),
        "ticktext": [f"{label(name)} " for name in short],
        "range": [len(names) - 0.5, -0.5],
        "showgrid": False,
        "zeroline": False,
    }


def rows_height(rows: int, each: int = 24) -> int:
    return 130 + each * max(rows, 2)


def plot(traces: list[Trace], x: dict[str, Any], y: dict[str, Any], height: int = 360, **more: Any) -> Figure:
    height += 10 * max(0, len(traces) - 4)  # for the legend
    return {"data": traces, "layout": {"xaxis": x, "yaxis": y, "height": height, "showlegend": True, **more}}


def line(name: str, x: Sequence[Any], y: ArrayLike, index: int, digits: int = 2, **style: Any) -> Trace:
    """The `index`th series of a line chart. A short one shows its points too."""
    return {
        "type": "scatter",
        "mode": "lines+markers" if len(x) <= 12 else "lines",
        "name": label(name),
        "x": list(x),
        "y": numbers(y, digits),
        "line": {"color": colour(index), "dash": _DASHES[index % len(_DASHES)], "width": 2, **style},
        "marker": {"color": colour(index), "symbol": _SYMBOLS[index % len(_SYMBOLS)], "size": 7},
    }


def points(
    name: str, x: Sequence[Any], y: ArrayLike, index: int, texts: Sequence[str] = (), **style: Any
) -> Trace:
    """The `index`th series of a scatter chart. `texts` name the points."""
    symbol = _SYMBOLS[index % len(_SYMBOLS)]
    return {
        "type": "scatter",
        "mode": "markers",
        "name": label(name),
        "x": list(x),
        "y": numbers(y, 6),
        "hovertext": [label(text) for text in texts],
        "marker": {"color": colour(index), "symbol": symbol, "size": 7, "opacity": 0.75, **style},
    }


def rule(along: str, value: float, text: str) -> dict[str, Any]:
    """A labelled line across the chart, at `value` on the axis `along`. For the layout's `shapes`."""
    across = "y" if along == "x" else "x"
    place = {f"{along}0": value, f"{along}1": value, f"{across}0": 0, f"{across}1": 1}
    side, end = ("center", "end") if along == "x" else ("left", "start")
    anchor = {"xanchor": side, "yanchor": "bottom", "textangle": 0, "textposition": end}
    return {
        "type": "line",
        f"{across}ref": "paper",
        **place,
        "line": {"color": "#202124", "width": 1.5, "dash": "dash"},
        "label": {"text": label(text), **anchor},
    }


def bars(
    names: Sequence[str], series: Mapping[str, ArrayLike], unit: str, *, stacked: bool = True, digits: int = 2
) -> Figure:
    """Horizontal bars, a row for each name. A series keeps its colour when those before it are all zero."""
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": label(name),
            "x": numbers(values, digits),
            "y": list(range(len(names))),
            "hovertext": [label(row) for row in names],
            "hovertemplate": "%{hovertext}: %{x:,}",
            "marker": {"color": colour(index), "pattern": {"shape": "/" if index >= len(COLOURS) else ""}},
        }
        for index, (name, values) in enumerate(series.items())
        if len(series) == 1 or any(numbers(values, digits))
    ]
    height = rows_height(len(names), 24 if stacked else 12 + 8 * len(series))
    mode = "relative" if stacked else "group"
    return plot(traces, axis(unit), row_axis(names), height, barmode=mode, showlegend=len(series) > 1)


def columns(x: Sequence[Any], series: Mapping[str, ArrayLike], across: dict[str, Any], unit: str) -> Figure:
    """Upright bars, side by side."""
    traces = [
        {
            "type": "bar",
            "name": label(name),
            "x": list(x),
            "y": numbers(y),
            "marker": {"color": colour(index)},
        }
        for index, (name, y) in enumerate(series.items())
    ]
    return plot(traces, across, axis(unit, rangemode="tozero"))


def colour_range(values: ArrayLike) -> tuple[float, float]:
    """All but the outer hundredths, so that a spike does not flatten the rest."""
    flat = np.asarray(values, dtype=float).ravel()
    low, high = np.nanquantile(flat, [0.01, 0.99], method="nearest").round(2).tolist()
    return (low, high) if high > low else (low - 1, high + 1)


def price_map(prices: ArrayLike, scale: tuple[float, float], cell: str, **options: Any) -> Trace:
    """A heat map, coloured over `scale`. `cell` is a Plotly template that names a cell."""
    return {
        "type": "heatmap",
        "z": numbers(prices),
        "zmin": scale[0],
        "zmax": scale[1],
        "colorscale": "Viridis",
        "colorbar": {"title": {"text": PRICE}, "thickness": 14},
        "hoverongaps": False,
        "hovertemplate": f"{cell}: %{{z:,.2f}} {PRICE}<extra></extra>",
        **options,
    }


def histogram(values: ArrayLike, title: str, counted: str) -> Figure:
    """Counts in even bins, one of them centred on zero. They are counted here, to keep the page small."""
    data = np.asarray(values, dtype=float)
    low, high = min(data.min(), 0), max(data.max(), 0)
    width = (high - low) / min(60, 10 + data.size) if high - low > 1e-6 else 1.0
    places, counts = np.unique(np.round(data / width), return_counts=True)
    trace = {
        "type": "bar",
        "x": numbers(places * width, 9),
        "y": counts.tolist(),
        "width": 0.92 * width,
        "marker": {"color": COLOURS[0]},
        "hovertemplate": "%{y:,} near %{x:,.3~r}<extra></extra>",
    }
    across = axis(title, range=[low - 2 * width, high + 2 * width], zeroline=True, nticks=6)
    up = axis(counted, dtick=1) if counts.max() < 6 else axis(counted)
    if counts.max() > 500 * counts.min():  # The tails would not show.
        up = log_axis(counted, 0.7, counts.max())
    return plot([trace], across, up, 250, showlegend=False)
