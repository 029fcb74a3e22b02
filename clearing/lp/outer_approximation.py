"""Outer approximation: tangents stand in for the curves' convex costs, on a grid of prices that is refined.

Every grid spans its whole curve, so the quantities that it allows are the true ones at any refinement.
"""

import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..formulation.orders.curves import Curves
from ..tuning import TUNING
from .sifted import Vertex

_OFFSETS = np.r_[-np.array(TUNING.tangent_offsets), 0, TUNING.tangent_offsets]
_FINEST = 1e-6
_MILP_STEPS = np.array(TUNING.milp_offsets)
_STEP_SLOTS = 2 * TUNING.knots_each_side + 4  # with the nearest, that of the true price, and the ends
_SLOPED_SLOTS = 2 * TUNING.sloped_knots + 4 + len(_OFFSETS)


@dataclass(frozen=True)
class Segments:
    """A column of the linear program for each tangent: `width` MW at `price`."""

    curve: Ints
    price: Floats
    width: Floats

    def filled(self, above_base: Floats) -> Floats:
        """The MW on each segment when each curve's net supply is this far above its least."""
        before = np.cumsum(self.width) - self.width
        before -= before[np.searchsorted(self.curve, self.curve)]
        return np.clip(above_base[self.curve] - before, 0, self.width)


def _knots_around(curves: Curves, curve: Ints, price: Floats, count: int) -> Floats:
    """The prices of the nearest knot and of `count` on each side, ever further apart."""
    rank = np.arange(count)
    reach = ((curves.last - curves.first + 1)[curve, None] / 4) ** (rank / (count - 1))
    reach = np.maximum(np.rint(reach).astype(np.int64), rank + 1)
    knot = curves.nearest_knot(curve, price)[:, None] + np.c_[-reach, np.zeros(len(curve), np.int64), reach]
    return np.asarray(curves.price[np.clip(knot, curves.first[curve, None], curves.last[curve, None])])


def tangents_around(curves: Curves, curve: Ints, seen: list[Floats]) -> tuple[Ints, Floats]:
    """Tangents for a MILP: many around the first nodal prices `seen`, and one at each of the others.

    Tangents at the prices of a choice of blocks give it its true welfare, so it cannot mislead twice.
    """
    prices = curves.spread[curve] @ np.array(seen).T
    below = curves.knot_below(curve[:, None], prices)
    beside = curves.price[np.c_[below, np.minimum(below + 1, curves.last[curve, None])]]
    knots = np.c_[_knots_around(curves, curve, prices[:, 0], TUNING.milp_knots), beside]
    sloped = curves.sloped[curve]
    between = np.c_[prices[:, :1] + np.r_[-_MILP_STEPS, _MILP_STEPS], prices][sloped]
    owner = np.r_[np.repeat(curve, knots.shape[1]), np.repeat(curve[sloped], between.shape[1])]
    return owner, np.r_[knots.ravel(), between.ravel()]


def segments_at(curves: Curves, curve: Ints, price: Floats) -> Segments:
    """The segments of tangents given in any order. Each curve's two ends are added."""
    present = np.unique(curve)
    price = np.clip(price, curves.price[curves.first[curve]], curves.price[curves.last[curve]])
    curve = np.r_[curve, present, present]
    price = np.r_[price, curves.price[curves.first[present]], curves.price[curves.last[present]]]
    order = np.lexsort([price, curve])
    curve, price = curve[order], price[order]
    new = np.r_[True, (curve[1:] != curve[:-1]) | (price[1:] != price[:-1])]
    return Segments(curve[new], price[new], curves.tangent_widths(curve[new], price[new]))


class Grid:
    """A fixed number of columns for each curve. A spare column has no width. A grid never changes."""

    def __init__(self, curves: Curves) -> None:
        self.curves = curves
        self.slots = np.where(
            curves.sloped, _SLOPED_SLOTS, np.minimum(curves.last - curves.first + 1, _STEP_SLOTS)
        )
        self.start = np.cumsum(self.slots) - self.slots
        self.curve = np.repeat(np.arange(len(self.slots)), self.slots)
        self.price, self.width = np.zeros(len(self.curve)), np.zeros(len(self.curve))
        every = np.arange(len(self.slots))
        self.alone = np.clip(curves.price_range(every, np.zeros(len(every)), 0)[0], *self._ends(every))
        self._place(every, self.alone, self.alone, np.full(len(every), TUNING.first_spacing))

    def centred(self, price: Floats, spacing: float) -> "Grid":
        every = np.arange(len(self.slots))
        return self._copy()._place(every, price, price, np.full(len(every), spacing))

    def _copy(self) -> "Grid":
        grid = copy.copy(self)
        grid.price, grid.width = self.price.copy(), self.width.copy()
        return grid

    def _ends(self, curve: Ints) -> tuple[Floats, Floats]:
        return self.curves.price[self.curves.first[curve]], self.curves.price[self.curves.last[curve]]

    def columns_of(self, curve: Ints) -> Ints:
        chosen: Flags = np.zeros(len(self.slots), dtype=bool)
        chosen[curve] = True
        return np.flatnonzero(chosen[self.curve])

    def refined(self, curve: Ints, price: Floats, true_price: Floats, finest: Floats) -> "Grid":
        """With these curves' tangents centred on their prices, and no closer than `finest`.

        The new spacing is a fraction of the old one at the price. So it narrows while the price stays
        near, and widens again when the price has left it.
        """
        columns = self.columns_of(curve)
        starts = np.cumsum(self.slots[curve]) - self.slots[curve]
        offset = self.price[columns] - np.repeat(price, self.slots[curve])
        above = np.minimum.reduceat(np.where(offset > _FINEST / 10, offset, np.inf), starts)
        below = np.minimum.reduceat(np.where(offset < -_FINEST / 10, -offset, np.inf), starts)
        spacing = np.where(true_price > price, above, below)
        reach = np.minimum(spacing / 2, 2 * np.abs(true_price - price) + np.minimum(above, below))
        spacing = np.clip(reach / TUNING.spacings_in_reach, np.maximum(finest, _FINEST), 3e3)
        grid = self._copy()._place(curve, price, true_price, spacing)
        # The column that was marginal keeps its price, so that the basis stays dual feasible.
        moved = grid.price[columns] - np.repeat(price, self.slots[curve])
        old_centre, new_centre = (self._nearest(columns, starts, np.abs(each)) for each in (offset, moved))
        for values in (grid.price, grid.width):
            values[old_centre], values[new_centre] = values[new_centre], values[old_centre]
        return grid

    @staticmethod
    def _nearest(columns: Ints, starts: Ints, distance: Floats) -> Ints:
        least = np.repeat(np.minimum.reduceat(distance, starts), np.diff(starts, append=len(columns)))
        return np.minimum.reduceat(np.where(distance == least, columns, np.iinfo(np.int64).max), starts)

    def _place(self, curve: Ints, price: Floats, true_price: Floats, spacing: Floats) -> "Grid":
        curves = self.curves
        sloped, steps = curves.sloped[curve], ~curves.sloped[curve]
        fine = price[sloped, None] + spacing[sloped, None] * _OFFSETS
        near = _knots_around(curves, curve[sloped], price[sloped], TUNING.sloped_knots)
        fine = np.c_[fine, true_price[sloped], near]
        knots = _knots_around(curves, curve[steps], price[steps], TUNING.knots_each_side)
        knots = np.c_[knots, curves.price[curves.nearest_knot(curve[steps], true_price[steps])]]
        owner = np.r_[np.repeat(curve[sloped], fine.shape[1]), np.repeat(curve[steps], knots.shape[1])]
        segments = segments_at(curves, owner, np.r_[fine.ravel(), knots.ravel()])
        columns = self.columns_of(curve)
        self.price[columns], self.width[columns] = self._ends(self.curve[columns])[1], 0
        slot = np.arange(len(segments.curve)) - np.searchsorted(segments.curve, segments.curve)
        used = self.start[segments.curve] + slot
        self.price[used], self.width[used] = segments.price, segments.width
        return self


class WarmStart(NamedTuple):
    """Where a solve ended."""

    grid: Grid
    vertex: Vertex | None
