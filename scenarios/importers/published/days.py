"""Cuts the published tables into delivery days, each on its own periods."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from polars import col

from ....clearing.arrays import Floats
from ....clearing.market.checks import listed
from ....clearing.market.clock import periods_in
from ....clearing.market.tables import PTDF
from ....clearing.tabular.faults import refusal
from ..parts.times import day_and_minute
from .tables import TABLES, Published

FIGURES = ("price", "net_position", "load", "renewables")
_BALANCED_MW = 10.0  # positions that sum to less than this lack no zone


@dataclass(frozen=True, kw_only=True)
class Day:
    """A whole delivery day. Arrays are by period and node, and the tables count their `period` from 1."""

    date: dt.date
    minutes: int
    zones: list[str]
    hubs: list[str]
    price: Floats  # NaN at a hub
    position: Floats
    load: Floats  # by period and zone; NaN where it is not published
    renewables: Floats  # likewise
    branches: pl.DataFrame  # with a PTDF column for just the nodes of that day's domain
    capacities: pl.DataFrame
    allocations: pl.DataFrame
    position_limits: pl.DataFrame
    alpha: pl.DataFrame

    @property
    def nodes(self) -> list[str]:
        return self.zones + self.hubs

    @property
    def periods(self) -> int:
        return len(self.price)


class Calendar:
    """The published tables, by delivery day."""

    def __init__(self, published: Published) -> None:
        dated = {name: getattr(published, name).with_columns(day_and_minute(col("time"))) for name in TABLES}
        self._empty = {name: rows.clear() for name, rows in dated.items()}
        self._rows = {name: rows.partition_by("date", as_dict=True) for name, rows in dated.items()}
        counts = published.market.group_by("zone").agg(col(FIGURES).count()).sort("zone")
        placed, bare = col("net_position") > 0, col("price") + col("load") == 0
        self.zones: list[str] = counts.filter(placed, ~bare)["zone"].to_list()
        self.hubs: list[str] = counts.filter(placed, bare)["zone"].to_list()
        self.unplaced: list[str] = counts.filter(~placed)["zone"].to_list()
        if not self.zones:
            raise refusal("no zone has both a price and a net position", "Spell each zone alike in all files")
        self.dates = self.dates_of("market")

    def dates_of(self, table: str) -> list[dt.date]:
        return sorted(key[0] for key in self._rows[table])

    def day(self, date: dt.date) -> Day:
        """Raises InputError for a day with a hole in a price or a position."""
        rows = {name: self._rows[name].get((date,), empty) for name, empty in self._empty.items()}
        market = rows.pop("market").filter(col("zone").is_in(self.zones + self.hubs))
        results = market.filter(col("price").is_not_null() | col("net_position").is_not_null())
        minutes = int(np.gcd.reduce(results["minute"].to_numpy(), initial=60))
        present = set(results["zone"])
        zones, hubs = ([name for name in names if name in present] for names in (self.zones, self.hubs))
        price, position, load, renewables = (
            _grid(market, figure, zones + hubs, periods_in(date, minutes), minutes) for figure in FIGURES
        )
        _refuse_holes("price", zones, price)
        _refuse_holes("net_position", zones + hubs, position)
        absent = [zone for zone in self.zones if zone not in present]
        if not zones or np.abs(position.sum(axis=1)).max() > _BALANCED_MW:
            _refuse_holes("net_position", absent, np.full((len(price), len(absent)), np.nan))
        tables = {name: _in_periods(table, minutes) for name, table in rows.items()}
        tables["branches"] = _domain(tables["branches"], zones + hubs)
        return Day(
            date=date,
            minutes=minutes,
            zones=zones,
            hubs=hubs,
            price=price,
            position=position,
            load=load[:, : len(zones)],
            renewables=renewables[:, : len(zones)],
            **tables,
        )


def _end(keys: Sequence[str]) -> pl.Expr:
    """The minute at which a row ends. Rows are hours, unless some with the same keys start within one."""
    minute = col("minute")
    step = pl.when((minute % 30 != 0).any()).then(15).when((minute % 60 != 0).any()).then(30).otherwise(60)
    return minute + (step.over(keys) if keys else step)


def _grid(market: pl.DataFrame, figure: str, nodes: list[str], periods: int, minutes: int) -> Floats:
    """One column, by period and node. Finer rows are averaged."""
    rows = market.select("time", "minute", "zone", figure).drop_nulls().unique(maintain_order=True)
    for time, zone in rows.select("time", "zone").filter(pl.struct(pl.all()).is_duplicated()).rows():
        problem = f"two files differ on the {figure} of {zone} at {time:%Y-%m-%d %H:%M} UTC"
        raise refusal(problem, "Give only one of them")
    touched = pl.int_ranges(col("minute") // minutes, (_end(["zone"]) - 1) // minutes + 1)
    node = col("zone").replace_strict(nodes, range(len(nodes)), default=None, return_dtype=pl.Int64)
    cells = rows.select(figure, node=node, period=touched).explode("period").drop_nulls()
    places, size = (cells["period"] * len(nodes) + cells["node"]).to_numpy(), periods * len(nodes)
    sums, counts = np.bincount(places, cells[figure].to_numpy(), size), np.bincount(places, minlength=size)
    return np.asarray(sums / np.where(counts, counts, np.nan)).reshape(periods, len(nodes))


def _refuse_holes(figure: str, names: list[str], values: Floats) -> None:
    holes = np.isnan(values[:, : len(names)])
    if holes.any():
        whose = [names[place] for place in np.flatnonzero(holes.any(axis=0))]
        who = "every zone" if len(whose) == len(names) > 2 else ", ".join(whose)
        when = listed((np.flatnonzero(holes.any(axis=1)) + 1).tolist())
        cure = "Fill it in to rebuild this day, which runs from midnight to midnight, Central European time"
        raise refusal(f"the {figure} of {who} is missing for {when}", cure)


def _in_periods(rows: pl.DataFrame, minutes: int) -> pl.DataFrame:
    """Each row, for every period that starts within its time."""
    keys = [key for key in ("zone", "from_zone", "to_zone") if key in rows.columns]
    started = pl.int_ranges((col("minute") - 1) // minutes + 2, (_end(keys) - 1) // minutes + 2)
    rows = rows.unique(maintain_order=True).with_columns(period=started).explode("period")
    return rows.drop_nulls("period").drop("time", "date", "minute").sort("period", maintain_order=True)


def _domain(branches: pl.DataFrame, nodes: list[str]) -> pl.DataFrame:
    """With ids that are unique in a period, and the PTDFs of these nodes."""
    names = {(PTDF + node).casefold(): PTDF + node for node in nodes}
    given = {
        key: names[key.casefold()]
        for key in branches.columns
        if key.casefold() in names and branches[key].count()
    }
    if branches.height and not given:
        cure = f"Name its columns after the zones of market, such as {PTDF}{nodes[0]}"
        raise refusal("branches has no PTDF for any of the day's zones", cure)
    for key in given:
        for name, period in branches.filter(col(key).is_null()).select("id", "period").rows():
            problem = f"branch {name} has no {key} in period {period}, as the day's other rows do"
            raise refusal(problem, "Fill it in: a blank is not a zero")
    repeat = pl.int_range(1, pl.len() + 1).over("id", "period")
    return branches.select(
        "period",
        pl.when(repeat > 1).then(pl.format("{} #{}", "id", repeat)).otherwise("id").alias("id"),
        "ram",
        "fmax",
        "shadow_price",
        *(col(key).alias(name) for key, name in given.items()),
    )
