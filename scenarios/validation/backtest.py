"""Tests whether rebuilt days' changes come true: each gets the next day's load and renewables."""

import datetime as dt
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import polars as pl
from polars import col

from ...clearing.engine import clear
from ...clearing.errors import InputError
from ...clearing.tabular.faults import refusal
from ..importers.parts.downloads import Download
from ..importers.published.book import points
from ..importers.published.days import Day
from ..importers.published.files import read_published
from ..importers.published.rebuild import Rebuilder
from ..importers.published.slopes import LEAST_DAYS, WINDOW_DAYS

ALL = "all"


@dataclass(frozen=True)
class Backtest:
    """`changes` has date, zone, period, and the `real` and `predicted` change of price to the next day."""

    changes: pl.DataFrame
    failed: int  # days that could not be rebuilt or cleared
    synthetic: bool

    def errors(self) -> pl.DataFrame:
        """By zone, and last for `all`: mean absolute errors, and the slope of real on predicted changes."""
        real, predicted = col("real"), col("predicted")
        figures = {
            "days": col("date").n_unique(),
            "no_change_error": real.abs().mean(),
            "error": (predicted - real).abs().mean(),
            "ratio": ((real * predicted).sum() / (predicted**2).sum()).fill_nan(None),
        }
        by_zone = self.changes.group_by("zone").agg(**figures).sort("zone")
        return pl.concat([by_zone, self.changes.select(zone=pl.lit(ALL), **figures)])


def backtest(downloads: list[Download], say: Callable[[str], None]) -> Backtest:
    """Tests the days that have a whole window. In a shorter record, those whose slopes are estimated."""
    rebuilder, days = Rebuilder(read_published(downloads)), dict[dt.date, Day]()
    for date in rebuilder.calendar.dates:
        with suppress(InputError):
            days[date] = rebuilder.calendar.day(date)
    pairs = [
        (day, after)
        for date, day in days.items()
        if (after := days.get(date + dt.timedelta(days=1))) and _comparable(day, after)
    ]
    first = min(days, default=dt.date.max)
    whole, short = (
        [pair for pair in pairs if (pair[0].date - first).days >= least]
        for least in (WINDOW_DAYS, LEAST_DAYS)
    )
    if not (pairs := whole or short):
        raise refusal(
            f"no two days in a row, with every price, position and load, follow {LEAST_DAYS} earlier days",
            f"Give at least {WINDOW_DAYS + 2} days, with the columns load and renewables",
        )
    say(f"Clearing {len(pairs):,} rebuilt days, from {pairs[0][0].date} to {pairs[-1][0].date}.")
    changes = []
    for day, after in pairs:
        try:
            changes.append(_changes(rebuilder, day, after))
        except InputError as error:
            say(f"{day.date} is left out: {error}")
    if not changes:
        raise refusal("no day could be rebuilt", "Mend the faults above")
    return Backtest(pl.concat(changes), len(pairs) - len(changes), rebuilder.published.synthetic)


def _comparable(day: Day, after: Day) -> bool:
    """Whether both have the same zones and periods, and forecasts without holes."""
    if (day.zones, day.periods) != (after.zones, after.periods):
        return False
    unknown = np.isnan(np.r_[day.renewables, after.renewables])
    return not np.isnan(day.load + after.load).any() and bool(
        (unknown.all(axis=0) == unknown.any(axis=0)).all()
    )


def _changes(rebuilder: Rebuilder, day: Day, after: Day) -> pl.DataFrame:
    result = clear(rebuilder.imported(day, conditions=after).session)
    if not result.good:
        raise refusal(
            f"it has no good result ({result.summary.error or result.summary.status})", "Check its tables"
        )
    before, real = (each.price[:, : len(day.zones)] for each in (day, after))
    return (
        points(day.zones, before=before, real=real - before)
        .join(result.prices, on=["zone", "period"], maintain_order="left")
        .select(
            pl.lit(day.date).alias("date"), "zone", "period", "real", predicted=col("mcp") - col("before")
        )
    )
