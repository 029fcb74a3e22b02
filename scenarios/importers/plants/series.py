"""A table with a row for each period or time, and a column of numbers for each zone or profile."""

import datetime as dt
import unicodedata
from dataclasses import dataclass

import polars as pl

from ....clearing.market.clock import periods_in
from ....clearing.market.options import Options
from ....clearing.tabular.columns import PERIOD, TEXT, Column
from ....clearing.tabular.dates import parse_date, parse_moments
from ....clearing.tabular.faults import Faults, Table, refusal
from ....clearing.tabular.headers import UNNAMED, is_remark, known_as, without_unit
from ....clearing.tabular.margins import data_rows
from ..parts.layout import typed
from ..parts.timeline import Day, days_of

_KEYS = {
    "period": "period",
    "hour": "period",
    "date": "date",
    "time": "time",
    "timestamp": "time",
    "datetime": "time",
}
TIME_COLUMNS = tuple(_KEYS)
_SPEC = {"period": PERIOD, "date": TEXT, "time": TEXT}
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
        """Its rows for a day of the load."""
        own = next(iter(self.days.values())) if self.daily else self.days.get(day.name)
        if own is None or own.periods != day.periods or not (self.daily or own.minutes == day.minutes):
            problem = (
                f"it has {own.periods if own else 'no'} rows for {day.name}, where the load has {day.periods}"
            )
            raise refusal(problem, "Give it the same periods or times as the load", self.file)
        return self.values.slice(own.first, own.periods)


def read_series(table: Table, column: Column, options: Options) -> Series:
    """Rows go by `time`, by `date` and `period`, or by `period` alone. Raises InputError."""
    table = data_rows(table, {})
    keys, values, faults = {}, {}, Faults()
    for series in table.frame.get_columns():
        name = unicodedata.normalize("NFC", without_unit(series.name))
        if key := known_as(name, _KEYS):
            keys[_KEYS[key]] = series
        elif is_remark(name) or (UNNAMED in name and not series.count()):
            continue
        elif UNNAMED in name or name in values:
            faults.add(
                "a column has no header, or that of another",
                "Name it or delete it",
                table.file,
                table.first_row - 1,
            )
        else:
            values[name] = series
    headers = {name: series.name.strip() for name, series in values.items()}
    if keys.keys() == {"date"}:
        keys = {"time": keys["date"]}
    if not values or not table.frame.height or keys.keys() not in ({"time"}, {"period"}, {"date", "period"}):
        cure = "Give rows by time, by date and period, or by period, with a column of numbers for each name"
        faults.add("its columns are not those of a series", cure, table.file, table.first_row - 1)
    faults.raise_any()
    table = typed(table, keys | values, {key: _SPEC[key] for key in keys} | dict.fromkeys(values, column))
    if "time" in keys:
        moments = parse_moments(table, "time")
        days = days_of([moments[text] for text in table.frame["time"]], table, options.period_minutes)
    else:
        days = _numbered(table, options)
    by_name, daily = {day.name: day for day in days}, keys.keys() == {"period"}
    return Series(table.frame.drop(*keys), by_name, table.file, headers, table.first_row - 1, daily)


def _numbered(table: Table, options: Options) -> list[Day]:
    """Periods count from 1 within each date. A day of 96 has quarter hours."""
    frame = table.frame if "date" in table.frame.columns else table.frame.with_columns(date=pl.lit(""))
    due = frame.select(pl.int_range(1, pl.len() + 1).over("date")).to_series()
    wrong = (frame["period"] != due) | frame.select(
        pl.col("date").rle_id() != pl.col("date").rle_id().first().over("date")
    ).to_series()
    for index in wrong.arg_true():
        problem = f"period {frame['period'][index]} stands where period {due[index]} of its day is due"
        raise refusal(
            problem,
            "Count each day's periods from 1, in order",
            table.file,
            table.row_number(index),
            "period",
        )
    days, first = [], 0
    for length, text in frame["date"].rle().struct.unnest().rows():
        date: dt.date | None = parse_date(text, table.file, table.row_number(first)) if text else options.date
        minutes = 15 if length in (92, 96, 100) and options.period_minutes == 60 else options.period_minutes
        if length > (periods_in(date, minutes) if date else 1500 // minutes):
            problem = f"it has {length:,} periods of {minutes} minutes in one day"
            raise refusal(problem, "Give a column time for several days, or state period_minutes", table.file)
        days.append(Day(str(date or ONE_DAY), date, first, length, minutes))
        first += length
    return days
