"""The one reader of times: a column of text becomes moments in UTC, and those a day and a minute in it."""

import datetime as dt
from contextlib import suppress

import polars as pl
from polars import col

from ....clearing.market.clock import MARKET_TIME
from ....clearing.tabular.dates import as_date
from ....clearing.tabular.faults import Faults, Table

MARKET_CLOCK = MARKET_TIME.key
_OFFSETS = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 60, "CET": 60, "CEST": 120, "EET": 120, "EEST": 180}
_TIME = (
    r"^(?<date>\d{8}|\d{1,4}[-./]\d\d?[-./]\d{1,4}|\d\d? [A-Z]+ \d{4})"
    r"(?:[T\s,]*(?<hour>[01]?\d|2[0-4])(?::?(?<minute>[0-5]\d)(?::?(?<second>[0-5]\d(?:\.\d+)?))?)?)?"
    r"\s*(?<half>[AP]M)?"
    rf"\s*\(?(?<zone>{'|'.join(_OFFSETS)})?(?:(?<sign>[+-])(?<hours>[01]\d):?(?<minutes>[0-5]\d)?)?\)?"
    r"(?:\s+[-\u2013]\s+\d.*)?$"
)
_EITHER_WAY = r"^(\d\d?)[/-](\d\d?)[/-](\d{4})$"


def read_times(
    table: Table,
    column: str,
    clock: str = MARKET_CLOCK,
    day_first: bool = False,
    per: pl.Series | None = None,
) -> pl.Series:
    """Each row's time, in UTC. Of a span such as `01.04.2025 13:00 - 14:00`, its start. Raises InputError.

    A time with no offset is on `clock`, such as `UTC`. The hour that autumn repeats is summer time when
    first met and winter time after that, for each value of `per`, such as a zone.
    """
    times, faults = in_utc(written_times(table, column, day_first), clock, per), Faults()
    cure = "Give the times their offset, as in 2025-03-30 02:00+01:00"
    faults.where(_cells(table, column), times.is_null(), column, "the clocks skip {cell}", cure)
    faults.raise_any()
    return times


def day_and_minute(times: pl.Expr) -> list[pl.Expr]:
    """Of times in UTC: `date`, the delivery day, and `minute`, how long after that day's start."""
    local = times.dt.convert_time_zone(MARKET_CLOCK)
    minute = (local - local.dt.truncate("1d")).dt.total_minutes().cast(pl.Int32)
    return [local.dt.date().alias("date"), minute.alias("minute")]


def written_times(table: Table, column: str, day_first: bool = False) -> pl.DataFrame:
    """`wall`, the time as written; its `offset` in minutes, if it has one; and whether it `is_24` o'clock.

    Times are rounded to the minute, since a spreadsheet's drift by milliseconds. Raises InputError.
    """
    cells, faults = _cells(table, column), Faults()
    parts = cells.frame["cell"].str.strip_chars().str.to_uppercase().str.extract_groups(_TIME).struct.unnest()

    def number(name: str) -> pl.Expr:
        return col(name).cast(pl.Float64).fill_null(0)

    hour = (
        pl.when(col("half").is_null())
        .then(number("hour"))
        .otherwise(number("hour") % 12 + 12 * (col("half") == "PM"))
    )
    minutes = (60 * hour + number("minute") + number("second") / 60).round().cast(pl.Int64)
    date = col("date").replace_strict(_dates(parts["date"], day_first), default=None, return_dtype=pl.Date)
    stated = (col("sign") + "1").cast(pl.Int64) * (60 * number("hours") + number("minutes")).cast(pl.Int64)
    written = parts.select(
        wall=pl.when(minutes <= 1440).then(date.cast(pl.Datetime("us")) + pl.duration(minutes=minutes)),
        offset=pl.coalesce(stated, col("zone").replace_strict(_OFFSETS, default=None, return_dtype=pl.Int64)),
        is_24=hour == 24,
    )
    problem = "{cell} is not a time that can be read for certain"
    faults.where(cells, written["wall"].is_null(), column, problem, "Write it as 2025-04-01 13:00")
    faults.raise_any()
    return written


def in_utc(written: pl.DataFrame, clock: str, per: pl.Series | None = None) -> pl.Series:
    """`written_times` as `read_times` gives them, but null in the hour that spring skips."""
    if written.is_empty():  # Polars panics on it
        return pl.Series("start", [], pl.Datetime("us", "UTC"))
    first = pl.struct("wall", *([] if per is None else [pl.lit(per).alias("per")])).is_first_distinct()
    which = pl.when(first).then(pl.lit("earliest")).otherwise(pl.lit("latest"))
    local = col("wall").dt.replace_time_zone(clock, ambiguous=which, non_existent="null")
    stated = (col("wall") - pl.duration(minutes="offset")).dt.replace_time_zone("UTC")
    return written.select(start=pl.coalesce(stated, local.dt.convert_time_zone("UTC"))).to_series()


def _cells(table: Table, column: str) -> Table:
    return table.holding(table.frame.select(cell=col(column).cast(pl.String)))


def _dates(texts: pl.Series, day_first: bool) -> dict[str, dt.date]:
    """Those that can be read. 01/04/2025 can, if another date shows which number is the month."""
    texts = texts.drop_nulls().unique()
    first, second = ((texts.str.extract(_EITHER_WAY, n).cast(pl.Int8) > 12).any() for n in (1, 2))
    plain, dates = texts, {}
    if day_first or first != second:
        plain = texts.str.replace(_EITHER_WAY, "$1.$2.$3" if day_first or first else "$2.$1.$3")
    for text, spelt in zip(texts, plain.str.replace(r"^(\d{4})-(\d+)-", "$1/$2/"), strict=True):
        with suppress(ValueError):
            dates[text] = as_date(spelt)
    return dates
