"""Fits JAO's rows, by the hour or the quarter hour, to a session's periods."""

import datetime as dt

import polars as pl
from polars import col

from ....clearing.market.checks import listed
from ....clearing.market.session import Session
from ....clearing.tabular.faults import refusal
from ..parts.times import day_and_minute


def in_periods(rows: pl.DataFrame | None, session: Session, date: dt.date) -> pl.DataFrame | None:
    """The day's rows, each in every `period` that its time touches. None if the day has none."""
    if rows is None:
        return None
    day, minute = day_and_minute(col("time"))
    if (rows := rows.filter(day == date).with_columns(minute)).is_empty():
        return None
    own, minutes = 15 if (rows["minute"] % 60 != 0).any() else 60, session.period_minutes
    touched = pl.int_ranges(col("minute") // minutes + 1, (col("minute") + own - 1) // minutes + 2)
    rows = rows.with_columns(period=touched).explode("period").filter(col("period") <= session.periods)
    # A period of which only some quarters are given counts as missing.
    whole = col("minute").n_unique().over("period") * own >= minutes
    return rows.filter(whole).drop("time", "minute").cast({"period": pl.Int32})


def check_whole(rows: pl.DataFrame, session: Session, what: str) -> None:
    """Raises InputError unless each period has a row."""
    if missing := set(range(1, session.periods + 1)).difference(rows["period"].unique()):
        cure = "Download the whole delivery day, which starts at 22:00 or 23:00 UTC on the day before"
        raise refusal(f"{what} missing for {listed(missing)}", cure)
