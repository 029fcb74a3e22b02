"""Days rebuilt from published results: prices, net positions, forecasts and the network's limits."""

import datetime as dt
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..parts.day import Days, Imported
from ..parts.downloads import Download
from ..parts.importer import Choices, Importer
from .files import read_published
from .rebuild import Rebuilder
from .slopes import LEAST_DAYS, WINDOW_DAYS


def days(downloads: list[Download], choices: Choices) -> Days:
    """A session for each delivery day, but for a window of days that only leads up to the first domain."""
    rebuilder = Rebuilder(read_published(downloads))
    dates, notes = rebuilder.calendar.dates, []
    first = next(iter(rebuilder.calendar.dates_of("branches")), dates[0])
    if first in dates and LEAST_DAYS <= dates.index(first) <= WINDOW_DAYS + 3:
        dates = dates[dates.index(first) :]
        notes.append(f"The days before {first} have no branches, and serve only to estimate the slopes.")

    def build(date: dt.date) -> Imported:
        imported = rebuilder.imported(rebuilder.calendar.day(date))
        return replace(imported, notes=imported.notes + notes)

    return {str(date): partial(build, date) for date in dates}


IMPORTER = Importer(
    name="published",
    reads="published prices, net positions and limits, as days rebuilt for what-if cases",
    days=days,
    template=Path(__file__).parent / "template",
)
