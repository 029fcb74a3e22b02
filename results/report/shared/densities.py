"""Figures of many values at once: heat maps and histograms."""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from .figures import (
    CHANGE_COLOURS,
    COLOURS,
    PRICE,
    Trace,
    axis,
    label,
    log_axis,
    numbers,
    of_runs,
    plot,
)
from .page import Figure

_NAMED = 3  # days, in a hover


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


def change_map(changes: ArrayLike, cell: str, **options: Any) -> Trace:
    """A heat map of changes in price, pale at zero."""
    reach = max(0.01, np.nanquantile(np.abs(np.asarray(changes)), 0.995, method="higher").round(2))
    return price_map(changes, (-float(reach), float(reach)), cell, **options) | {"colorscale": CHANGE_COLOURS}


def histogram(values: ArrayLike, title: str, counted: str, days: pl.DataFrame) -> Figure:
    """Counts in even bins, one of them centred on zero. They are counted here, to keep the page small.

    `days` has each value's session, and the `row` of its run. A bar names those that lie furthest out.
    """
    data = np.asarray(values, dtype=float)
    low, high = min(data.min(), 0), max(data.max(), 0)
    width = (high - low) / min(60, 10 + data.size) if high - low > 1e-6 else 1.0
    binned = days.select("session", "row").with_columns(place=np.round(data / width) + 0.0, far=np.abs(data))
    bins = (
        binned.group_by("place", "session")
        .agg(pl.len(), pl.col("row").first(), pl.col("far").max())
        .sort(-pl.col("far"), "row")
        .group_by("place")
        .agg(pl.col("len").sum(), pl.col("row").first(), pl.col("session").head(_NAMED), days=pl.len())
        .sort("place")
    )
    places, counts = bins["place"].to_numpy(), bins["len"].to_numpy()
    texts = [
        label(", ".join(names)) + f" and {days - _NAMED:,} more" * (days > _NAMED)
        for names, days in bins["session", "days"].rows()
    ]
    trace = {
        "type": "bar",
        "x": numbers(places * width),
        "y": counts.tolist(),
        "width": 0.92 * width,
        "marker": {"color": COLOURS[0]},
        "hovertemplate": "%{y:,} near %{x:,.3~r}<br>%{hovertext}<extra></extra>",
        "hovertext": texts,
    }
    across = axis(title, range=[low - 2 * width, high + 2 * width], zeroline=True, nticks=6)
    up = axis(counted, dtick=1) if counts.max() < 6 else axis(counted)
    if counts.max() > 500 * counts.min():  # The tails would not show.
        up = log_axis(counted, 0.7, counts.max())
    return plot([of_runs(trace, bins["row"])], across, up, 250, showlegend=False)
