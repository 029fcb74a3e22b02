"""The hourly orders of one price area and period, as one curve around the present dispatch."""

from dataclasses import dataclass

import numpy as np

from ....arrays import MW_TOLERANCE, Floats
from ....tuning import TUNING

_BEYOND = 1e5  # EUR/MWh: the price of supply that an area does not have
_NEAR_KNOTS, _FAR_KNOTS = TUNING.surrogate_knots


@dataclass(frozen=True)
class Merged:
    """Net supply jumps from `left` to `right` at each `price`, and rises straight from one to the next.

    MW and EUR/MWh are counted from their present values.
    """

    price: Floats
    left: Floats
    right: Floats

    @property
    def corners(self) -> Floats:
        return np.column_stack([self.left, self.right]).ravel()

    def with_knots(self, prices: Floats) -> "Merged":
        """The same curve, with knots at these prices too."""
        price = np.union1d(self.price, prices)
        jump = self.right - self.left
        ramps = np.interp(price, self.price, self.right - np.cumsum(jump))
        jumped = np.r_[0, np.cumsum(jump)]
        left, right = (jumped[self.price.searchsorted(price, side)] for side in ("left", "right"))
        return Merged(price, ramps + left, ramps + right)


def merge(price: Floats, jump: Floats, turn: Floats, supplied: float, reach: float) -> Merged:
    """From offers of `jump` MW at each price, after which supply rises by `turn` more MW per EUR/MWh.

    `supplied` MW of them are taken now, and `reach` MW is the most that the area will be asked to move.
    """
    knots, knot = np.unique(np.r_[np.clip(price, 1 - _BEYOND, _BEYOND - 1), 0], return_inverse=True)
    jumps, rate = np.bincount(knot, np.r_[jump, 0]), np.cumsum(np.bincount(knot, np.r_[turn, 0]))
    ramps = np.maximum(rate, 0) * np.diff(knots, append=knots[-1])
    right = np.cumsum(jumps + ramps) - ramps - supplied
    far = np.geomspace(_NEAR_KNOTS, max(len(knots), _NEAR_KNOTS), _FAR_KNOTS).round().astype(np.int64)
    ranks = np.r_[np.arange(_NEAR_KNOTS), far]
    kept = np.unique(np.clip(knots.searchsorted(0) + np.r_[-ranks, ranks], 0, len(knots) - 1))
    left, right = (right - jumps)[kept], right[kept]
    return Merged(
        np.r_[-_BEYOND, knots[kept], _BEYOND],
        np.r_[left[0] - reach - 1, left, right[-1]],
        np.r_[left[0], right, right[-1] + reach + 1],
    )


class Relaxed:
    """A merged curve that also holds the undecided blocks, each as an hourly order at its `bid`.

    `mw` is by block: positive for a sale, and zero for one that is not here or is decided.
    """

    def __init__(self, curve: Merged, price: float, mw: Floats, bid: Floats) -> None:
        bid = np.clip(bid, -_BEYOND, _BEYOND)
        curve = curve.with_knots(np.r_[price, bid[mw != 0]])
        self._mw, self._corner = mw, 2 * curve.price.searchsorted(bid) + 1
        self._price, self._reference = np.repeat(curve.price, 2), price
        jumps = np.bincount(self._corner, np.abs(mw), len(self._price))
        self._supply = curve.corners + np.cumsum(jumps) + np.minimum(mw, 0).sum()
        self._rise = np.diff(self._price)
        self._mean = self._price[:-1] + self._rise / 2 - price
        self._tabulate()

    def _tabulate(self) -> None:
        width = np.diff(self._supply)
        wide = np.flatnonzero(width > MW_TOLERANCE / 10)
        regret = np.r_[0, np.cumsum(width[wide] * self._mean[wide])]
        self._start, self._regret = self._supply[wide], regret - regret.min()
        self._first, self._slope = self._price[wide], self._rise[wide] / width[wide]
        self._sloped = bool(self._slope.any())

    def decide(self, block: int) -> None:
        """Take a block out of the curve."""
        self._supply -= min(self._mw[block], 0)
        self._supply[self._corner[block] :] -= abs(self._mw[block])
        self._tabulate()

    def at(self, supply: Floats) -> tuple[Floats, Floats]:
        """For each net supply: its regret in EUR/h against trading at the reference price; and its price."""
        piece = self._start[1:].searchsorted(supply)
        along, price = supply - self._start[piece], self._first[piece]
        regret = self._regret[piece] + along * (price - self._reference)
        if not self._sloped:
            return regret, price
        rise = along * self._slope[piece]
        return regret + along * rise / 2, price + rise
