"""What an importer gives: days that are built one at a time, so that a year needs little memory."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, field

from ....clearing.market.session import Session
from ....clearing.tabular.limits import MAX_MAGNITUDE

# For a market whose blocks are bounded by their plants, not by one figure: its book holds only valid ones.
ANY_BLOCK_MW = MAX_MAGNITUDE


@dataclass(frozen=True)
class Imported:
    """A session, and what was dropped or assumed to make it, and why."""

    session: Session
    notes: list[str] = field(default_factory=list)


Days = dict[str, Callable[[], Imported]]  # by the name of the session's folder


def price_limits(date: dt.date, lowest: float, highest: float) -> tuple[float, float]:
    """The coupled market's limits on that delivery day, in EUR/MWh, widened to cover these prices."""
    floor = -600.0 if date >= dt.date(2026, 5, 29) else -500.0
    cap = 4000.0 if date >= dt.date(2022, 5, 11) else 3000.0
    return min(floor, lowest), max(cap, highest)


def counted(count: int, thing: str) -> str:
    """`1 row`, or `1,200 rows`."""
    return f"{count:,} {thing}{'' if count == 1 else 's'}"
