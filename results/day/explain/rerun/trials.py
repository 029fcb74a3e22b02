"""Clearings of one day with one bid changed."""

from collections.abc import Iterator
from dataclasses import fields

from .....clearing.designs import DEFAULT, DESIGNS
from .....clearing.settings import Settings
from ..day import Day
from .bids import Bid

_MOST_CLEARINGS = 24


class Trials:
    """With the settings of a stored result. A user's rule is not run: its dispatch is the default's."""

    def __init__(self, stored: Day, bid: Bid) -> None:
        self.bid, self.cleared = bid, dict[int, Day | None]()
        known = {item.name for item in fields(Settings)}
        stated = {name: value for name, value in stored.result.summary.settings.items() if name in known}
        design = stored.design.name if stored.design.name in DESIGNS else DEFAULT.name
        screen = "drop" if stated.get("screen") == "drop" else "warn"
        stated.update(design=design, price_ranges=False, screen=screen)
        self.settings = Settings(**stated)

    def at(self, cents: int) -> Day | None:
        """None if there is no result."""
        from .....clearing.engine import clear  # The other answers need no solver.

        if cents not in self.cleared:
            session = self.bid.moved(cents)
            result = clear(session, self.settings)
            self.cleared[cents] = None if result.prices.is_empty() else Day(session, result)
        return self.cleared[cents]

    def threshold(self, way: int, guess: int) -> tuple[int, int]:
        """How many cents `way` keep the outcome, and how many change it: one apart, if the clearings allow.

        It steps away from the guess, ever further, and bisects once it has been on both sides.
        """
        start = self.at(0)
        assert start is not None
        kept, changed = 0, self.bid.reach
        cents, step = guess, 1
        while changed - kept > 1 and len(self.cleared) < _MOST_CLEARINGS:
            if not kept < cents < changed:
                cents, step = (kept + changed) // 2, changed
            day = self.at(way * cents)
            if day is not None and self.bid.runs(day.result) != self.bid.runs(start.result):
                changed, cents = cents, cents - step
            else:
                kept, cents = cents, cents + step
            step *= 8
        return kept, changed

    def remarks(self) -> Iterator[str]:
        summaries = [day.result.summary for day in self.cleared.values() if day is not None]
        yield f"The day was cleared {len(self.cleared)} more times for this answer."
        if late := sum(summary.status == "time_limit" for summary in summaries):
            yield f"The time limit cut {late} of those clearings short, so the figures may be off."
        if failed := sum(summary.audit != "passed" for summary in summaries):
            yield f"Do not rely on this answer: {failed} of those clearings failed their audit."
