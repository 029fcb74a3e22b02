"""Accepted energy by owner, zone and period: what settlement, scoring and tables read.

An owner is an hourly order, a flexible order, a unit, a store, or all the blocks that parents, groups and
loops join. Arrays by owner hold the rejected ones too. Energy is MWh, and money euros.
"""

from functools import cached_property

import numpy as np
import polars as pl
import scipy.sparse as sp

from .arrays import Flags, Floats, Sparse, sum_by
from .formulation.book import Book
from .formulation.orders.kind import Acceptance, Parts, Quote
from .lp.separable import solve_separable


class Trades:
    """Prices are by node; `national` is the PUN by period."""

    def __init__(self, book: Book, state: Acceptance) -> None:
        self.book, self.state = book, state
        self._kinds = list(book.kinds.values())
        costs = [kind.cost(self.state, declared=False) for kind in self._kinds]
        parts = [kind.trades(self.state) for kind in self._kinds]
        first = np.cumsum([0, *map(len, costs)])
        self.count = int(first[-1])
        self.of_kind = {name: slice(first[n], first[n + 1]) for n, name in enumerate(book.kinds)}
        self.bid_cost: Floats = np.concatenate(costs)
        self.parts = Parts(
            owner=np.concatenate([part.owner + start for part, start in zip(parts, first, strict=False)]),
            place=np.concatenate([part.place for part in parts]),
            energy=sp.vstack([part.energy for part in parts], format="csr"),
            bids=np.concatenate([part.bids for part in parts]),
        )
        self.parts.energy.eliminate_zeros()

    @cached_property
    def owners(self) -> pl.DataFrame:
        """By owner: kind (the session table that has its id), id, zone, side, participant, technology."""
        return pl.concat([kind.owners() for kind in self._kinds])

    @cached_property
    def part_names(self) -> pl.DataFrame:
        """By part: table, id. A flexible order has a part for each period."""
        return pl.concat([kind.part_names() for kind in self._kinds])

    @cached_property
    def declared_cost(self) -> Floats:
        """`bid_cost`, but with each running unit charged its required income where that is more."""
        return np.concatenate([kind.cost(self.state, declared=True) for kind in self._kinds])

    @cached_property
    def pun(self) -> Flags:
        """The owners that pay the PUN."""
        flags = np.zeros(self.count, dtype=bool)
        flags[self.of_kind["hourly"]] = self.book.hourly.pun[self.book.hourly.alone]
        return flags

    @cached_property
    def energy(self) -> Sparse:
        """By owner and node: sold less bought."""
        return self._by_owner(self.parts.energy.data)

    @cached_property
    def sold(self) -> Sparse:
        return self._by_owner(np.maximum(self.parts.energy.data, 0))

    @cached_property
    def bought(self) -> Sparse:
        return self._by_owner(np.maximum(-self.parts.energy.data, 0))

    @cached_property
    def part_volume(self) -> Floats:
        """By part: sold plus bought."""
        return np.asarray(abs(self.parts.energy).sum(axis=1), dtype=np.float64)

    @cached_property
    def volume(self) -> Floats:
        """By owner: sold plus bought."""
        return self.total(self.part_volume)

    def total(self, by_part: Floats) -> Floats:
        return sum_by(self.parts.owner, by_part, self.count)

    def part_income(self, prices: Floats, national: Floats) -> Floats:
        """By part: what its sales earn, less what its purchases cost."""
        energy, pun = self.parts.energy, self.pun[self.parts.owner]
        income = np.asarray(energy @ prices, dtype=np.float64)
        if pun.any():
            income[pun] = (energy @ np.tile(national, len(self.book.zones)))[pun]
        return income

    def best_profit(self, prices: Floats, national: Floats) -> Floats:
        """By owner: the most that it could earn if it chose for itself, at declared cost."""
        quote = Quote(prices, national)
        return np.concatenate([kind.best_profit(quote, solve_separable) for kind in self._kinds])

    def forced_loss(self, prices: Floats) -> Floats:
        """By owner: what it would lose even at its best, as a store may that has to reach its `final`."""
        stores, forced = self.book.stores, np.zeros(self.count)
        if (stores.final != stores.initial).any():
            best = stores.best_profit(Quote(prices, np.zeros(self.book.periods)), solve_separable)
            forced[self.of_kind["stores"]] = np.maximum(-best, 0)
        return forced

    def _by_owner(self, values: Floats) -> Sparse:
        energy = self.parts.energy
        owner = np.repeat(self.parts.owner, np.diff(energy.indptr))
        matrix = sp.csr_array((values, (owner, energy.indices)), shape=(self.count, self.book.nodes))
        matrix.eliminate_zeros()
        return matrix
