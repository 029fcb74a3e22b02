"""Cuts a model's time steps into days."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

from ....clearing.market.clock import MARKET_TIME, period_starts, periods_in
from ....clearing.tabular.faults import Table, refusal

_MINUTE = dt.timedelta(minutes=1)
UNDATED = "It has no date, since its steps are not the periods of a day in Central European time."


@dataclass(frozen=True)
class Day:
    """Some steps in a row, which become a session."""

    name: str
    date: dt.date | None  # None unless the steps are that delivery day's own periods, from the first
    first: int  # the index of its first step
    periods: int
    minutes: int


def days_of(moments: Sequence[dt.datetime], table: Table, minutes: int = 60) -> list[Day]:
    """By calendar day as written; times with an offset go by Central European time.

    `table` has a row for each moment, and `minutes` is the length of a lone step.
    """
    local = [m.astimezone(MARKET_TIME).replace(tzinfo=None) if m.tzinfo else m for m in moments]
    steps = [(later - earlier) // _MINUTE for earlier, later in pairwise(local)]
    if rising := [step for step in steps if step > 0]:
        minutes = min(rising)
    if not 1 <= minutes <= 1440:
        raise refusal("its steps are longer than a day", "Give steps of a day or less", table.file)
    days: dict[dt.date, Day] = {}
    first = 0
    for date, group in groupby(local, key=dt.datetime.date):
        times = list(group)
        clock = period_starts(date, periods_in(date, minutes), minutes).dt.convert_time_zone(MARKET_TIME.key)
        real = times == clock.dt.replace_time_zone(None).to_list()[: len(times)]
        uneven = [n + 1 for n in range(first, first + len(times) - 1) if steps[n] != minutes]
        if date in days or (uneven and not real):
            index = first if date in days else uneven[0]
            problem = f"{local[index]} does not come {minutes} minutes after the step before it"
            cure = "Give each day's steps in order, evenly spaced, with none missing or repeated"
            raise refusal(problem, cure, table.file, table.row_number(index))
        days[date] = Day(str(date), date if real else None, first, len(times), minutes)
        first += len(times)
    return list(days.values())
