"""A diagram of Europe's zones and borders. It needs no map data, so it works offline."""

import math

import numpy as np
import polars as pl

from .....clearing.market.places import middles, places
from ....sweep.analysis.variants import streamed
from ....sweep.analysis.zones import zone_days
from ...shared import figures
from ...shared.common import CONGESTED_EUROS
from ...shared.figures import PRICE, Trace
from ...shared.page import Chart, Figure
from ...shared.words import number
from ..study import Study

NOTE = (
    "A diagram: each zone with a known position stands near its middle, with the plain mean of its final "
    "prices. A border is congested when one of its lines earns a rent."
)
# From this share of the periods on, a border's name, colour and width.
_BORDERS = (
    (0.0, "under 10 %", "#c4c7cc", 1.5),
    (0.1, "10 to 50 %", figures.COLOURS[1], 3),
    (0.5, "50 % or more", figures.COLOURS[5], 5),
)
_COMPASS = r"(?i)(?:^|[^a-z])((?:north|south|n|s)?-?(?:east|west|e|w)|north|south|n|s)$"
_PARTS_APART = 1.5  # degrees of latitude from the middle of their former zone
_HALO = "0 0 2px #fff, 0 0 2px #fff, 0 0 3px #fff, 0 0 3px #fff"  # keeps a name legible over a border
_EAST_WEST = math.cos(math.radians(50))  # the length of a degree of longitude, in degrees of latitude


def chart(study: Study) -> Chart:
    views: dict[tuple[str, ...], list[Figure]] = {}
    for variant in study.shown:
        runs = study.results(variant)
        days = study.once(zone_days).join(runs, on="run", how="semi")
        if drawn := diagram(study, variant, days.group_by("zone").agg(value=pl.col("price").mean())):
            views[study.names[variant],] = [drawn]
    return Chart("map", "Map of prices and congested borders", views, ("Variant",), NOTE)


def diagram(study: Study, variant: int, values: pl.DataFrame, *, change: bool = False) -> Figure | None:
    """Takes zone and value. The borders are those of `variant`. None with fewer than two known zones."""
    zones = values.join(_places(study, variant), on="zone").sort("zone")
    if zones.height < 2:
        return None
    x, y = zones["longitude"].to_numpy(), zones["latitude"].to_numpy()
    title = f"{'Price change' if change else 'Mean price'}, {PRICE}"
    reach = max(0.01, float(np.abs(zones["value"].to_numpy()).max()))
    scale = {"colorscale": figures.CHANGE_COLOURS, "cmin": -reach, "cmax": reach}
    marker = {
        "size": 17,
        "color": figures.numbers(zones["value"]),
        "line": {"color": "#5f6368", "width": 1},
        "colorbar": {"title": {"text": title.replace(", ", "<br>")}, "thickness": 14, "len": 0.7},
        **(scale if change else {"colorscale": "Viridis"}),
    }
    named = zones["zone", "value"].rows()
    digits = 2 if reach < 1 else 1 if change else 0
    dots = {
        "type": "scatter",
        "mode": "markers+text",
        "x": x.tolist(),
        "y": y.tolist(),
        "text": [f"{zone} {number(value, digits, signed=change)}" for zone, value in named],
        "textposition": "top center",
        "textfont": {"size": 11, "shadow": _HALO},
        "hovertext": [f"{zone}: {number(value, 2, signed=change)} {PRICE}" for zone, value in named],
        "hoverinfo": "text",
        "marker": marker,
        "showlegend": False,
        "cliponaxis": False,
    }
    dots = figures.saved_as(dots, {"Zone": zones["zone"].to_list(), title: figures.numbers(zones["value"])})
    across = {"visible": False, "range": [x.min() - 2, x.max() + 2]}
    up = {"visible": False, "range": [y.min() - 1, y.max() + 1.2], "scaleanchor": "x"}
    height = int(np.clip(200 + 30 * np.ptp(y), 320, 980))
    traces = [*_border_traces(_borders(study, variant, zones)), dots]
    return figures.plot(traces, across, up | {"scaleratio": 1 / _EAST_WEST}, height, margin={"l": 8, "b": 8})


def _places(study: Study, variant: int) -> pl.DataFrame:
    """The parts of a zone stand around its middle: where their names point, or else from north to south."""
    origins = study.rows("origins", study.results(variant)).select("zone", "origin").unique().collect()
    where, new = ["latitude", "longitude"], ~pl.col("zone").is_in(middles()["zone"].implode())
    way = pl.col("zone").str.extract(_COMPASS).str.to_lowercase().str.replace_all("orth|outh|ast|est", "")
    north, east = (
        way.str.count_matches(up).cast(pl.Int32) - way.str.count_matches(down).cast(pl.Int32)
        for up, down in ("ns", "ew")
    )
    parts = pl.len().over(where)
    in_turn = (parts + 1 - 2 * pl.col("zone").rank().over(where).cast(pl.Int32)) / (parts - 1).clip(1)
    apart = _PARTS_APART * (new & (parts > 1))
    return places(origins).with_columns(
        pl.col("latitude") + apart * north.fill_null(in_turn),
        pl.col("longitude") + apart * east.fill_null(0) / _EAST_WEST,
    )


def _congested(study: Study) -> pl.DataFrame:
    """variant, a, b, share: each border's share of periods with a rent. A hub such as `DE_X` is its zone."""
    zones = pl.concat([middles()["zone"], study.sweep.table("origins")["zone"]]).implode()
    ends = [
        pl.when(end.is_in(zones)).then(end).otherwise(end.str.split("_").list.first())
        for end in map(pl.col, ("from_zone", "to_zone"))
    ]
    lines = study.rows("lines", study.good).select(
        "run", "id", "variant", a=pl.min_horizontal(ends), b=pl.max_horizontal(ends)
    )
    renting = (
        study.sweep.scan("flows")
        .filter(pl.col("rent").abs() > CONGESTED_EUROS)
        .group_by("run", "id")
        .agg("period")
    )
    periods = pl.col("period").explode().drop_nulls().n_unique()
    days = lines.join(renting, on=("run", "id"), how="left").group_by("variant", "run", "a", "b").agg(periods)
    days = days.filter(pl.col("a") != pl.col("b")).join(study.good.lazy().select("run", "periods"), on="run")
    return streamed(
        days.group_by("variant", "a", "b").agg(share=pl.col("period").sum() / pl.col("periods").sum())
    )


def _borders(study: Study, variant: int, zones: pl.DataFrame) -> pl.DataFrame:
    """Those between `zones`, with the positions of their ends."""
    borders = study.once(_congested).filter(variant=variant)
    for end in "ab":
        ends = zones.select(pl.col("zone").alias(end), pl.col("longitude", "latitude").name.suffix(f"_{end}"))
        borders = borders.join(ends, on=end)
    return borders.sort("a", "b")


def _border_traces(borders: pl.DataFrame) -> list[Trace]:
    traces: list[Trace] = []
    classes = np.searchsorted([least for least, *_ in _BORDERS], borders["share"].to_numpy(), "right") - 1
    for index, (_, name, colour, width) in enumerate(_BORDERS):
        own = borders.filter(classes == index)
        if own.is_empty():
            continue
        x, y = (
            np.column_stack([a, (a + b) / 2, b, a + np.nan]).ravel()
            for side in ("longitude", "latitude")
            for a, b in [(own[f"{side}_a"].to_numpy(), own[f"{side}_b"].to_numpy())]
        )
        names, shares = (own["a"] + " to " + own["b"]).to_list(), figures.numbers(100 * own["share"])
        texts = [
            f"{border}: congested {share:.1f} % of the time"
            for border, share in zip(names, shares, strict=True)
        ]
        name = name if traces else f"Congested {name} of the time"
        trace = figures.line(name, figures.numbers(x), y, 0, color=colour, width=width)
        trace |= {"mode": "lines", "hoverinfo": "text", "hovertext": np.repeat(texts, 4).tolist()}
        traces.append(figures.saved_as(trace, {"Border": names, "Congested, %": shares}))
    return traces
