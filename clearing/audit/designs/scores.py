"""How each owner fares at given prices, before payments. Arrays are by payee, in euros."""

from functools import cached_property

import numpy as np

from ..columns import Numbers
from ..tolerances import loss_edge
from .best_profit import best_profits
from .best_rent import forgone_rent
from .best_schedule import best_schedules
from .owners import Owners

Figure = tuple[Numbers, Numbers]  # the true values, and how far the stated ones may be off


class Scores:
    """`national` has an entry for each PUN period."""

    def __init__(self, owners: Owners, prices: Numbers, national: Numbers) -> None:
        self.owners, self.prices, self.national = owners, prices, national
        ledger = self.ledger = owners.ledger
        trades, units, pun = ledger.trades, ledger.units, ledger.pun
        price, sold = prices[trades.node], trades.sold - trades.bought
        price[pun.rows] = national[pun.entry]
        self.income = owners.of_trades(sold * price)
        self.bid_cost = owners.of_trades(sold * trades.bid)
        self.bid_cost[owners.of["units"]] += units.fixed_term * (units.scalable & units.active)
        self.declared_cost = self.bid_cost.copy()
        beyond = np.maximum(units.required_income - self.bid_cost[owners.of["units"]], 0)
        self.declared_cost[owners.of["units"]] += beyond * units.must_earn
        self.profit = self.income - self.declared_cost
        self.rounding = 1e-11 * owners.of_trades(trades.energy * (np.abs(price) + np.abs(trades.bid)))

    @cached_property
    def forced(self) -> Numbers:
        """What a store would lose even at its best, to reach its final level. That is no loss."""
        forced, stores = np.zeros(self.owners.count), self.ledger.stores
        if (stores.final != stores.initial).any():
            forced[self.owners.of["storage"]] = np.maximum(-best_schedules(stores, self.prices), 0)
        return forced

    def loss(self, paid: Numbers | float = 0.0) -> Figure:
        return self._beyond(-self.forced - self.profit - paid, loss_edge(self.owners.energy))

    @cached_property
    def lost_opportunity(self) -> Figure:
        best, doubt = best_profits(self.owners, self.prices, self.national)
        edge = 1e-6 * self.owners.energy + 1e-6
        true, slack = self._beyond(best - self.profit, edge)
        return true, slack + 1e-9 * np.abs(best) * (true > 0) + doubt + edge * (doubt > edge / 2)

    @cached_property
    def network(self) -> tuple[float, float, bool]:
        return forgone_rent(self.ledger, self.prices)

    def _beyond(self, amount: Numbers, edge: Numbers) -> Figure:
        """An amount up to `edge` counts as none, and one that is near it may go either way."""
        near = (amount > edge / 2) & (amount < 2 * edge)
        return np.where(amount > edge, amount, 0), np.where(near, amount, 0) + self.rounding * (amount > edge)
