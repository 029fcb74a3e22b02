"""Every curve as a chain of straight pieces, upright ones included, from the price floor to the cap."""

from dataclasses import dataclass

import numpy as np

from ....arrays import MW_TOLERANCE, Flags, Floats, Ints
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

    def only(self, kept: Flags) -> "Pieces":
        return Pieces(*(part[kept] for part in vars(self).values()))

    def between(self, least: Floats, most: Floats) -> "Pieces":
        """Those that touch each curve's range of net supply."""
        slack = 100 * MW_TOLERANCE
        return self.only(
            (self.start + self.width >= least[self.curve] - slack) & (self.start <= most[self.curve] + slack)
        )


def pieces_within(problem: WelfareProblem, prices: Floats, regret: float) -> Pieces:
    """The pieces on which a curve's orders forgo at most `regret` EUR/h at its price in `prices`."""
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
    pieces = pieces.only((pieces.width > 0) | (pieces.rise > 0))

    reference = prices[pieces.curve]
    share = np.divide(
        reference - pieces.price, pieces.rise, out=1.0 * (reference > pieces.price), where=pieces.rise > 0
    )
    supply = pieces.start + pieces.width * np.clip(share, 0, 1)
    least = curves.cost(pieces.curve, supply) - reference * supply
    return pieces.only(least <= np.minimum.reduceat(least, pieces.first)[pieces.curve] + regret + 1e-3)
