"""EPEX's names for the hours, which follow the clock: spring skips 3, and autumn has 3A and 3B."""

import datetime as dt

from ....clearing.market.clock import periods_in

HOURS = ("1", "2", "3A", "3B", *map(str, range(4, 25)))


def periods_by_hour(date: dt.date) -> dict[str, int]:
    """The number, from 1, of each hour that the day has."""
    skipped = {23: ("3A", "3B"), 24: ("3B",), 25: ()}[periods_in(date, 60)]
    return {hour: period for period, hour in enumerate((hour for hour in HOURS if hour not in skipped), 1)}
