"""Each kind of order as arrays: what was bid, and what the result states.

A node is a zone in a period: `zone * periods + period`, both counted from 0.
"""

import numpy as np
import polars as pl

from ..market.session import Session
from ..result import Result
from .columns import (
    Codes,
    Flags,
    Numbers,
    Stated,
    codes,
    distinct,
    extreme,
    flags,
    numbers,
    periods,
    ratio,
    signs,
    total,
    true_numbers,
)
from .findings import UnreadableResultError


class Orders:
    """The hourly orders, with the units' and the PUN's. `node` is that of an order's first period.

    Arrays named `later_...` have an entry for each further period of an order's span.
    """

    def __init__(self, session: Session, result: Result, zones: list[str]) -> None:
        table = session.orders
        self.ids = table["id"]
        self.period = periods(table)
        self.node = codes(table["zone"], zones) * session.periods + self.period
        self.sign = signs(table)
        self.quantity = numbers(table, "quantity")
        self.price = numbers(table, "price")
        self.rise = np.nan_to_num(numbers(table, "price_end") - self.price)  # over the whole quantity
        self.pun = flags(table["pun"])
        self.unit = codes(table["unit"], session.units["id"].to_list())
        self.ordinary = ~self.pun & (self.unit < 0)
        self.span, self.rank = numbers(table, "span").astype(np.int64), numbers(table, "rank", np.inf)
        self.later_order = np.repeat(np.arange(table.height), self.span - 1)
        step = np.arange(len(self.later_order)) - np.searchsorted(self.later_order, self.later_order)
        self.later_node = self.node[self.later_order] + step + 1

        stated = Stated.by_id("orders", result.orders, self.ids, self.name)
        self.accepted, self.uplift = stated.required("accepted"), stated.required("uplift")
        self.settlement_price = stated.optional("settlement_price")
        self.energy = self.accepted * self.span * session.hours
        self.average_bid = self.bid_at(self.accepted / 2)
        start = numbers(table, "true_price")
        rise = np.nan_to_num(numbers(table, "true_price_end") - start) * ratio(self.accepted, self.quantity)
        self.average_value = np.where(np.isnan(start), self.average_bid, start + rise / 2)

    def mean(self, prices: Numbers) -> Numbers:
        """The mean of the nodes' `prices` over each order's span."""
        later = total(self.later_order, prices[self.later_node], len(self.node))
        return np.asarray((prices[self.node] + later) / self.span)

    def by_node(self, mw: Numbers, nodes: int) -> Numbers:
        """The sum in each node of a figure that each order has in every period of its span."""
        return total(self.node, mw, nodes) + total(self.later_node, mw[self.later_order], nodes)

    def bid_at(self, accepted: Numbers) -> Numbers:
        """Each order's price at a point of its quantity."""
        return self.price + self.rise * ratio(accepted, self.quantity)

    def name(self, index: int) -> str:
        return f"order {self.ids[index]!r}"


class Blocks:
    """The blocks. Arrays named `row_...` have an entry for each block and period."""

    def __init__(self, session: Session, result: Result, zones: list[str]) -> None:
        table = session.blocks
        self.ids = distinct(table["id"])
        self.count = len(self.ids)
        self.row_block = codes(table["id"], self.ids)
        self.row_node = codes(table["zone"], zones) * session.periods + periods(table)
        self.row_quantity = numbers(table, "quantity")
        self.row_price, self.row_value = numbers(table, "price"), true_numbers(table, "price")
        self.row_sign = signs(table)
        self._hours = session.hours

        self.heads = table[np.unique(self.row_block, return_index=True)[1]]  # a row for each block
        self.sign = signs(self.heads)
        loop = codes(self.heads["loop"], distinct(self.heads["loop"]))
        _, first, which = np.unique(loop, return_index=True, return_inverse=True)
        self.leader = np.where(loop < 0, np.arange(self.count), first[which])  # its loop's first, or itself
        by_leader = extreme(np.maximum, self.leader, numbers(self.heads, "min_ratio"), self.count)
        self.min_ratio = by_leader[self.leader]
        self.parent = codes(self.heads["parent"], self.ids)
        self.groups = distinct(self.heads["exclusive_group"])
        self.group = codes(self.heads["exclusive_group"], self.groups)
        self.full_energy = self.in_full(1.0)

        stated = Stated.by_id("blocks", result.blocks, self.heads["id"], self.name)
        self.ratio, self.uplift = stated.required("ratio"), stated.required("uplift")
        self.surplus, self.status = stated.required("surplus"), stated.text("status")
        self.settlement_price = stated.optional("settlement_price")
        self.on = self.ratio > 1e-9
        self.energy = self.ratio * self.full_energy

    def in_full(self, per_mwh: Numbers | float) -> Numbers:
        """Each block's sum of a figure per MWh of its rows, at a ratio of 1."""
        return total(self.row_block, per_mwh * self.row_quantity * self._hours, self.count)

    def gain_in_full(self, prices: Numbers) -> Numbers:
        """Each block's surplus in euros at the nodes' `prices`, at a ratio of 1."""
        return self.in_full(self.row_sign * (self.row_price - prices[self.row_node]))

    def with_loop(self, values: Numbers) -> Numbers:
        """Each block's value plus those of the others in its loop."""
        return total(self.leader, values, self.count)[self.leader]

    def with_gainers(self, gains: Numbers) -> Numbers:
        """Each block's gain plus that of each branch below it that gains as a whole."""
        below = self.with_descendants(np.ones(self.count))
        children = np.flatnonzero(self.parent >= 0)
        family = gains.copy()
        for child in children[np.argsort(below[children])]:
            family[self.parent[child]] += max(family[child], 0)
        return family

    def with_descendants(self, values: Numbers) -> Numbers:
        """Each block's value plus those of all its descendants, or of the others in its loop."""
        family = self.with_loop(values)
        members = np.flatnonzero(self.parent >= 0)
        ancestors = self.parent[members]
        while members.size:
            np.add.at(family, ancestors, values[members])
            higher = self.parent[ancestors] >= 0
            members, ancestors = members[higher], self.parent[ancestors[higher]]
        return family

    def group_ratio(self) -> Numbers:
        """The summed ratio of each block's exclusive group; 0 for a block in none."""
        sums = total(self.group + 1, self.ratio * (self.group >= 0), len(self.groups) + 1)
        return sums[self.group + 1]

    def name(self, index: int) -> str:
        return f"block {self.ids[index]!r}"


class Flexible:
    """The flexible orders. A rejected one is given its zone's first node, with no energy."""

    def __init__(self, session: Session, result: Result, zones: list[str]) -> None:
        table = session.flexible
        self.ids = table["id"]
        self.zone = codes(table["zone"], zones)
        self.sign = signs(table)
        self.quantity, self.price = numbers(table, "quantity"), numbers(table, "price")
        self.value = true_numbers(table, "price")

        stated = Stated.by_id("flexible", result.flexible, self.ids, self.name)
        period = stated.optional("period")
        for index in np.flatnonzero((period < 1) | (period > session.periods))[:1]:
            raise UnreadableResultError(f"{self.name(int(index))} runs in a period outside the day")
        self.on = ~np.isnan(period)
        self.node = self.zone * session.periods + np.where(self.on, period - 1, 0).astype(np.int64)
        self.energy = self.on * self.quantity * session.hours
        self.uplift, self.status = stated.required("uplift"), stated.text("status")
        self.settlement_price = stated.optional("settlement_price")

    def name(self, index: int) -> str:
        return f"flexible order {self.ids[index]!r}"


class Units:
    """The units. Arrays named `sub_...` have an entry for each sub-order; `rows` finds those in `Orders`."""

    def __init__(self, session: Session, result: Result, orders: Orders) -> None:
        table = session.units
        self.ids, self.count, self.periods = table["id"], table.height, session.periods
        self.scalable = codes(table["kind"], ["scalable"]) == 0
        self.fixed_term, self.variable_term = numbers(table, "fixed_term"), numbers(table, "variable_term")
        self.has_condition = self.scalable | (self.fixed_term != 0) | (self.variable_term != 0)
        self.ramp_up, self.ramp_down = numbers(table, "ramp_up", np.inf), numbers(table, "ramp_down", np.inf)

        self.rows = np.flatnonzero(orders.unit >= 0)
        self.sub_unit, self.sub_period = orders.unit[self.rows], orders.period[self.rows]
        self.sub_cell = self.sub_unit * self.periods + self.sub_period
        self.sub_node, self.sub_price = orders.node[self.rows], orders.price[self.rows]
        self.sub_quantity, self.sub_accepted = orders.quantity[self.rows], orders.accepted[self.rows]
        self.sub_energy = orders.energy[self.rows]
        self.sub_minimum = numbers(session.orders, "minimum")[self.rows]
        self.sub_stop = self._stop_orders(session)

        stated = Stated.by_id("units", result.units, self.ids, self.name)
        self.active, self.status = stated.required("active") != 0, stated.text("status")
        self.stated = {name: stated.required(name) for name in ("energy", "income", "required_income")}
        self.energy = self.sum(self.sub_energy)
        self.bids = self.sum(self.sub_energy * self.sub_price)
        self.output = self.profile(self.sub_accepted)
        beyond_stop = self.sum(self.sub_accepted * ~self.sub_stop) > 1e-6
        costs = np.where(self.scalable, self.bids, self.variable_term * self.energy)
        self.must_earn = self.active & self.has_condition & (beyond_stop | self.scalable)
        self.required_income = self.must_earn * (self.fixed_term + costs)

        # At the true prices and terms: the fixed terms that welfare counts, and what incomes add to those.
        fixed, variable = true_numbers(table, "fixed_term"), true_numbers(table, "variable_term")
        self.true_fixed = fixed * (self.scalable & self.active)
        beyond = fixed + variable * self.energy - self.sum(self.sub_energy * orders.average_value[self.rows])
        has_income = ~self.scalable & ((fixed != 0) | (variable != 0))
        self.true_beyond = np.maximum(beyond, 0) * (has_income & self.active & beyond_stop)

    def sum(self, values: Numbers | Flags) -> Numbers:
        """Each unit's sum over its sub-orders."""
        return total(self.sub_unit, values, self.count)

    def profile(self, values: Numbers) -> Numbers:
        """The sums over sub-orders by unit and period."""
        return total(self.sub_cell, values, self.count * self.periods).reshape(self.count, self.periods)

    def _stop_orders(self, session: Session) -> Flags:
        marked = flags(session.orders["stop"])[self.rows]
        early = self.sub_period * session.period_minutes < 180
        scheduled = flags(session.units["scheduled_stop"])[self.sub_unit]
        pool: Codes = np.flatnonzero(scheduled & early & (self.sub_quantity > 0))
        if not pool.size:
            return marked
        names = session.orders[self.rows[pool]].select(pl.struct("participant", "id").rank("ordinal"))
        keys = (self.sub_minimum, self.sub_quantity, ~marked, self.sub_price, self.sub_cell)
        ranked = pool[np.lexsort((names.to_series().to_numpy(), *(key[pool] for key in keys)))]
        marked[ranked[np.unique(self.sub_cell[ranked], return_index=True)[1]]] = True
        return marked

    def name(self, index: int) -> str:
        return f"unit {self.ids[index]!r}"

    def cell_name(self, index: int) -> str:
        return f"{self.name(index // self.periods)} in period {index % self.periods + 1}"

    def sub_name(self, index: int) -> str:
        return f"an order of {self.cell_name(int(self.sub_cell[index]))}"


class Stores:
    """The stores. Grids are by store and period."""

    def __init__(self, session: Session, result: Result, zones: list[str]) -> None:
        table = session.storage
        self.ids, self.count = table["id"], table.height
        self.periods, self.hours = session.periods, session.hours
        self.charge, self.discharge, self.capacity, self.efficiency, self.cost, self.initial, final = (
            numbers(table, name)[:, None]
            for name in ("charge", "discharge", "capacity", "efficiency", "cost", "initial", "final")
        )
        self.true_cost = true_numbers(table, "cost")[:, None]
        self.final = np.where(np.isnan(final), self.initial, final)
        self.node = codes(table["zone"], zones)[:, None] * self.periods + np.arange(self.periods)

        stated = Stated.by_period(
            "storage", result.storage, "id", self.ids.to_list(), self.periods, self.cell_name
        )
        self.charged, self.discharged, self.level = (
            stated.required(name).reshape(self.node.shape) for name in ("charged", "discharged", "level")
        )
        self.held = stated.text("held").reshape(self.node.shape)
        self.energy = (self.charged + self.discharged).sum(axis=1) * self.hours
        # A store has no uplift column: its payment is spread over all that it buys and sells.
        paid = result.payments.filter(table="storage")
        payment = total(
            codes(paid["id"], self.ids.to_list()) + 1, numbers(paid, "payment", 0), self.count + 1
        )
        self.uplift = -ratio(payment[1:], self.energy)

    def gain(self, prices: Numbers) -> Numbers:
        """Each store's profit in euros at the nodes' `prices`."""
        by_period = (prices[self.node] - self.cost) * self.discharged - prices[self.node] * self.charged
        return np.asarray(by_period.sum(axis=1) * self.hours)

    def name(self, index: int) -> str:
        return f"store {self.ids[index]!r}"

    def cell_name(self, index: int) -> str:
        return f"{self.name(index // self.periods)} in period {index % self.periods + 1}"
