"""The clock and the random numbers of a generated day."""

import datetime as dt
import zlib
from dataclasses import dataclass

import numpy as np

from ...clearing.market.clock import periods_in
from .parts.curves import Floats


@dataclass(frozen=True)
class Day:
    """A seed and a date, which alone decide every random number."""

    seed: int
    date: dt.date | None
    period_minutes: int

    @property
    def hours(self) -> float:
        """The length of a period."""
        return self.period_minutes / 60

    @property
    def periods(self) -> int:
        """How many periods the day has."""
        return periods_in(self.date, self.period_minutes) if self.date else 24 * 60 // self.period_minutes

    def clock(self) -> Floats:
        """The hour on the wall clock at the middle of each period. Clocks change at 2 or 3 at night."""
        elapsed = (np.arange(self.periods) + 0.5) * self.hours
        skipped = 24 - self.periods * self.hours
        return np.where(elapsed > (2 if skipped > 0 else 3), elapsed + skipped, elapsed)

    def random(self, purpose: str) -> np.random.Generator:
        """A stream of its own for each purpose, so that more blocks, say, leave the grid as it was."""
        ordinal = self.date.toordinal() if self.date else 0
        return np.random.default_rng([zlib.crc32(purpose.encode()), ordinal, self.seed])
