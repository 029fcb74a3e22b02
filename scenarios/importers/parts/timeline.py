"""Cuts a model's time steps into days."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl
from polars import col

from ....clearing.market.clock import period_starts, periods_in
from ....clearing.tabular.faults import Table, refusal
from .times import MARKET_CLOCK, in_utc, written_times

UNDATED = "It has no date, since its steps are not the periods of a day in Central European time."
_STANDARD_CLOCK = "Etc/GMT-1"  # Central European time with no summer time


@dataclass(frozen=True)
class Day:
    """Some steps in a row, which become a session."""

    name: str
    date: dt.date | None  # None unless the steps are that delivery day's own periods, from the first
    first: int  # the index of its first step
    periods: int
    minutes: int
    notes: tuple[str, ...] = ()  # what was assumed of its times
    start: int = 0  # minutes from midnight to its first step

    @property
    def end(self) -> int:
        """Minutes from midnight to the end of its last step."""
        return self.start + self.periods * self.minutes


def read_days(table: Table, column: str, minutes: int = 60, keep_days: bool = False) -> list[Day]:
    """The days of a series with a row for each step. `minutes` is the length of a lone step.

    A series that runs straight through a change of the clocks is in standard time, and is cut at the
    market's midnights; with `keep_days`, at its own. Raises InputError.
    """
    written = written_times(table, column)
    ends = written["is_24"].any() and written["wall"].dt.time()[0] != dt.time()
    starts, clock = min(_readings(written, ends, minutes), key=lambda reading: _unevenness(reading[0]))
    notes = ["The times run to 24:00, so each is taken as the end of its step."] * ends
    if clock == _STANDARD_CLOCK:
        keep_days = keep_days or bool((starts.diff().dt.total_minutes() > 60).all())
        how = "each row stays in its day" if keep_days else "its times are taken as standard time (UTC+1)"
        notes.append(f"The series has no summer time, so {how}.")
    local = starts.dt.convert_time_zone(clock if keep_days else MARKET_CLOCK)
    return cut_days(local, table, column, minutes, notes)


def _readings(written: pl.DataFrame, ends: bool, minutes: int) -> Iterator[tuple[pl.Series, str]]:
    """What the steps' starts may be, and on which clock: the likeliest first."""
    steps = col("wall").diff()
    step = pl.when(steps.dt.total_minutes().is_between(1, 60)).then(steps).backward_fill()
    step = step.fill_null(steps.min()).fill_null(dt.timedelta(minutes=minutes))
    for clock in (MARKET_CLOCK, _STANDARD_CLOCK):
        if ends:
            yield in_utc(written.with_columns(col("wall") - step), clock), clock
        yield in_utc(written, clock) - written.select(step * int(ends)).to_series(), clock


def _unevenness(starts: pl.Series) -> tuple[int, int]:
    return starts.null_count(), int((starts.diff().diff().dt.total_minutes() != 0).sum())


def cut_days(local: pl.Series, table: Table, column: str, minutes: int, notes: list[str]) -> list[Day]:
    """By the dates of `local`, each row's start. The step may change from one day to the next."""
    steps = local.diff().dt.total_minutes().shift(-1)  # to the next row
    if (steps > 1440).all() and len(local) > 1:
        raise refusal("its steps are longer than a day", "Give steps of a day or less", table.file)
    days: dict[dt.date, Day] = {}
    first, minutes = 0, min(steps.filter(steps.is_between(1, 1440)), default=minutes)
    for count, date in local.dt.date().rle().struct.unnest().rows():
        within = steps.slice(first, count - 1)
        minutes = min(within.filter(within > 0), default=minutes)
        if date in days or (within != minutes).any():
            index = first if date in days else first + 1 + (within != minutes).arg_true()[0]
            problem = f"{table.frame[column][index]} does not come {minutes} minutes after the step before it"
            cure = "Give each day's steps in order, evenly spaced, with none missing or repeated"
            raise refusal(problem, cure, table.file, table.row_number(index), column)
        own = period_starts(date, periods_in(date, minutes), minutes).dt.convert_time_zone(MARKET_CLOCK)
        real = own.dt.time().head(count).to_list() == local.slice(first, count).dt.time().to_list()
        said = notes if real else [*notes, UNDATED]
        if real and count < len(own) and len(local) > count:
            said = [*said, f"The series has only {count} of this day's {len(own)} periods."]
        start = 60 * local[first].hour + local[first].minute
        days[date] = Day(str(date), date if real else None, first, count, minutes, tuple(said), start)
        first += count
    return list(days.values())
