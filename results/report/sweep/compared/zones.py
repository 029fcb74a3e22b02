"""How each comparison moves each zone's price: a table, heat maps and a map."""

import math

import numpy as np
import polars as pl

from ....day.lineage import in_slots, pair_name, with_baseline_zone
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
from ..study import MAX_SESSIONS, MAX_VARIANTS, Study

_CELL_BUDGET = 200_000  # over the heat maps by day of one kind of comparison


def _step(comparison: Comparison) -> int:
    """The minutes that fit into every period of both sides."""
    return math.gcd(
        *comparison.runs["period_minutes"].unique(), *comparison.baselines["period_minutes"].unique()
    )


def paired_prices(study: Study, comparison: Comparison) -> pl.DataFrame:
    """By zone and `slot` of time: the change in `price` and `mcp`, with the session and its run's `row`."""
    runs, baselines = (side.head(MAX_SESSIONS) for side in (comparison.runs, comparison.baselines))
    ours, theirs = (in_slots(study.rows("prices", side), _step(comparison)) for side in (runs, baselines))
    keys = ("session", "baseline_zone", "slot")
    changes = {f"{name}_change": pl.col(name) - pl.col(f"{name}_right") for name in ("mcp", "price")}
    both = with_baseline_zone(ours, comparison.zone_pairs(study), "session").join(
        theirs.rename({"zone": "baseline_zone"}).select(*keys, "mcp", "price"), on=keys
    )
    return streamed(both.select(*keys, "zone", "row", **changes)).with_columns(pair_name())


def parts(study: Study, comparisons: list[Comparison], kind: str, menu: str) -> list[Part | None]:
    rows: list[list[str]] = []
    heat: dict[tuple[str, ...], list[Figure]] = {}
    maps: dict[tuple[str, ...], list[Figure]] = {}
    room = _CELL_BUDGET // max(1, min(MAX_VARIANTS, len(comparisons)) * len(study.timeline.ticks))
    most = max(1, min(MAX_ZONES, room))
    cut = False
    for index, each in enumerate(comparisons):
        days = paired_days(study, each)
        zones = by_zone(days).with_columns(pair_name(), place="zone")
        days = days.with_columns(pair_name())
        if zones.is_empty():
            continue
        rows += [[each.name], *map(_cells, zones.iter_rows(named=True))]
        if index < MAX_VARIANTS:
            names, cut = zones["zone"].head(most).to_list(), cut or zones.height > most
            if each.runs.height > 1:
                heat[each.name, study.day.capitalize()] = [_by_day(study, each, days, names)]
            heat[each.name, "Hour"] = [_by_hour(study, each, names)]
            # A merged zone shows at each of its parts.
            place = pl.when(pl.col("zone") == pl.col("place")).then("zone").otherwise("baseline_zone")
            values = zones.group_by(zone=place).agg(value=pl.col("change").mean())
            if drawn := europe.diagram(study, each.variant, values, change=True):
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
    step, slots = _step(comparison), paired_prices(study, comparison).group_by("zone", place="slot")
    cells = slots.agg(change=pl.col("price_change").mean())
    grid = _grid(cells, zones, int(cells["place"].to_numpy().max(initial=0)) + 1)
    trace = densities.change_map(grid, "%{y}around %{x:.2~f} h", x0=step / 120, dx=step / 60)
    return _plot(trace, figures.axis("Hour of the day"), zones)
