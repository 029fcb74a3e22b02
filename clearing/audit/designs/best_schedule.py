"""The most that each store could earn at given prices. Energy is MWh of level."""

import numpy as np
import scipy.sparse as sp

from ..books import Stores
from ..columns import Numbers
from .optimum import maximise

_PAIRS = np.triu_indices(5, 1)


def best_schedules(stores: Stores, prices: Numbers) -> Numbers:
    """By store. Negative where its final level forces a loss.

    A linear program lets a store charge and discharge at once. It is exact for those that gain nothing by it.
    """
    if not stores.count:
        return np.zeros(0)
    buy, sell = prices[stores.node] / stores.efficiency, prices[stores.node] - stores.cost
    rise, fall = stores.charge * stores.efficiency * stores.hours, stores.discharge * stores.hours
    period, zeros = np.arange(stores.periods), np.zeros(buy.shape)
    start, last = stores.initial * (period == 0), period == stores.periods - 1
    # The columns are the level and the energy discharged. The energy charged follows from them.
    change = sp.eye_array(stores.periods) - sp.eye_array(stores.periods, k=-1)
    added = sp.hstack([sp.kron(sp.eye_array(stores.count), change, format="csr"), sp.eye_array(buy.size)])
    x = maximise(
        np.r_[zeros, sell].ravel() - buy.ravel() @ added,
        (
            np.r_[stores.final * last, zeros].ravel(),
            np.r_[np.where(last, stores.final, stores.capacity), zeros + fall].ravel(),
        ),
        sp.vstack([added, -added]),
        np.r_[start + rise, -start].ravel(),
    )
    charged, discharged = (added @ x).reshape(buy.shape) - start, x[buy.size :].reshape(buy.shape)
    best = np.asarray((sell * discharged - buy * charged).sum(axis=1) * (stores.capacity[:, 0] > 0))
    burnt = (np.minimum(charged, discharged) * np.maximum(sell - buy, 0)).sum(axis=1)
    if len(own := np.flatnonzero((burnt > 1e-8) & (stores.capacity[:, 0] > 0))):
        terms = (term[own, 0] for term in (rise, fall, stores.capacity, stores.initial, stores.final))
        best[own] = _one_way(buy[own], sell[own], *terms)
    return best


def _one_way(buys: Numbers, sells: Numbers, *terms: Numbers) -> Numbers:
    """Works back from the last period, for all the stores at once, on what is still to earn from each level.

    That is piecewise linear. A knot has a `value`, and the `slope` after it: NaN at a store's last. Its key
    is `store + 1j * level`, since complex numbers sort by their real part first.
    """
    rise, fall, capacity, initial, final = terms
    each, earned = np.arange(len(rise)), np.zeros(len(rise))
    store, level, value, slope = each, final, 0.0 * each, np.nan * each
    moves = np.array([-fall, 0 * fall, rise])
    tiny = 1e-14 * np.minimum(final + buys.shape[1] * fall + rise, capacity)
    for buy, sell in zip(buys.T[::-1], sells.T[::-1], strict=True):
        grid = np.sort(store + 1j * np.clip(level - moves[:, store], 0, capacity[store]), axis=None)
        own, edge = grid.real.astype(np.int64), grid.imag
        at = np.flatnonzero((own[1:] == own[:-1]) & (edge[1:] - edge[:-1] > tiny[own[1:]]))
        own, middle, half = own[at], (edge[at + 1] + edge[at]) / 2, (edge[at + 1] - edge[at]) / 2
        # Between two edges, five choices are straight lines: to discharge in full, to rest, to charge in
        # full, and to discharge or charge as far as the best knot within reach.
        price, move = np.array([sell, sell, buy])[:, own], moves[:, own]
        after = (store + 1j * level).searchsorted(own + 1j * (middle + move))
        knot = after - 1
        heights = list(value[knot] + slope[knot] * (middle + move - level[knot]) - price * move)
        for way, rate in enumerate((sell, buy)):
            worth = np.append(value - rate[store] * level, 0)
            peak = np.maximum.reduceat(worth, after[way : way + 2].T.ravel())[::2]
            heights.append(np.where(after[way] < after[way + 1], peak + rate[own] * middle, np.nan))
        height, tilt = np.array(heights), np.concatenate((slope[knot], price[1:]))
        with np.errstate(all="ignore"):
            cuts = (height[_PAIRS[0]] - height[_PAIRS[1]]) / (tilt[_PAIRS[1]] - tilt[_PAIRS[0]])
        cuts = np.sort(np.concatenate(([-half], np.fmax(np.fmin(cuts, half), -half), [half])).T)
        at, cut = np.nonzero(cuts[:, 1:] - cuts[:, :-1] > tiny[own, None] / 11)
        left, right, own = cuts[at, cut], cuts[at, cut + 1], own[at]
        choice = np.fmax(height[:, at] + tilt[:, at] * (left + right) / 2, -np.inf).argmax(axis=0)
        height, tilt = height[choice, at], tilt[choice, at]
        ends = np.append(own[1:] != own[:-1], True)
        bends = np.append(True, ends[:-1] | (np.abs(tilt[1:] - tilt[:-1]) > 1e-10))
        piece, is_end = np.nonzero(np.array([bends, ends]).T)
        offset = np.where(is_end, right[piece], left[piece])
        store, level, value = own[piece], middle[at[piece]] + offset, height[piece] + tilt[piece] * offset
        slope, top = np.where(is_end, np.nan, tilt[piece]), value[is_end > 0]
        value, earned = value - top[store], earned + top  # small values round less
    levels, values = (np.split(part, store.searchsorted(each[1:])) for part in (level, value))
    return np.asarray(earned + np.array(list(map(np.interp, initial, levels, values))))
