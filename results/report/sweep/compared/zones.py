"""How each comparison moves each zone's price: a table, heat maps and a map."""

import math

import numpy as np
import polars as pl

from ....sweep.analysis.pairs import Comparison
from ....sweep.analysis.variants import streamed
from ....sweep.analysis.zones import by_zone, paired_days
from ...shared import densities, figures
from ...shared.common import MAX_ZONES
from ...shared.figures import PRICE
from ...shared.page import Chart, Figure, Part, Table
from ...shared.words import NONE, number
from ..caveats import NOISE_NOTE
from ..market import europe
from ..market.prices import in_slots
from ..study import MAX_SESSIONS, MAX_VARIANTS, Study

_CELL_BUDGET = 200_000  # over the heat maps by day of one kind of comparison


def paired_prices(study: Study, comparison: Comparison) -> pl.DataFrame:
    """By zone and period: the change in `price` and `mcp`, with the session and the `row` of its run."""
    keys = ("session", "zone", "period", "period_minutes")
    runs, baselines = (side.head(MAX_SESSIONS) for side in (comparison.runs, comparison.baselines))
    ours = study.rows("prices", runs).select(*keys, "row", "mcp", "price")
    theirs = study.rows("prices", baselines).select(*keys, "mcp", "price")
    changes = {f"{name}_change": pl.col(name) - pl.col(f"{name}_right") for name in ("mcp", "price")}
    return streamed(ours.join(theirs, on=keys).select(*keys, "row", **changes))


def parts(study: Study, comparisons: list[Comparison], kind: str, menu: str) -> list[Part | None]:
    rows: list[list[str]] = []
    heat: dict[tuple[str, ...], list[Figure]] = {}
    maps: dict[tuple[str, ...], list[Figure]] = {}
    room = _CELL_BUDGET // max(1, min(MAX_VARIANTS, len(comparisons)) * len(study.timeline.ticks))
    most = max(1, min(MAX_ZONES, room))
    cut = False
    for index, each in enumerate(comparisons):
        days = paired_days(study, each)
        zones = by_zone(days)
        if zones.is_empty():
            continue
        rows += [[each.name], *map(_cells, zones.iter_rows(named=True))]
        if index < MAX_VARIANTS:
            names, cut = zones["zone"].head(most).to_list(), cut or zones.height > most
            if each.runs.height > 1:
                heat[each.name, study.day.capitalize()] = [_by_day(study, each, days, names)]
            if (each.runs["period_minutes"] == each.baselines["period_minutes"]).any():
                heat[each.name, "Hour"] = [_by_hour(study, each, names)]
            if drawn := europe.diagram(
                study, each.variant, zones.select("zone", value="change"), change=True
            ):
                maps[each.name,] = [drawn]
    prices = ("Baseline", "Compared", "Change", "Noise", "Median", "5th percentile", "95th percentile")
    header = [
        "Zone",
        *(f"{name}, {PRICE}" for name in prices),
        "Up",
        "Down",
        "Same",
        f"Furthest, {PRICE}",
        "On",
    ]
    note = (
        f"The plain mean of a {study.day}'s final prices. Up and down count {study.day}s, by a cent or more. "
        + NOISE_NOTE
    )
    heat_note = "Final prices, less the baseline's. The zones that move most come first."
    return [
        Chart(f"{kind}-map", "Map of the price changes", maps, (menu,), europe.NOTE),
        Chart(
            f"{kind}-zones",
            "Price changes by zone",
            heat,
            (menu, "By"),
            heat_note + f" The first {most} are shown." * cut,
        ),
        Table("Each zone's price change", header, rows, note),
    ]


def _cells(zone: dict[str, float]) -> list[str]:
    return [
        str(zone["zone"]),
        *(number(zone[name], 2) for name in ("baseline_price", "price")),
        number(zone["change"], 2, signed=True),
        number(zone["noise"], 2),
        *(number(zone[name], 2, signed=True) for name in ("median", "p5", "p95")),
        *(number(zone[name]) for name in ("up", "down", "same")),
        number(zone["furthest"], 2, signed=True),
        str(zone["furthest_session"] or NONE),
    ]


def _grid(cells: pl.DataFrame, zones: list[str], columns: int) -> np.ndarray:
    """Takes zone, place and change."""
    placed = cells.join(pl.DataFrame({"zone": zones}).with_row_index("line"), on="zone")
    grid = np.full((len(zones), columns), np.nan)
    grid[placed["line"].to_numpy(), placed["place"].to_numpy()] = placed["change"].to_numpy()
    return grid


def _plot(trace: figures.Trace, x: dict[str, object], zones: list[str]) -> Figure:
    height = 50 + figures.rows_height(len(zones), 18)
    return figures.plot([trace], x | {"showgrid": False}, figures.row_axis(zones), height, showlegend=False)


def _by_day(study: Study, comparison: Comparison, days: pl.DataFrame, zones: list[str]) -> Figure:
    timeline = study.timeline
    grid = _grid(days.join(timeline.places, on="session"), zones, len(timeline.ticks))
    trace = densities.change_map(grid, "%{y}on %{x}", x=timeline.ticks)
    return _plot(figures.of_runs(trace, timeline.along(comparison.runs)["row"]), timeline.axis, zones)


def _by_hour(study: Study, comparison: Comparison, zones: list[str]) -> Figure:
    step = math.gcd(*comparison.runs["period_minutes"].unique())
    slots = in_slots(paired_prices(study, comparison).lazy(), step).group_by("zone", place="slot")
    cells = slots.agg(change=pl.col("price_change").mean()).collect()
    grid = _grid(cells, zones, int(cells["place"].to_numpy().max(initial=0)) + 1)
    trace = densities.change_map(grid, "%{y}around %{x:.2~f} h", x0=step / 120, dx=step / 60)
    return _plot(trace, figures.axis("Hour of the day"), zones)
