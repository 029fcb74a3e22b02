"""The most that a store can earn at given prices, by dynamic programming over its level.

What it can have earned by the end of a period is piecewise linear in the level then. That curve is concave
until a price is so low that burning energy would pay. From there on it is the top of a few concave arcs.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...cancel import checkpoint

_ROUNDING = 1e-13  # as a share of a level or of a profit
_SAME_PRICE = 1e-10


class _Curve(NamedTuple):
    levels: Floats  # MWh
    profits: Floats
    slopes: Floats  # between the levels


def best_profit(
    buy: Floats, sell: Floats, rise: float, fall: float, capacity: float, initial: float, final: float
) -> float:
    """By period, a MWh of level costs `buy` and earns `sell`. It may `rise` or `fall` so far."""
    if not capacity:
        return 0.0
    curve, banked = _Curve(np.array([initial]), np.zeros(1), np.zeros(0)), 0.0
    for cost, income in zip(buy.tolist(), sell.tolist(), strict=True):
        checkpoint()
        kinks = [0, *(np.flatnonzero(curve.slopes[1:] > curve.slopes[:-1]) + 1).tolist(), len(curve.slopes)]
        arcs = [
            _Curve(curve.levels[a : b + 1], curve.profits[a : b + 1], curve.slopes[a:b])
            for a, b in pairwise(kinks)
        ]
        if income > cost and min(rise, fall) > 100 * _ROUNDING * curve.levels[-1]:
            arcs = [_traded(arc, *move) for arc in arcs for move in ((cost, rise, 0), (income, 0, fall))]
        else:
            arcs = [_traded(_traded(arc, cost, rise, 0.0), income, 0.0, fall) for arc in arcs]
        levels, profits, slopes = _top(arcs, capacity) if len(arcs) > 1 else _within(arcs[0], capacity)
        curve, banked = _Curve(levels, profits - profits[0], slopes), banked + profits[0]
    return float(banked + np.interp(final, curve.levels, curve.profits))


def _traded(arc: _Curve, price: float, rise: float, fall: float) -> _Curve:
    """A concave arc after a trade at `price`. It parts where a MWh more has cost just that."""
    if not rise + fall:
        return arc
    at = np.count_nonzero(arc.slopes > -price)
    return _Curve(
        np.concatenate((arc.levels[: at + 1] - fall, arc.levels[at:] + rise)),
        np.concatenate((arc.profits[: at + 1] + price * fall, arc.profits[at:] - price * rise)),
        np.concatenate((arc.slopes[:at], (-price,), arc.slopes[at:])),
    )


def _within(arc: _Curve, capacity: float) -> _Curve:
    first, last = max(arc.levels.searchsorted(0, "right") - 1, 0), arc.levels.searchsorted(capacity)
    levels = np.minimum(np.maximum(arc.levels[first : last + 1], 0), capacity)
    return _Curve(levels, np.interp(levels, arc.levels, arc.profits), arc.slopes[first:last])


def _top(arcs: list[_Curve], capacity: float) -> _Curve:
    """The highest of the arcs at each level. A stretch is split until one arc leads at both its ends."""
    levels = np.minimum(np.maximum(np.concatenate([arc.levels for arc in arcs]), 0), capacity)
    slopes, first = np.concatenate([arc.slopes for arc in arcs]), np.cumsum([0, *(len(a[2]) for a in arcs)])
    while True:
        levels.sort()
        levels = levels[np.concatenate(((True,), levels[1:] - levels[:-1] > _ROUNDING * levels[-1]))]
        middle, stretch = (levels[1:] + levels[:-1]) / 2, np.arange(len(levels) - 1)
        piece = np.array([arc.levels.searchsorted(middle) for arc in arcs]) + first[:-1, None] - 1
        covered = (first[:-1, None] <= piece) & (piece < first[1:, None])
        profits = np.array([np.interp(levels, arc.levels, arc.profits) for arc in arcs])
        left, right = np.where(covered, profits[:, :-1], -np.inf), np.where(covered, profits[:, 1:], -np.inf)
        early, late = left.argmax(axis=0), right.argmax(axis=0)
        lead, lag = left[early, stretch] - left[late, stretch], right[late, stretch] - right[early, stretch]
        crossed = np.flatnonzero(np.minimum(lead, lag) > _ROUNDING * np.abs(profits).max())
        width = levels[crossed + 1] - levels[crossed]
        offset = width * lead[crossed] / (lead + lag)[crossed]
        inside = np.minimum(offset, width - offset) > 2 * _ROUNDING * levels[-1]
        if not inside.any():
            break
        levels = np.concatenate((levels, (levels[crossed] + offset)[inside]))
    slope = slopes[piece[np.where(lead > lag, early, late), stretch]]
    bends = np.flatnonzero(np.concatenate(((True,), np.abs(slope[1:] - slope[:-1]) > _SAME_PRICE, (True,))))
    top = np.concatenate((left[early, stretch], (right[late[-1], -1],)))
    return _Curve(levels[bends], top[bends], slope[bends[:-1]])
