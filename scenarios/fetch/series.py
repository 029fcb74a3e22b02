"""What a source is made of: series that are published day by day, and the files that hold them."""

import datetime as dt
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import groupby

import polars as pl
from polars import col

from ...clearing.market.clock import MARKET_TIME
from .line import Line, Service

DAY = dt.timedelta(days=1)


@dataclass(frozen=True)
class File:
    """What came for some days. It is kept as `<series>_<first>[_<last>]<suffix>`."""

    first: dt.date
    last: dt.date
    suffix: str
    content: bytes
    source: str  # its address
    terms: str | None = None  # where the answer states its own


@dataclass(frozen=True)
class Series:
    """One quantity of one service."""

    service: Service
    name: str
    days: list[dt.date]
    get: Callable[[Line, dt.date, dt.date], Iterable[File]]  # from a first day to a last
    most_days: int = 1  # in a request
    needed: bool = True  # false if a day may well have none, or can be imported without it


def days_from(first: dt.date, last: dt.date) -> list[dt.date]:
    """Both included."""
    return [first + n * DAY for n in range((last - first).days + 1)]


def runs(days: list[dt.date]) -> list[list[dt.date]]:
    """The sorted days, in runs without a gap."""
    groups = groupby(enumerate(days), lambda pair: pair[1].toordinal() - pair[0])
    return [[day for _, day in run] for _, run in groups]


def covered(steps: pl.DataFrame, first: dt.date, last: dt.date) -> list[tuple[dt.date, dt.date]]:
    """The runs of these days that an answer covers. The others will be asked for again.

    `steps` has the `start` and `minutes` of each value. A day that the answer ends within is not covered.
    """
    if steps.is_empty():
        return []
    end = steps.select((col("start") + pl.duration(minutes="minutes")).max()).item()
    last = min(last, end.astimezone(MARKET_TIME).date() - DAY)
    days = steps["start"].dt.convert_time_zone(MARKET_TIME.key).dt.date().unique().sort()
    return [(run[0], run[-1]) for run in runs([day for day in days if first <= day <= last])]
