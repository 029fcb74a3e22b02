"""Every curve as a chain of straight pieces, upright ones included, from the price floor to the cap."""

from dataclasses import dataclass, replace

import numpy as np

from ....arrays import MW_TOLERANCE, PRICE_TOLERANCE, Flags, Floats, Ints
from ....formulation.orders.curves import Curves
from ...problem.welfare import WelfareProblem


@dataclass(frozen=True)
class Pieces:
    """By curve, and then along it. A step has no `rise`, and the way from one step to the next no `width`."""

    curve: Ints
    start: Floats  # MW of net supply
    width: Floats
    price: Floats  # at its start
    rise: Floats

    def __len__(self) -> int:
        return len(self.curve)

    @property
    def first(self) -> Ints:
        """By curve."""
        return np.flatnonzero(np.diff(self.curve, prepend=-1))

    @property
    def last(self) -> Ints:
        return np.flatnonzero(np.diff(self.curve, append=-1))

    @property
    def price_range(self) -> tuple[Floats, Floats]:
        return self.price[self.first], (self.price + self.rise)[self.last]

    def only(self, kept: Flags) -> "Pieces":
        return Pieces(*(part[kept] for part in vars(self).values()))

    def between(self, least: Floats, most: Floats) -> "Pieces":
        """Those that touch each curve's range of net supply."""
        slack = 100 * MW_TOLERANCE
        return self.only(
            (self.start + self.width >= least[self.curve] - slack) & (self.start <= most[self.curve] + slack)
        )

    def priced_between(self, low: Floats, high: Floats) -> "Pieces":
        """Those that touch each curve's range of prices. Upright ones end with it."""
        low, high, top = low[self.curve], high[self.curve], self.price + self.rise
        touching = (top >= low - PRICE_TOLERANCE) & (self.price <= high + PRICE_TOLERANCE)
        low, high = np.where(self.width > 0, [self.price, top], np.clip([low, high], self.price, top))
        return replace(self, price=low, rise=np.maximum(high - low, 0)).only(touching)

    def within(self, curves: Curves, prices: Floats, regret: float) -> "Pieces":
        """Those on which a curve's orders forgo at most `regret` EUR/h at its price in `prices`."""
        reference = prices[self.curve]
        share = np.divide(
            reference - self.price, self.rise, out=1.0 * (reference > self.price), where=self.rise > 0
        )
        supply = self.start + self.width * np.clip(share, 0, 1)
        least = curves.cost(self.curve, supply) - reference * supply
        return self.only(least <= np.minimum.reduceat(least, self.first)[self.curve] + regret + 1e-3)


def all_pieces(problem: WelfareProblem) -> Pieces:
    book, curves = problem.book, problem.curves
    price = np.clip(curves.price, book.floor, book.cap)
    final, none = np.arange(len(price)) == curves.last[curves.curve], np.zeros(len(price))
    opening = np.roll(final, 1)
    onward = np.where(final, 0, np.roll(curves.left, -1) - curves.right)
    columns = (  # for each knot: the way up from the floor, its step, and the way to the next knot
        (curves.curve,) * 3,
        (curves.left, curves.left, curves.right),
        (none, curves.right - curves.left, np.where(curves.slope > 0, onward, 0)),
        (none + book.floor, price, price),
        (opening * (price - book.floor), none, np.where(final, book.cap, np.roll(price, -1)) - price),
    )
    pieces = Pieces(*(np.column_stack(parts).ravel() for parts in columns))
    return pieces.only((pieces.width > 0) | (pieces.rise > 0))
