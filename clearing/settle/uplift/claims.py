"""What each accepted order can give to the uplift pool, or needs from it, at given final prices (42-56).

Amounts are per hour: MW times EUR/MWh. Once prices and `xi` are set, every order gives as much as it can.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ...arrays import MW_TOLERANCE, PRICE_TOLERANCE, Floats, Ints, Sparse, order_by, sum_by
from ...formulation.book import Book
from ...formulation.orders.kind import Acceptance
from ...formulation.orders.storage import Stores


@dataclass(frozen=True, kw_only=True)
class Uplifts:
    """EUR/MWh."""

    hourly: Floats
    blocks: Floats
    stores: Floats  # on each MWh charged or discharged
    pun: Floats  # by period


def _without_rounding(margin: Floats) -> Floats:
    return np.where((margin < 0) & (margin > -2 * PRICE_TOLERANCE), 0, margin)


def _stores(stores: Stores, state: Acceptance, mcp: Floats) -> tuple[Floats, Sparse, Floats]:
    """By store: the MW that it moves, its net sales by node, and its surplus.

    One that `final` puts at a loss takes no part: it neither gives nor is compensated.
    """
    parts, mw = stores.trades(state), stores.total(state.charged + state.discharged)
    surplus = (parts.energy @ mcp - parts.bids) / stores.day.hours
    surplus = _without_rounding(surplus / np.where(mw > 0, mw, 1)) * mw
    counted = (surplus >= 0) | (stores.final == stores.initial)
    return mw * counted, sp.diags_array(counted / stores.day.hours) @ parts.energy, surplus * counted


class Claims:
    """The accepted orders' MW and their margins per MWh at `mcp`. `move` is the final price less `mcp`."""

    def __init__(
        self, book: Book, accepted: Floats, state: Acceptance, mcp: Floats, pun_gives: bool, costs: bool
    ) -> None:
        hourly, blocks = book.hourly, book.blocks
        self.book, self.accepted, self.pun_gives = book, accepted, pun_gives
        margin = _without_rounding(hourly.sign * (hourly.spread @ mcp - hourly.mean_price(accepted)))

        # Ordinary orders, by group (a side of a curve) and rising margin.
        orders = np.flatnonzero(hourly.ordinary & (accepted > 0))
        self.spread = hourly.curves.spread[hourly.curves.ordinary]
        group = 2 * np.searchsorted(hourly.curves.ordinary, hourly.curves.of_order) + (hourly.sign > 0)
        self.orders = orders = orders[order_by(group[orders], margin[orders], accepted[orders])]
        self.group, self.mw, self.margin = group[orders], (accepted * hourly.span)[orders], margin[orders]

        self.steps = np.flatnonzero(state.output > 0)
        self.step_mw, self.step_margin = state.output[self.steps], margin[book.units.step_order[self.steps]]
        self.step_node, self.step_unit = book.units.step_node[self.steps], book.units.step_unit[self.steps]
        spare = book.units.income(state.output, mcp) - book.units.required_income(state.output, state.on)
        self.unit_spare = np.where(
            book.units.bound_to_income(state.output, state.on), spare / book.hours, np.inf
        )

        if costs:  # A unit whose minimum income is its cost is judged whole, and not sub-order by sub-order.
            whole = np.isfinite(self.unit_spare) & ~book.units.scalable
            profit = book.units.income(state.output, mcp) - book.units.cost(state, declared=True)
            self.unit_spare = np.where(whole, profit / book.hours, self.unit_spare)
            self.step_margin = np.where(whole[self.step_unit], np.inf, self.step_margin)

        # The `block_` arrays go on with the stores, which have no relatives either.
        per_mwh = blocks.margin(mcp) / np.where(blocks.quantity > 0, blocks.quantity, 1)
        mw, shift, surplus = _stores(book.stores, state, mcp)
        self.block_mw = np.r_[state.ratio * blocks.quantity, mw]
        self.block_shift: Sparse = sp.vstack(
            [sp.diags_array(blocks.sign * state.ratio) @ blocks.profile, shift], format="csr"
        )
        self.block_surplus = np.r_[_without_rounding(per_mwh) * self.block_mw[: len(per_mwh)], surplus]
        self.parent = np.r_[blocks.parent, np.full(len(mw), -1)]

        pun = np.flatnonzero(hourly.pun & (accepted > MW_TOLERANCE / 1000))
        pun = pun[np.argsort(accepted[pun])]
        period = hourly.node[pun] % book.periods
        self.pun_mw = sum_by(period, accepted[pun], book.periods)
        by_node = sum_by(hourly.node[pun], accepted[pun] / self.pun_mw[period], book.nodes)
        nodes = np.flatnonzero(by_node)
        self.pun_weights: Sparse = sp.csr_array(
            (by_node[nodes], (nodes % book.periods, nodes)), (book.periods, book.nodes)
        )
        lowest = np.full(book.periods, np.inf)
        np.minimum.at(lowest, period, hourly.price[pun])
        self.pun_margin = np.where(self.pun_mw > 0, _without_rounding(lowest - self.pun_weights @ mcp), 0)

    def signed_move(self, move: Floats) -> Floats:
        """By group: what the move adds to its orders' margins."""
        mean = self.spread @ move
        return np.column_stack([-mean, mean]).ravel()

    def pool(self, xi: float, move: Floats) -> float:
        """The most that the pool can hold. It rises with `xi`."""
        return float(
            self.mw @ self._ordinary(xi, move)
            + self._unit_totals(xi, move).sum()
            + self._families(xi, move).sum()
            + self.pun_mw @ self._pun(xi, move)
        )

    def uplifts(self, xi: float, move: Floats) -> Uplifts:
        book, pun = self.book, self._pun(xi, move)
        hourly = np.where(book.hourly.pun & (self.accepted > 0), pun[book.hourly.node % book.periods], 0)
        hourly[self.orders] = self._ordinary(xi, move)
        hourly[book.units.step_order[self.steps]] = self._sub_orders(xi, move)
        given = self._least_money(self._families(xi, move))
        per_mwh = np.divide(given, self.block_mw, out=np.zeros_like(given), where=self.block_mw > 0)
        blocks, stores = np.split(per_mwh + 0.0, [len(book.blocks.ids)])
        return Uplifts(hourly=hourly + 0.0, blocks=blocks, stores=stores, pun=pun + 0.0)

    def _ordinary(self, xi: float, move: Floats) -> Floats:
        return np.minimum(xi, self.margin + self.signed_move(move)[self.group])

    def _pun(self, xi: float, move: Floats) -> Floats:
        return np.asarray(
            np.minimum(xi * self.pun_gives, self.pun_margin - self.pun_weights @ move) * (self.pun_mw > 0)
        )

    def _step_room(self, xi: float, move: Floats) -> Floats:
        return np.minimum(xi, self.step_margin + move[self.step_node])

    def _by_unit(self, per_mwh: Floats) -> Floats:
        return sum_by(self.step_unit, self.step_mw * per_mwh, len(self.unit_spare))

    def _unit_totals(self, xi: float, move: Floats) -> Floats:
        return np.minimum(
            self._by_unit(self._step_room(xi, move)), self.unit_spare + self._by_unit(move[self.step_node])
        )

    def _sub_orders(self, xi: float, move: Floats) -> Floats:
        """A unit short of its income caps all its sub-orders' uplifts at the one level that meets it."""
        room, totals = self._step_room(xi, move), self._unit_totals(xi, move)
        for unit in np.flatnonzero(totals < self._by_unit(room)):
            own: Ints = np.flatnonzero(self.step_unit == unit)
            if len(own):
                own = own[np.argsort(room[own], kind="stable")]
                mw = self.step_mw[own]
                below = np.cumsum(mw * room[own]) - mw * room[own]
                room[own] = np.minimum(room[own], ((totals[unit] - below) / np.cumsum(mw[::-1])[::-1]).max())
        return room

    def _families(self, xi: float, move: Floats) -> Floats:
        """What each block gives when each, with its descendants, gives all that it can without a loss."""
        own_limit = xi * self.block_mw
        spare = (self.block_surplus + self.block_shift @ move).tolist()
        limit = own_limit.tolist()
        for child, parent in self.book.blocks.links:
            spare[parent] += max(spare[child] - limit[child], 0.0)
        return np.asarray(np.minimum(own_limit, spare))

    def _least_money(self, given: Floats) -> Floats:
        """Where descendants would contribute only for a parent to be compensated, both do less."""
        links = self.book.blocks.links
        own, below, kept = given.tolist(), [0.0] * len(given), [1.0] * len(given)

        def offset(block: int) -> float:
            """Cancel what can be, and return the contributions left in the block's family."""
            cancelled = min(max(-own[block], 0.0), below[block])
            if cancelled > 0:
                own[block] += cancelled
                kept[block] = 1 - cancelled / below[block]
            return below[block] - cancelled + max(own[block], 0.0)

        for child, parent in links:
            below[parent] += offset(child)
        for root in np.flatnonzero(self.book.blocks.parent < 0).tolist():
            offset(root)
        for child, parent in reversed(links):
            own[child] *= kept[parent] if own[child] > 0 else 1
            kept[child] *= kept[parent]
        return np.array(own, dtype=np.float64)
