"""Hourly orders, merged into one monotone curve of net supply against price for each node (A2)."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats, Ints, Sparse, leading_digits, order_by, sum_by


def _search(rising: Floats, start: Ints, end: Ints, value: Floats, below: np.ufunc) -> Ints:
    """For each value, the first place from `start` whose entry is not `below` it, or `end + 1`."""
    last = start - 1 + np.zeros(np.shape(value), dtype=np.int64)
    for power in reversed(range(int(np.max(end - start + 1, initial=0)).bit_length())):
        probe = np.minimum(last + (1 << power), end)
        last = np.where(below(rising[probe], value), probe, last)
    return np.asarray(last + 1)


@dataclass(frozen=True, kw_only=True)
class Curves:
    """Curve `n` holds node `n`'s ordinary orders of one period. A curve for each PUN node follows them, and
    then one for each first node and longer span. Its MW are summed over the span, and its price is the mean.

    A curve has a knot at each price where an order starts or ends. At a knot net supply jumps from `left`
    to `right`. From there it rises by `slope` MW per EUR/MWh until the next knot.
    """

    node: Ints  # by curve: that of its first period
    spread: Sparse  # by curve and node: the share of its net supply that goes there
    ordinary: Ints  # the curves that are not the PUN's
    pun: Ints  # those that are, by PUN node
    first: Ints  # its first knot
    last: Ints
    base_cost: Floats  # with every purchase and no sale accepted
    of_order: Ints  # by hourly order: its curve, or -1
    curve: Ints  # this and the rest: by knot
    price: Floats
    sells: Floats  # MW of steps at exactly this price
    buys: Floats
    left: Floats
    right: Floats
    slope: Floats
    area: Floats  # the integral of net supply over price, from the first knot
    cost_left: Floats  # the integral of price over net supply, from the first knot

    @cached_property
    def base(self) -> Floats:
        """Each curve's least net supply."""
        return self.left[self.first]

    @cached_property
    def sloped(self) -> Flags:
        """The curves that hold an interpolated order."""
        return sum_by(self.curve, self.slope, len(self.node)) > 0

    @cached_property
    def corners(self) -> Floats:
        """The net supply left and right of each knot."""
        return np.column_stack([self.left, self.right]).ravel()

    def knot_below(self, curve: Ints, price: Floats) -> Ints:
        """The last knot at or below `price`, or the first if there is none."""
        first = self.first[curve]
        return np.maximum(_search(self.price, first, self.last[curve], price, np.less_equal) - 1, first)

    def nearest_knot(self, curve: Ints, price: Floats) -> Ints:
        below = self.knot_below(curve, price)
        above = np.minimum(below + 1, self.last[curve])
        return np.where(price - self.price[below] <= self.price[above] - price, below, above)

    def price_range(self, curve: Ints, supply: Floats, slack: float) -> tuple[Floats, Floats]:
        """The prices that fit a net supply, which counts as on a corner when within `slack` MW of it."""
        corners = self.corners
        start, end = 2 * self.first[curve], 2 * self.last[curve] + 1
        above = np.clip(_search(corners, start, end, supply, np.less), start + 1, end)
        before, after = corners[above - 1], corners[above]
        nearest = np.where(supply - before <= after - supply, before, after)
        on_corner = (np.abs(nearest - supply) <= slack + 1e-14 * np.abs(self.base[curve])) | (after <= before)
        supply = np.clip(np.where(on_corner, nearest, supply), corners[start], corners[end])
        left, right = (_search(corners, start, end, supply, below) for below in (np.less, np.less_equal))
        return self._price_at(curve, supply, left), self._price_at(curve, supply, right)

    def _price_at(self, curve: Ints, supply: Floats, found: Ints) -> Floats:
        """`found` is where the supply lies among the corners."""
        corners = self.corners
        start, end = 2 * self.first[curve], 2 * self.last[curve] + 1
        above = np.clip(found, start + 1, end)
        width = corners[above] - corners[above - 1]
        share = np.divide(supply - corners[above - 1], width, out=np.zeros_like(width), where=width > 0)
        low, high = self.price[(above - 1) // 2], self.price[above // 2]
        inside = np.where(share >= 1, high, low + share * (high - low))
        return np.where(found <= start, -np.inf, np.where(found > end, np.inf, inside))

    def cost(self, curve: Ints, supply: Floats) -> Floats:
        """The true cost of a net supply: sales at their prices, less purchases at theirs."""
        start, end = 2 * self.first[curve], 2 * self.last[curve] + 1
        found = _search(self.corners, start, end, supply, np.less_equal) - 1
        knot = np.maximum(found // 2, self.first[curve])
        ramp, slope = np.maximum(supply - self.right[knot], 0), self.slope[knot]
        rise = np.divide(ramp * ramp / 2, slope, out=np.zeros_like(ramp), where=slope > 0)
        return np.asarray(
            self.base_cost[curve]
            + self.cost_left[knot]
            + self.price[knot] * (supply - self.left[knot])
            + rise
        )

    def tangent_widths(self, curve: Ints, price: Floats) -> Floats:
        """The MW over which each tangent is the highest of its curve's, which all lie below its cost.

        Give tangents by curve, then by rising price, from each curve's first knot to its last.
        Two neighbours cross at the mean net supply between their prices.
        """
        knot = self.knot_below(curve, price)
        final = np.r_[curve[1:] != curve[:-1], True]
        inner = np.flatnonzero(~final)
        low, high, start, end = price[inner], price[inner + 1], knot[inner], knot[inner + 1]
        # Summed piece by piece: a difference of two areas would drown in rounding on a fine grid.
        crosses = end > start
        after = np.where(crosses, start + 1, start)
        head = np.where(crosses, self.price[after], high)
        tail = np.where(crosses, high - self.price[end], 0)
        at_low = self.right[start] + self.slope[start] * (low - self.price[start])
        area = (head - low) * (at_low + self.slope[start] * (head - low) / 2)
        area += self.area[end] - self.area[after] + tail * (self.right[end] + self.slope[end] * tail / 2)
        at_high = self.right[end] + self.slope[end] * (high - self.price[end])
        at_high = np.where(high == self.price[end], self.left[end], at_high)
        edge = self.right[knot]
        edge[inner] = np.clip(area / (high - low), at_low, at_high)
        previous = np.where(np.r_[True, final[:-1]], self.base[curve], np.r_[0.0, edge[:-1]])
        return np.maximum(edge - previous, 0)


def _running(curve: Ints, **columns: Floats) -> dict[str, Floats]:
    """Running sums that restart on each curve, so that no curve inherits another's rounding."""
    starts = np.flatnonzero(np.r_[True, curve[1:] != curve[:-1]])
    lengths = np.diff(starts, append=len(curve))

    def restarted(part: Floats) -> Floats:
        sums = np.cumsum(part)
        return np.asarray(sums - np.repeat(np.r_[0.0, sums[starts[1:] - 1]], lengths))

    highs = {name: leading_digits(values) for name, values in columns.items()}
    return {name: restarted(high) + restarted(columns[name] - high) for name, high in highs.items()}


class Members(NamedTuple):
    """The orders that are on a curve."""

    curve: Ints
    quantity: Floats  # MW, summed over the span
    buys: Flags
    low: Floats  # the lower of its two prices
    high: Floats


def merge_curves(members: Members, node: Ints, spread: Sparse, pun: Ints, of_order: Ints) -> Curves:
    """The arguments after `members` are fields of `Curves`."""
    owner, quantity, buys, low, high = members
    sloped = high > low
    slope = np.divide(quantity, high - low, out=np.zeros_like(quantity), where=sloped)
    empty = np.flatnonzero(np.bincount(owner, minlength=len(node)) == 0)

    # An event where each order starts, one where each interpolated order ends, and one on each empty curve.
    def padded(start: Floats, end: Floats | float = 0.0) -> Floats:
        return np.concatenate([start, np.broadcast_to(end, sloped.sum()), np.zeros(len(empty))])

    owner, at = np.r_[owner, owner[sloped], empty], padded(low, high[sloped]) + 0.0
    signed, turn = padded(np.where(buys, -quantity, quantity)), padded(slope, -slope[sloped])
    mean = padded((low + high) / 2)
    order = order_by(owner, at, signed + np.pi * turn)  # so that sums do not depend on the order of rows
    owner, at, signed, turn, mean = owner[order], at[order], signed[order], turn[order], mean[order]
    starts = np.flatnonzero(np.r_[True, (owner[1:] != owner[:-1]) | (at[1:] != at[:-1])])
    curve, price = owner[starts], at[starts]
    steps = np.where(turn == 0, signed, 0)
    sells = np.add.reduceat(np.maximum(steps, 0), starts)
    bought = np.add.reduceat(np.maximum(-steps, 0), starts)
    demand = np.minimum(signed, 0)

    final = np.r_[curve[1:] != curve[:-1], True]
    gap = np.where(final, 0, np.diff(price, append=price[-1]))
    rate = _running(curve, slope=np.add.reduceat(turn, starts), open=np.add.reduceat(np.sign(turn), starts))
    slope = np.where(rate["open"] > 0, np.maximum(rate["slope"], 0), 0)
    jump, ramp = sells + bought, slope * gap
    gains = np.column_stack([jump, ramp]).ravel()
    base = sum_by(owner, demand, len(node))[curve]
    reached = _running(np.repeat(curve, 2), supply=gains)["supply"]
    opening = np.r_[True, final[:-1]]

    def before(total: Floats) -> Floats:
        return np.where(opening, 0, np.roll(total, 1))

    left, right = base + before(reached[1::2]), base + reached[::2]
    sums = _running(curve, area=gap * (right + ramp / 2), cost=price * jump + (price + gap / 2) * ramp)
    return Curves(
        node=node,
        spread=spread,
        ordinary=np.delete(np.arange(len(node)), pun),
        pun=pun,
        first=np.flatnonzero(opening),
        last=np.flatnonzero(final),
        base_cost=sum_by(owner, demand * mean, len(node)),
        of_order=of_order,
        curve=curve,
        price=price,
        sells=sells,
        buys=bought,
        left=left,
        right=right,
        slope=slope,
        area=before(sums["area"]),
        cost_left=before(sums["cost"]),
    )
