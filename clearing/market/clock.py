"""The market's clock: a delivery day runs from midnight to midnight, Central European time."""

import datetime as dt
from zoneinfo import ZoneInfo

import polars as pl

MARKET_TIME = ZoneInfo("Europe/Brussels")


def day_start(date: dt.date) -> dt.datetime:
    """When the delivery day begins, in UTC."""
    return dt.datetime.combine(date, dt.time(), MARKET_TIME).astimezone(dt.UTC)


def periods_in(date: dt.date, period_minutes: int) -> int:
    """How many periods start on that day: 23 or 25 hourly ones when the clocks change."""
    length = day_start(date + dt.timedelta(days=1)) - day_start(date)
    return -(-length // dt.timedelta(minutes=period_minutes))


def period_starts(date: dt.date, periods: int, period_minutes: int) -> pl.Series:
    """The UTC start of periods 1 to `periods`, as a Series named `start`."""
    first, step = day_start(date), dt.timedelta(minutes=period_minutes)
    return pl.Series("start", [first + n * step for n in range(periods)], dtype=pl.Datetime("us", "UTC"))
