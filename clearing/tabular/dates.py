"""Dates as people and publishers write them."""

import datetime as dt
import re
from contextlib import suppress

from .faults import refusal, shown

_CERTAIN = ("%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d %b %Y", "%d %B %Y")
_DAY_FIRST = ("%d/%m/%Y", "%d-%m-%Y")  # either way round, unless the publisher is known


def as_moment(value: object, day_first: bool = False) -> dt.datetime:
    """A date, with or without a time of day. Raises ValueError."""
    text = re.sub(r"^(\d{8})\.0$", r"\1", str(value).strip())  # as pandas writes 20250401
    with suppress(ValueError):
        return _in_range(dt.datetime.fromisoformat(text))
    for layout in (*_CERTAIN, *(_DAY_FIRST if day_first else ())):
        for clock in ("", " %H:%M", " %H:%M:%S"):
            with suppress(ValueError):
                return _in_range(dt.datetime.strptime(text, layout + clock))
    raise ValueError(value)


def _in_range(moment: dt.datetime) -> dt.datetime:
    if not 1900 <= moment.year <= 2999:
        raise ValueError(moment)
    return moment


def as_date(value: object, day_first: bool = False) -> dt.date:
    """2025-04-01, 20250401, 01.04.2025 or 1 April 2025; with `day_first`, 01/04/2025. Raises ValueError."""
    moment = as_moment(value, day_first)
    if moment.time() != dt.time():
        raise ValueError(value)
    return moment.date()


def parse_date(
    value: object, file: str | None = None, row: int | None = None, day_first: bool = False
) -> dt.date:
    """Like `as_date`, but raises InputError."""
    try:
        return as_date(value, day_first)
    except ValueError:
        cure = f"Write it as {'day/month/year' if day_first else 'YYYY-MM-DD'}"
        raise refusal(f"{shown(value)} is not a date that can be read for certain", cure, file, row) from None
