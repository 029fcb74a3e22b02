"""Prices support the accepted quantities: nothing divisible could gain by trading more, or less."""

import numpy as np

from ..columns import Flags, Numbers, extreme, ratio, total
from ..designs.best_profit import best_while_on, cost_while_on
from ..findings import Findings
from ..ledger import Ledger
from ..tolerances import PRICE, RATIO, SETTLED, euros, megawatts


def check_support(ledger: Ledger, found: Findings) -> None:
    _check_prices(ledger, found)
    _check_hourly(ledger, found)
    _check_ties(ledger, found)
    _check_blocks(ledger, found)
    if ledger.units.rows.size:
        _check_units(ledger, found)


def _check_prices(ledger: Ledger, found: Findings) -> None:
    session, mcp = ledger.session, ledger.mcp
    clipped = np.clip(ledger.dual, session.price_min, session.price_max)
    found.compare("price_limit", ledger.name, "mcp", mcp, clipped, SETTLED)
    if {"mcp_low", "mcp_high"} <= set(ledger.result.prices.columns):
        low, high = ledger.stated.optional("mcp_low"), ledger.stated.optional("mcp_high")
        inside = (low - PRICE <= mcp) & (mcp <= high + PRICE)
        problem = "has an mcp of {}, outside its range from {} to {}"
        found.forbid("price_range", ~inside, ledger.name, problem, mcp, low, high)


def _judged_at(ledger: Ledger) -> Numbers:
    """By order: its `mcp`, or over a span the mean `dual`, which differs only where prices are clipped."""
    orders, cap = ledger.orders, ledger.session.price_max
    mean = orders.mean(ledger.dual)
    mean = np.where(orders.price >= cap, np.minimum(mean, cap), mean)  # the adequacy patch may serve it
    return np.where(orders.span > 1, mean, ledger.mcp[orders.node])


def _check_hourly(ledger: Ledger, found: Findings) -> None:
    orders, units = ledger.orders, ledger.units
    judged = orders.ordinary.copy()
    if ledger.free_units:
        judged[units.rows] = units.sub_stop & (~units.active & ~ledger.dropped_units)[units.sub_unit]
    mcp, slack = _judged_at(ledger), megawatts(orders.quantity)
    last, following = orders.bid_at(orders.accepted - slack), orders.bid_at(orders.accepted + slack)
    losing = judged & (orders.accepted > slack) & (orders.sign * (last - mcp) < -PRICE)
    problem = "is accepted at a bid of {}, out of the money at an mcp of {}"
    found.forbid("order_price", losing, orders.name, problem, last, mcp)
    wanting = judged & (orders.accepted < orders.quantity - slack) & (orders.sign * (following - mcp) > PRICE)
    problem = "has volume rejected at a bid of {}, in the money at an mcp of {}"
    found.forbid("order_price", wanting, orders.name, problem, following, mcp)


def _check_ties(ledger: Ledger, found: Findings) -> None:
    """Steps of one zone, period, span and price go by rank, then pro rata, and trade as much as they can."""
    orders = ledger.orders
    marginal = orders.ordinary & (np.abs(orders.price - _judged_at(ledger)) <= PRICE)
    rows = np.flatnonzero((marginal | orders.pun) & (orders.rise == 0) & (orders.quantity > 0))
    if rows.size < 2:
        return
    prices, price = np.unique(orders.price[rows], return_inverse=True)
    place = orders.span[rows] * ledger.nodes + orders.node[rows]
    key = (place * len(prices) + price) * 2 + orders.pun[rows]
    levels, level = np.unique(key, return_inverse=True)
    side, sides = 2 * level + (orders.sign[rows] > 0), 2 * len(levels)
    quantity, accepted = orders.quantity[rows], orders.accepted[rows]
    offered, taken = total(side, quantity, sides), total(side, accepted, sides)

    def name(index: int) -> str:
        return orders.name(int(rows[index]))

    ranks, rank = np.unique(orders.rank[rows], return_inverse=True)
    tiers, tier = np.unique(side * len(ranks) + rank, return_inverse=True)
    share = ratio(total(tier, accepted, len(tiers)), total(tier, quantity, len(tiers)))[tier] * quantity
    waiting = accepted < quantity - megawatts(quantity)
    first_waiting = extreme(np.minimum, side[waiting], orders.rank[rows][waiting], sides)[side]
    ahead = (accepted > megawatts(quantity)) & (orders.rank[rows] > first_waiting)
    found.forbid("rank", ahead, name, "is served before an equal bid of rank {}", first_waiting)
    problem = "has {} MW accepted, but its share among equal bids is {}"
    found.forbid("pro_rata", np.abs(accepted - share) > megawatts(quantity), name, problem, accepted, share)
    left: Flags = offered - taken > megawatts(offered)
    problem = "could trade more with an order on the other side at the same price"
    found.forbid("largest_volume", left[side] & left[side ^ 1], name, problem)


def _check_blocks(ledger: Ledger, found: Findings) -> None:
    """A curtailable block that no parent, child or group holds in place.

    The conventional design may cut one that is in the money.
    """
    blocks = ledger.blocks
    gain = ratio(blocks.with_loop(blocks.gain_in_full(ledger.dual)), blocks.with_loop(blocks.full_energy))
    children = blocks.parent >= 0
    largest_child = extreme(np.maximum, blocks.parent[children], blocks.ratio[children], blocks.count)
    ceiling = np.where(children, blocks.ratio[blocks.parent], 1)
    slack = 10 * RATIO
    may_shrink = blocks.ratio > np.maximum(blocks.min_ratio, largest_child) + slack
    may_grow = blocks.on & (blocks.ratio < ceiling - slack) & (blocks.group_ratio() < 1 - slack)
    broken = (may_shrink & (gain < -PRICE)) | (may_grow & (gain > PRICE) & (not ledger.conventional))
    problem = "is curtailable and gains {} EUR/MWh, so its ratio should not be {}"
    found.forbid("block_price", broken, blocks.name, problem, gain, blocks.ratio)


def _check_units(ledger: Ledger, found: Findings) -> None:
    """An active unit's output is its best at the duals, given its gradient.

    Its orders bound what a MWh is worth to it in each period. That worth may differ from the dual only
    by the shadow prices of binding gradients, whose possible range is carried from period to period.
    """
    units = ledger.units
    slack, size = megawatts(units.sub_quantity), units.count * units.periods
    costed = units.active & units.has_condition & ~units.scalable & ledger.costs
    if costed.any():
        _check_costed_units(ledger, costed, found)
    free = (units.active & ~costed)[units.sub_unit] & ~ledger.sub_forced
    may_fall = free & (units.sub_accepted > units.sub_minimum + slack)
    may_rise = free & (units.sub_accepted < units.sub_quantity - slack)
    premium = units.sub_price - ledger.dual[units.sub_node]
    least = extreme(np.maximum, units.sub_cell[may_fall], premium[may_fall] - PRICE, size)
    most = extreme(np.minimum, units.sub_cell[may_rise], premium[may_rise] + PRICE, size)
    problem = "sells at a higher price than it has left unsold"
    found.forbid("unit_price", least > most, units.cell_name, problem)

    least, most = least.reshape(units.output.shape), most.reshape(units.output.shape)
    change, slack = np.diff(units.output), 2 * megawatts(units.output[:, 1:])
    floor, ceiling = np.zeros((2, *units.output.shape))  # of the shadow price out of each period
    ceiling[:, :-1][change >= units.ramp_up[:, None] - slack] = np.inf
    floor[:, :-1][-change >= units.ramp_down[:, None] - slack] = -np.inf
    low, high = np.zeros((2, units.count))
    broken = np.zeros(units.output.shape, dtype=bool)
    for period in range(units.periods):
        low = np.maximum(low + least[:, period], floor[:, period])
        high = np.minimum(high + most[:, period], ceiling[:, period])
        broken[:, period] = low > high
        low, high = np.where(low > high, 0.0, (low, high))
    problem = "has an output that neither the prices nor its gradient explain"
    found.forbid("unit_price", broken, units.cell_name, problem)


def _check_costed_units(ledger: Ledger, costed: Flags, found: Findings) -> None:
    """A unit whose minimum income is a cost earns, at the duals, the most that it can while it is on."""
    units = ledger.units
    income = units.sum(ledger.dual[units.sub_node] * units.sub_energy)
    profit = income - cost_while_on(ledger, units.sub_accepted)
    forgone = best_while_on(ledger, ledger.dual) - profit
    slack = euros(profit) + PRICE * units.sum(units.sub_quantity) * ledger.session.hours
    problem = "could earn {} EUR more at its declared cost with another output"
    found.forbid("unit_price", costed & (forgone > slack), units.name, problem, forgone)
