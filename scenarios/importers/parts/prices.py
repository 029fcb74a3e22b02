"""Published prices on one clock, whatever their source, and how they fit a session's periods."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import polars as pl
from polars import col

from ....clearing.errors import InputError
from ....clearing.market.checks import listed
from ....clearing.market.clock import periods_in
from ....clearing.tabular.faults import refusal
from ....clearing.tabular.numbers import Mark, read_numbers

# A price holds for `minutes`, from `minute` after the start of the delivery day.
SCHEMA = {
    "date": pl.Date(),
    "zone": pl.String(),
    "minute": pl.Int32(),
    "minutes": pl.Int32(),
    "price": pl.Float64(),
}

UNNAMED_ZONE = "?"

Row = tuple[dt.date, str, int, int, float]


@dataclass(frozen=True)
class Published:
    """Prices in `SCHEMA`, and what was dropped or assumed in reading them."""

    prices: pl.DataFrame
    notes: list[str] = field(default_factory=list)
    refused: dict[str, InputError] = field(default_factory=dict)  # by file: one does not stop the others
    passed_over: list[str] = field(default_factory=list)  # files that are something else


def price_frame(rows: Iterable[Row]) -> pl.DataFrame:
    """The rows as a frame in `SCHEMA`."""
    return pl.DataFrame(list(rows), schema=SCHEMA, orient="row")


def numbered(
    date: dt.date, prices: dict[tuple[str, int], float], file: str, minutes: int | None = None
) -> list[Row]:
    """A day's prices by zone and period. More than 25 periods are quarter hours."""
    last = max((period for _, period in prices), default=0)
    minutes = minutes or (15 if last > 25 else 60)
    if last > periods_in(date, minutes) or any(period < 1 for _, period in prices):
        problem = f"{date} has periods 1 to {periods_in(date, minutes)}, but the prices have others"
        raise refusal(problem, "Download the file again", file)
    return [(date, zone, (period - 1) * minutes, minutes, price) for (zone, period), price in prices.items()]


def prices_of(cells: Sequence[str], usual: Mark, place: Callable[[int], InputError]) -> list[float]:
    """A file's prices, which share a decimal mark. `place` gives the error for the cell of that index."""
    values = read_numbers(pl.Series(cells, dtype=pl.String), usual)
    if values.has_nulls():
        raise place(values.is_null().arg_true()[0])
    return values.to_list()


def in_periods(prices: pl.DataFrame, periods: int, period_minutes: int, notes: list[str]) -> pl.DataFrame:
    """One day's prices as `reference_prices`. A period that they do not wholly cover gets none."""
    # A source may give the same time at two resolutions. The session's own wins, and then the finer one.
    rank = pl.when(col("minutes") == period_minutes).then(0).otherwise("minutes")
    covered = pl.int_ranges("minute", col("minute") + col("minutes"))
    by_minute = prices.unique(maintain_order=True).with_columns(minute=covered).explode("minute")
    by_minute = by_minute.filter(rank == rank.min().over("zone", "minute"))
    for zone, minute in by_minute.filter(pl.struct("zone", "minute").is_duplicated())[
        "zone", "minute"
    ].rows():
        problem = f"the files give {zone} two different prices for period {minute // period_minutes + 1}"
        raise refusal(problem, "Give only the file that is right")
    for minutes in sorted(set(by_minute["minutes"].unique()) - {period_minutes}):
        how = "repeated" if minutes > period_minutes else "averaged"
        notes.append(f"Prices for {minutes} minutes are {how} to fit periods of {period_minutes} minutes.")
    fitted = (
        by_minute.group_by("zone", period=col("minute") // period_minutes + 1, maintain_order=True)
        .agg(col("price").mean().round(9), covered=pl.len())
        .filter((col("covered") == period_minutes) & (col("period") <= periods))
        .drop("covered")
        .sort("zone", "period")
    )
    gaps = defaultdict(list)
    for zone in prices["zone"].unique(maintain_order=True):
        if missing := set(range(1, periods + 1)).difference(fitted.filter(zone=zone)["period"]):
            gaps[listed(missing)].append(zone)
    notes += [
        f"There is no price of {', '.join(zones)} for {which}: the files do not cover that whole time."
        for which, zones in gaps.items()
    ]
    return fitted
