"""The most that each owner could earn at given prices, if it chose for itself within its own terms."""

import numpy as np
import scipy.sparse as sp

from ..columns import Flags, Numbers, extreme, ratio
from ..ledger import Ledger
from .best_schedule import best_schedules
from .optimum import maximise, search
from .owners import Owners


def best_profits(owners: Owners, prices: Numbers, national: Numbers) -> tuple[Numbers, Numbers]:
    """By payee, in euros: the best found, and how far a search leaves it in doubt. 0 for what is no owner.

    `national` has an entry for each PUN period.
    """
    ledger, (best, doubt) = owners.ledger, np.zeros((2, owners.count))
    flexible, units = ledger.flexible, ledger.units
    best[owners.of["orders"]] = _hourly(ledger, prices, national) * (ledger.orders.unit < 0)
    best[owners.of["blocks"]], doubt[owners.of["blocks"]] = _blocks(owners, prices)
    by_zone = prices.reshape(-1, ledger.session.periods)[flexible.zone]
    margin = (flexible.sign[:, None] * (flexible.price[:, None] - by_zone)).max(axis=1, initial=0)
    best[owners.of["flexible"]] = margin * flexible.quantity * ledger.session.hours
    best[owners.of["storage"]] = best_schedules(ledger.stores, prices)
    in_the_money = np.maximum(prices[units.sub_node] - units.sub_price, 0) * units.sub_quantity
    off = units.sum(in_the_money * units.sub_stop) * units.has_condition * ledger.session.hours
    best[owners.of["units"]] = np.maximum(best_while_on(ledger, prices), off) * ~ledger.dropped_units
    return best, doubt


def _hourly(ledger: Ledger, prices: Numbers, national: Numbers) -> Numbers:
    orders, pun = ledger.orders, ledger.pun
    price = orders.mean(prices)
    price[pun.rows] = national[pun.entry]
    wanted = np.where(
        orders.rise == 0, orders.sign * (orders.price - price) > 0, ratio(price - orders.price, orders.rise)
    )
    quantity = np.clip(wanted, 0, 1) * orders.quantity
    return np.asarray(
        orders.sign * (orders.bid_at(quantity / 2) - price) * quantity * orders.span * ledger.session.hours
    )


def _blocks(owners: Owners, prices: Numbers) -> tuple[Numbers, Numbers]:
    """A block or loop with no parent or child is all or nothing, and a group of such takes its best."""
    blocks, own = owners.ledger.blocks, owners.of["blocks"]
    owner = owners.owner[own] - own.start
    gain, allowed = blocks.with_loop(blocks.gain_in_full(prices)), ~owners.ledger.dropped_blocks
    best = np.maximum(extreme(np.maximum, owner, gain * allowed, blocks.count), 0)
    linked = np.flatnonzero(np.isin(owner, owner[blocks.parent >= 0]))
    if not len(linked):
        return best, 0 * best
    pick = sp.eye_array(blocks.count, format="csr")[:, linked]
    children, each = np.flatnonzero(blocks.parent >= 0), sp.eye_array(len(linked))
    group = blocks.group[linked]
    groups = sp.csr_array((1.0 * (group >= 0), (group + 1, np.arange(len(linked)))))
    rows = [
        [pick[children] - pick[blocks.parent[children]], None],
        [each, -each],
        [-each, sp.diags_array(blocks.min_ratio[linked])],
        [groups, None],
    ]
    # The columns are each block's ratio, and whether it is on. Links alone give whole ratios anyway.
    grouped: Flags = np.isin(owner[linked], owner[linked][group >= 0])
    ratios, gap = search(
        np.r_[gain[linked], np.zeros(len(linked))],
        (0.0, np.tile(1.0 * allowed[linked], 2)),
        sp.block_array(rows),
        np.r_[np.zeros(len(children) + 2 * len(linked)), np.ones(groups.shape[0])],
        np.r_[np.zeros(len(linked), dtype=bool), grouped],
        owners.ledger.search_until(),
    )
    best[linked] = np.bincount(owner[linked], gain[linked] * ratios[: len(linked)], blocks.count)[linked]
    searched = np.isin(np.arange(blocks.count), owner[linked][grouped])
    return best, searched * (gap + best * owners.ledger.summary.choices_cut_short)


def cost_while_on(ledger: Ledger, accepted: Numbers) -> Numbers:
    """By unit: the larger of its bids and its required income, for these MW by sub-order."""
    units, energy = ledger.units, accepted * ledger.session.hours
    bids = units.sum(energy * units.sub_price)
    required = units.fixed_term + np.where(units.scalable, bids, units.variable_term * units.sum(energy))
    return np.where(units.has_condition, np.maximum(bids, required), bids)


def best_while_on(ledger: Ledger, prices: Numbers) -> Numbers:
    """By unit, within its minimums and its gradient. Minus infinity where those contradict each other."""
    units, hours, count = ledger.units, ledger.session.hours, len(ledger.units.rows)
    if not count:
        return np.zeros(units.count)
    least, most = units.profile(units.sub_minimum), units.profile(units.sub_quantity)
    for period in range(1, units.periods):
        least[:, period] = np.maximum(least[:, period], least[:, period - 1] - units.ramp_down)
        most[:, period] = np.minimum(most[:, period], most[:, period - 1] + units.ramp_up)
    able = np.asarray((least <= most + 1e-9).all(axis=1))

    each, cells = np.arange(count), np.arange(units.count * units.periods)
    output = sp.csr_array((np.ones(count), (units.sub_cell, each)), shape=(len(cells), count))
    later = cells[cells % units.periods > 0]
    rise = output[later] - output[later - 1]
    declared = units.has_condition & ~units.scalable
    extra = (units.variable_term[units.sub_unit] - units.sub_price) * declared[units.sub_unit]
    beyond_bids = sp.csr_array((extra, (units.sub_unit, each)), shape=(units.count, count))
    runs, price = able[units.sub_unit], prices[units.sub_node]
    # The columns are the sub-orders' MW, and each unit's required income beyond its bids, an hour.
    accepted = maximise(
        np.r_[price - units.sub_price, -np.ones(units.count)],
        (
            np.r_[units.sub_minimum * runs, np.zeros(units.count)],
            np.r_[units.sub_quantity * runs, np.full(units.count, np.inf)],
        ),
        sp.block_array([[rise, None], [-rise, None], [beyond_bids, -sp.eye_array(units.count)]]),
        np.r_[
            units.ramp_up[later // units.periods],
            units.ramp_down[later // units.periods],
            -units.fixed_term * declared / hours,
        ],
    )[:count]
    return np.where(able, units.sum(price * accepted) * hours - cost_while_on(ledger, accepted), -np.inf)
