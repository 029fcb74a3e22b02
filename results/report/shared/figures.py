"""Plotly figures as plain dicts, in colours that suit colour-blind readers. Labels are escaped here."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .page import Figure

Trace = dict[str, Any]

# Okabe and Ito's palette. Dashes and symbols tell series apart as well.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000", "#999999")
CHANGE_COLOURS = [[0, "#2166ac"], [0.25, "#92c5de"], [0.5, "#f4f4f4"], [0.75, "#f4a582"], [1, "#b2182b"]]
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
_SYMBOLS = ("circle", "diamond", "square", "x", "triangle-up", "cross", "star")
_LONGEST_LABEL = 48
PRICE = "€/MWh"
COLOUR_NOTE = "The colours leave out the highest and lowest hundredth; point at a cell for its price."
_AXIS_TITLE = {"standoff": 8, "font": {"size": 12, "color": "#5a6673"}}
_AXIS = {"automargin": True, "gridcolor": "#e8eaed", "zerolinecolor": "#9aa0a6", "title": _AXIS_TITLE}
TEMPLATE: dict[str, Any] = {
    "layout": {
        "font": {
            "family": '"Segoe UI", "Helvetica Neue", Arial, sans-serif',
            "size": 12,
            "color": "#1b2733",
        },
        "margin": {"l": 64, "r": 16, "t": 30, "b": 48},
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal"},
        "hoverlabel": {"namelength": -1},
        "colorway": COLOURS,
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
}


def label(text: str) -> str:
    """Text that Plotly shows as it is: it would read tags, links and entities."""
    return escape(text, quote=False)


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def numbers(values: ArrayLike, digits: int | None = None) -> list[Any]:
    """As nested lists, with None for a gap. A chart's CSV holds these, so give `digits` only for positions.

    Twelve significant digits and nine decimals are kept. Beyond them lies the solver's noise.
    """
    exact = np.asarray(values, dtype=float)
    whole = np.floor(np.log10(np.fmax(np.abs(exact), 1)))
    scale = 10.0 ** (np.clip(11 - whole, 0, 9) if digits is None else digits)
    rounded = np.round(exact * scale) / scale + 0.0
    listed: list[Any] = np.where(np.isfinite(rounded), rounded, np.array(None)).tolist()
    return listed


def shown_to(digits: int, along: str = "y") -> Trace:
    """For a trace: the decimals to which its values on an axis are drawn and read out."""
    return {f"{along}hoverformat": f",.{digits}~f"}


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


def row_axis(names: Sequence[str]) -> dict[str, Any]:
    """Names at 0, 1, 2 ... from the top. By place, so that `007` stays text and long names can be cut."""
    half = _LONGEST_LABEL // 2
    short = [name if len(name) <= _LONGEST_LABEL else f"{name[:half]}…{name[-half:]}" for name in names]
    return {
        "rows": list(names),  # `plot` moves them to the layout's `meta`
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
    if "rows" in y:
        y = dict(y)
        more["meta"] = more.get("meta", {}) | {"rows": y.pop("rows")}
    return {"data": traces, "layout": {"xaxis": x, "yaxis": y, "height": height, "showlegend": True, **more}}


def line(name: str, x: Sequence[Any], y: ArrayLike, index: int, digits: int = 2, **style: Any) -> Trace:
    """The `index`th series of a line chart. A short one shows its points too."""
    return {
        "type": "scatter",
        "mode": "lines+markers" if len(x) <= 12 else "lines",
        "name": label(name),
        "x": list(x),
        "y": numbers(y),
        **shown_to(digits),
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
        "y": numbers(y),
        **shown_to(6),
        "hovertext": [label(text) for text in texts],
        "marker": {"color": colour(index), "symbol": symbol, "size": 7, "opacity": 0.75, **style},
    }


def of_runs(trace: Trace, runs: Iterable[int | None]) -> Trace:
    """A click on the trace's nth point, or a heat map's nth column, gives a run's command.

    `runs` are places in the page's list of runs.
    """
    return trace | {"meta": trace.get("meta", {}) | {"runs": list(runs)}}


def saved_as(trace: Trace, table: Mapping[str, Sequence[Any]]) -> Trace:
    """The trace, with the columns that its CSV file holds in place of its x and y."""
    return trace | {"meta": trace.get("meta", {}) | {"columns": {name: list(v) for name, v in table.items()}}}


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
        "line": {"color": "#1b2733", "width": 1.5, "dash": "dash"},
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
            "x": numbers(values),
            **shown_to(digits, "x"),
            "y": list(range(len(names))),
            "hovertext": [label(row) for row in names],
            "hovertemplate": "%{hovertext}: %{x}",
            "marker": {"color": colour(index), "pattern": {"shape": "/" if index >= len(COLOURS) else ""}},
        }
        for index, (name, values) in enumerate(series.items())
        if len(series) == 1 or any(numbers(values, digits))
    ]
    height = rows_height(len(names), 24 if stacked else 12 + 8 * len(series))
    mode = "relative" if stacked else "group"
    return plot(traces, axis(unit), row_axis(names), height, barmode=mode, showlegend=len(series) > 1)


def whiskers(along: str, values: ArrayLike, *ends: ArrayLike) -> Trace:
    """For a trace with these `values` on the axis `along`: a line through each, to all its `ends`."""
    reach = np.array([values, *ends], dtype=float) - np.asarray(values, dtype=float)
    lengths = {"array": numbers(reach.max(axis=0)), "arrayminus": numbers(-reach.min(axis=0))}
    return {f"error_{along}": {"type": "data", **lengths, "color": "#1b2733", "thickness": 1.2, "width": 4}}


def columns(x: Sequence[Any], series: Mapping[str, ArrayLike], across: dict[str, Any], unit: str) -> Figure:
    """Upright bars, side by side."""
    traces = [
        {
            "type": "bar",
            "name": label(name),
            "x": list(x),
            "y": numbers(y),
            **shown_to(2),
            "marker": {"color": colour(index)},
        }
        for index, (name, y) in enumerate(series.items())
    ]
    return plot(traces, across, axis(unit, rangemode="tozero"))
