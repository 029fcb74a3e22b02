"""What a source is made of: series that are published day by day, and the files that hold them."""

import datetime as dt
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import polars as pl
from polars import col

from ...clearing.market.clock import MARKET_TIME
from .line import Line, NoDataError, Service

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


def whole_days(steps: pl.DataFrame, first: dt.date, last: dt.date) -> tuple[dt.date, dt.date]:
    """The first and last of these days that an answer reaches whole, so that the rest is asked for again.

    `steps` has the `start` and `minutes` of each value. Raises NoDataError if there is no such day.
    """
    if steps.is_empty():
        raise NoDataError
    start, end = steps.select(
        col("start").min(), end=(col("start") + pl.duration(minutes="minutes")).max()
    ).row(0)
    before = (start - dt.timedelta(minutes=1)).astimezone(MARKET_TIME).date()
    first, last = max(first, before + DAY), min(last, end.astimezone(MARKET_TIME).date() - DAY)
    if first > last:
        raise NoDataError
    return first, last
