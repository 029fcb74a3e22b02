"""Keep most of many units out of the relaxation.

A unit whose choice is a share ties all periods together, which makes every simplex iteration slow. Yet few
units end as shares. So each is held on or off, and let go only if prices keep contradicting that. Once
they contradict no hold, the optimum is that of the whole relaxation.
"""

import numpy as np

from ...arrays import Flags, Floats
from ...tuning import TUNING
from ..problem.welfare import WelfareProblem


class HeldUnits:
    """`on` and `off` are by block and unit, as selections are."""

    def __init__(self, problem: WelfareProblem, allowed: Flags, start: Floats | None) -> None:
        self._book, self._first = problem.book, len(problem.book.blocks.ids)
        held = np.r_[np.zeros(self._first, dtype=bool), problem.book.units.plain] & allowed
        self.on = held & (start is not None and problem.selection(start))
        self.off = held & ~self.on
        self.guesses = TUNING.unit_guesses if held.any() and start is None else 0

    def let_go(self) -> bool:
        """Hold none. Returns whether any was held."""
        held = bool((self.on | self.off).any())
        self.on[:] = self.off[:] = False
        self.guesses = 0
        return held

    def follow(self, prices: Floats) -> None:
        """Hold each unit as these prices would have it. They are close enough to end the guessing."""
        held, gains = self.on | self.off, self._profit(prices) > 0
        self.on, self.off, self.guesses = held & gains, held & ~gains, 0

    def forgone(self, prices: Floats) -> float:
        """The euros by which a bound at these prices must rise, to hold for the units that are held too."""
        profit = self._profit(prices)
        return float(np.maximum(profit[self.off], 0).sum() + np.maximum(-profit[self.on], 0).sum())

    def _profit(self, prices: Floats) -> Floats:
        return np.concatenate([np.zeros(self._first), self._book.units.most_profit(prices)])

    def review(self, prices: Floats) -> bool:
        """Change the holds that these prices contradict. Returns whether there were any."""
        profit = self._profit(prices)
        wrong = (self.on & (profit < 0)) | (self.off & (profit > 0))
        if self.guesses:
            self.guesses -= 1
            # Changing all at once would move prices past the point where they are right.
            sure = (
                wrong & (np.abs(profit) >= np.quantile(np.abs(profit[wrong]), 0.4)) if wrong.any() else wrong
            )
            self.on, self.off = self.on ^ sure, self.off ^ sure
            return True
        self.on, self.off = self.on & ~wrong, self.off & ~wrong
        return bool(wrong.any())
