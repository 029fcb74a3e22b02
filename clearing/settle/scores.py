"""How each owner fares at given prices: at its declared cost, and before payments. Money is euros."""

from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..trades import Trades

_LOSS_PER_MWH, _GAIN_PER_MWH, _FLAT = 1e-4, 1e-6, 1e-6  # less than this is rounding


class Scores:
    """Arrays are by owner. `price` is by node, and `national` the PUN by period."""

    def __init__(self, trades: Trades, price: Floats, national: Floats) -> None:
        self.trades, self.price, self.national = trades, price, national
        self.income: Floats = trades.total(trades.part_income(price, national))
        self.profit: Floats = self.income - trades.declared_cost
        # What it may give up without a loss. That which a store's final level forces is none.
        self.spare: Floats = self.profit + trades.forced_loss(price)

    def loss(self, paid: Floats | float = 0.0) -> Floats:
        short = -self.spare - paid
        return np.where(short > _LOSS_PER_MWH * self.trades.volume + _FLAT, short, 0)

    @cached_property
    def lost_opportunity(self) -> Floats:
        """The best profit that it could choose, less its profit."""
        forgone = self.trades.best_profit(self.price, self.national) - self.profit
        return np.where(forgone > _GAIN_PER_MWH * self.trades.volume + _FLAT, forgone, 0)
