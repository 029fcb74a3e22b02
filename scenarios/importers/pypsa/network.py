"""A PyPSA network in memory, and the tables of a session that are made from it."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from polars import col

from ....clearing.arrays import Flags, Floats
from ....clearing.tabular.faults import Table
from ..parts.timeline import Day

UNLIMITED = 1e7  # MW or MWh, in place of anything larger
POWER = {"generators": "p", "links": "p0"}  # by kind, the attribute of the solution
LEVEL = {"storage_units": "state_of_charge", "stores": "e"}
RAMPS = ("ramp_limit_up", "ramp_limit_start_up"), ("ramp_limit_down", "ramp_limit_shut_down")


@dataclass(frozen=True)
class Network:
    """Each kind's active components, and their attributes that vary in time. Arrays are by component."""

    name: str
    tables: dict[str, Table]
    series: dict[tuple[str, str], pl.DataFrame]
    pieces: pl.DataFrame  # of piecewise costs: a generator's name, start and end as shares, and price
    weights: pl.DataFrame  # by snapshot: the hours that it counts for, in the objective and in stores
    period: int | None  # the investment period
    solved: bool  # by PyPSA
    notes: list[str]

    def __getitem__(self, kind: str) -> pl.DataFrame:
        return self.tables[kind].frame

    @property
    def snapshots(self) -> int:
        return self.weights.height

    @cached_property
    def ramped(self) -> bool:
        limits = (self.extremes(kind, name)[0] for kind in POWER for pair in RAMPS for name in pair)
        return any(np.isfinite(limit).any() for limit in limits)

    @property
    def tied(self) -> bool:
        """Whether a store or a ramp ties one snapshot to the next."""
        return any(self[kind].height for kind in LEVEL) or self.ramped

    @cached_property
    def extendable(self) -> dict[str, pl.DataFrame]:
        """By kind, where there are any."""
        flags = ((kind, flag) for kind in self.tables for flag in self[kind].columns if "_extendable" in flag)
        return {kind: self[kind].filter(flag) for kind, flag in flags if self[kind][flag].any()}

    def column(self, kind: str, attribute: str) -> Floats:
        """A steady attribute, as a column that spreads over periods. NaN where there is none."""
        return self[kind][attribute].cast(pl.Float64).to_numpy()[:, None]

    def values(self, kind: str, attribute: str, day: Day) -> Floats:
        """By component and period."""
        values = np.repeat(self.column(kind, attribute), day.periods, axis=1)
        series, names = self.series.get((kind, attribute), pl.DataFrame()), self[kind]["name"]
        if (varies := names.is_in(series.columns)).any():
            given = series.slice(day.first, day.periods)[names.filter(varies).to_list()]
            values[varies.to_numpy()] = given.to_numpy().T
        return values

    def at(self, kind: str, attribute: str, step: int) -> Floats:
        """A column of the values in one snapshot: NaN if there is no such snapshot."""
        if not 0 <= step < self.snapshots:
            return self.column(kind, attribute) * np.nan
        return self.values(kind, attribute, Day("", None, step, 1, 60))

    def extremes(self, kind: str, attribute: str) -> tuple[Floats, Floats]:
        """Each component's least and greatest value, over all snapshots."""
        series = self.series.get((kind, attribute), pl.DataFrame())
        ends = replace(self, series={(kind, attribute): pl.concat([series.min(), series.max()])})
        least, most = ends.values(kind, attribute, Day("", None, 0, 2, 60)).T
        return least, most

    def size(self, kind: str, attribute: str) -> Floats:
        """As optimised where it is extendable and the network was solved, and else as given."""
        optimised = (self.column(kind, f"{attribute}_extendable") > 0) & self.solved
        size = np.where(optimised, self.column(kind, f"{attribute}_opt"), self.column(kind, attribute))
        return size.clip(0, UNLIMITED**2)  # finite, so that none of it is 0


@dataclass
class Parts:
    """The rows of a session's tables, and the notes on them."""

    day: Day
    rows: dict[str, list[pl.DataFrame]] = field(default_factory=lambda: defaultdict(list))
    notes: list[str] = field(default_factory=list)

    def table(self, name: str) -> pl.DataFrame:
        return pl.concat(self.rows[name], how="diagonal_relaxed")

    def by_period(self, items: pl.DataFrame, **values: ArrayLike) -> pl.DataFrame:
        """A row for each item and period, with the arrays as columns."""
        shape = items.height, self.day.periods
        rows = items[np.repeat(np.arange(shape[0]), shape[1])].with_columns(
            pl.Series("period", np.tile(np.arange(1, shape[1] + 1), shape[0]), pl.Int32),
            *(
                pl.Series(key, np.broadcast_to(v, shape).ravel(), nan_to_null=True)
                for key, v in values.items()
            ),
        )
        return rows.with_columns(col(pl.Float64).round(12) + 0.0)

    def order(self, items: pl.DataFrame, label: str, side: str, **values: ArrayLike) -> None:
        """Orders with no price take any. `items` has name, zone and technology, and perhaps a piece."""
        piece = col("piece") if "piece" in items.columns else pl.lit("")
        self.rows["orders"].append(
            self.by_period(items, **values)
            .filter(col("quantity") > 1e-9)
            .with_columns(
                id=pl.format(f"{{}} {label}{{}}{{}}", "name", "period", piece),
                side=pl.lit(side),
            )
            .drop("piece", strict=False)
            .rename({"name": "participant"})
        )

    def line(
        self, items: pl.DataFrame, which: Flags, low: ArrayLike, high: ArrayLike, **more: Floats
    ) -> None:
        """Lines whose flow is from `low` to `high`. `items` has id, from_zone and to_zone."""
        low, high = np.clip(low, -UNLIMITED, UNLIMITED), np.clip(high, -UNLIMITED, UNLIMITED)
        rows = self.by_period(items, capacity_forward=high, capacity_backward=-low, **more)
        self.rows["lines"].append(rows.filter(np.repeat(which, self.day.periods)))

    def note(self, text: str, items: pl.DataFrame, which: Flags) -> None:
        if which.any():
            self.notes.append(f"{text}: {named(items.filter(which))}.")


def named(items: pl.DataFrame) -> str:
    """The first few components' names."""
    more = f" and {items.height - 8:,} more" if items.height > 8 else ""
    return ", ".join(items["name"].head(8)) + more


def apart(names: pl.Expr, taken: pl.Series, word: str) -> pl.Expr:
    """The names, with a word after those that something else has."""
    return pl.when(names.is_in(taken.implode())).then(names + f" {word}").otherwise(names)
