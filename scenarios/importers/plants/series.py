"""A table with a row for each period or time, and a column of numbers for each zone or profile."""

import datetime as dt
import re
import unicodedata
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from polars import col

from ....clearing.market.clock import period_starts, periods_in
from ....clearing.market.options import Options
from ....clearing.tabular.columns import TEXT, Column
from ....clearing.tabular.faults import Faults, Table, refusal
from ....clearing.tabular.headers import UNNAMED, is_remark, known_as, without_unit
from ....clearing.tabular.limits import MAX_PERIODS
from ....clearing.tabular.margins import data_rows
from ..parts.layout import typed
from ..parts.timeline import Day, read_days
from ..parts.times import MARKET_CLOCK, written_times

_KEYS = {
    **dict.fromkeys(("period", "hour"), "period"),
    "date": "date",
    **dict.fromkeys(("time", "timestamp", "datetime", "snapshot"), "time"),
    **dict.fromkeys(("utc_timestamp", "time_(utc)", "time_utc", "datetime_utc"), "utc"),
}
TIME_COLUMNS = tuple(_KEYS)
_SPEC = {"period": Column("count", True, within=(0, MAX_PERIODS)), "date": TEXT, "time": TEXT}
_INDEX = re.compile(rf"{UNNAMED}1|Unnamed: 0")  # as pandas writes it
_CLOCK = r"^(\d\d?:|1899-12-3|1900-01-01)"  # a spreadsheet counts a time of day from the end of 1899
_PLAIN_DAY = dt.date(2001, 1, 1)
_DAY = 1440  # minutes
ONE_DAY = "day"


@dataclass(frozen=True)
class Series:
    """The numbers, and the rows of each day."""

    values: pl.DataFrame
    days: dict[str, Day]
    file: str
    headers: dict[str, str]  # of each column of `values`, as written
    header_row: int
    daily: bool  # whether it has periods but no dates, and so holds for any day

    def of(self, day: Day) -> pl.DataFrame:
        """Its rows for a day of the load, repeated or averaged to fit that day's periods."""
        own = next(iter(self.days.values())) if self.daily else self.days.get(day.name)
        if own and own.periods == day.periods and (self.daily or own.minutes == day.minutes):
            return self.values.slice(own.first, own.periods)
        starts = np.arange(day.periods) * day.minutes + day.start
        if own and self.daily and own.periods * own.minutes == _DAY and day.date:  # it follows the clock
            local = period_starts(day.date, day.periods, day.minutes).dt.convert_time_zone(MARKET_CLOCK)
            starts = (local.dt.hour().cast(pl.Int64) * 60 + local.dt.minute()).to_numpy()
        if own is None or not own.start <= starts[0] <= starts[-1] + day.minutes <= own.end:
            problem = (
                f"it has {own.periods if own else 'no'} rows for {day.name}, where the load has {day.periods}"
            )
            raise refusal(problem, "Give it the same periods or times as the load", self.file)
        rows = own.first + (starts[:, None] + np.arange(day.minutes) - own.start) // own.minutes
        by_minute = self.values[rows.ravel()].to_numpy().reshape(*rows.shape, -1)
        return pl.DataFrame(by_minute.mean(axis=1).round(9), self.values.columns, orient="row")


def read_series(table: Table, column: Column, options: Options) -> Series:
    """Rows go by `time` or `period`, with or without a `date`. Raises InputError."""
    table = data_rows(table, {})
    keys, values = _columns(table)
    headers = {name: series.name.strip() for name, series in values.items()}
    spec = {key: _SPEC[key] for key in keys} | dict.fromkeys(values, column)
    table = typed(table, keys | values, spec)
    if "date" in keys and len(keys) > 1:
        table = table.holding(table.frame.with_columns(date=written_times(table, "date")["wall"].dt.date()))
    daily = "date" not in keys and ("period" in keys or table.frame["time"].str.contains(_CLOCK).all())
    if "period" in keys:
        days = _numbered(table, options)
    elif daily:  # times of day alone
        days = read_days(_on(pl.lit(options.date or _PLAIN_DAY), table), "time", options.period_minutes)
        days = days if options.date else [replace(days[0], name=ONE_DAY, date=None, notes=())]
    elif len(keys) > 1:
        days = read_days(_on(col("date"), table), "time", options.period_minutes)
    else:
        days = read_days(table, next(iter(keys)), options.period_minutes)
    by_name = {day.name: day for day in days}
    return Series(table.frame.drop(*keys), by_name, table.file, headers, table.first_row - 1, daily)


def _columns(table: Table) -> tuple[dict[str, pl.Series], dict[str, pl.Series]]:
    """Those that say when, and those of numbers."""
    keys, values, index, faults = dict[str, pl.Series](), {}, None, Faults()
    for series in table.frame.get_columns():
        name = unicodedata.normalize("NFC", without_unit(series.name))
        if key := known_as(name, _KEYS):
            keys[_KEYS[key]] = series
        elif is_remark(name) or (UNNAMED in name and not series.count()):
            continue
        elif _INDEX.fullmatch(name):
            index = series
        elif UNNAMED in name or name in values:
            problem = "a column has no header, or that of another"
            faults.add(problem, "Name it or delete it", table.file, table.first_row - 1)
        else:
            values[name] = series
    if "utc" in keys:
        keys = {"time": keys["utc"].str.replace(r"^(.*[ T]\d\d?:[\d:.]+)$", "${1}Z")}
    elif index is not None and not keys:
        keys = {"time": index}
    if len(within_day := keys.keys() - {"date"}) == 1:  # by its cells, since an `hour` may be 13 or 13:00
        cells = keys.pop(within_day.pop())
        keys["time" if cells.str.contains(r":|\d{8}|\d[-./]\d+[-./]").any() else "period"] = cells
    if not values or not table.frame.height or not keys or keys.keys() >= {"time", "period"}:
        cure = "Give rows by time, by date and period, or by period, with a column of numbers for each name"
        faults.add("its columns are not those of a series", cure, table.file, table.first_row - 1)
    faults.raise_any()
    return keys, values


def _on(date: pl.Expr, table: Table) -> Table:
    """With its times of day, such as `13:00` or `13:00-14:00`, as whole times."""
    clock = col("time").str.replace(r"^1900-01-01 00:00", "24:00").str.replace(r"^\S+\d[ T](\d+:)", "$1")
    clock = clock.str.replace(r"^(\d\d?:\d\d)\s*[-\u2013]\s*\d\d?:\d\d$", "$1")
    whole = pl.concat_str(date.cast(pl.String), clock, separator=" ")
    return table.holding(table.frame.with_columns(time=whole))


def _numbered(table: Table, options: Options) -> list[Day]:
    """Periods count from 0 or 1 within each date. A day of 96 has quarter hours."""
    dated, base = "date" in table.frame, min(table.frame["period"][0], 1)
    frame = table.frame if dated else table.frame.with_columns(date=pl.lit(options.date, pl.Date))
    days, lengths, by_clock, first = dict[dt.date | None, Day](), [], False, 0
    for count, date in frame["date"].rle().struct.unnest().rows():
        minutes = options.period_minutes
        if minutes == 60:
            minutes = 15 if count in (92, 96, 100) else 30 if dated and count in (46, 48, 50) else 60
        wrong = (frame["period"].slice(first, count) != pl.int_range(count, eager=True) + base).arg_true()
        if date in days:
            cure = "Give each day's rows together"
            raise refusal(f"{date} is there twice", cure, table.file, table.row_number(first), "date")
        if dated and periods_in(date, 1) != _DAY and (len(wrong) or count * minutes == _DAY):
            by_clock = True  # the numbers are hours on a clock, with summer time or without
        elif len(wrong):
            problem = f"period {frame['period'][first + wrong[0]]} stands where {base + wrong[0]} is due"
            cure = "Count each day's periods from 1, in order"
            raise refusal(problem, cure, table.file, table.row_number(first + wrong[0]), "period")
        elif count > (periods_in(date, minutes) if date else 1500 // minutes):
            problem = f"it has {count:,} periods of {minutes} minutes in one day"
            raise refusal(problem, "Give a column time for several days, or state period_minutes", table.file)
        days[date] = Day(str(date or ONE_DAY), date, first, count, minutes)
        lengths += [minutes] * count
        first += count
    if not by_clock:
        return list(days.values())
    starts = col("date").cast(pl.Datetime) + pl.duration(minutes=(col("period") - base) * pl.Series(lengths))
    return read_days(table.holding(frame.select(period=starts)), "period", options.period_minutes)
