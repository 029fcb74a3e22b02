"""Where the money of a settlement goes: the uplifts per MWh, the rent and the levy. Money is euros."""

from functools import cached_property

import numpy as np

from ..arrays import Floats, leading_digits
from .cleared import Cleared, Settlement
from .scores import Scores

_ROUNDING_EUROS = 5e-4


def total(values: Floats) -> float:
    """The same in any order of rows."""
    high = leading_digits(values)
    return float(high.sum() + leading_digits(values - high).sum())


def per(amount: Floats | float, volume: Floats) -> Floats:
    """0 where there is no volume."""
    return np.asarray(np.divide(amount, volume, out=np.zeros_like(volume), where=volume > 0))


class Accounts:
    def __init__(self, day: Cleared, settlement: Settlement) -> None:
        self.day, self.settlement, self.trades = day, settlement, day.trades
        trades, to_parts, to_owners = day.trades, settlement.to_parts, settlement.to_owners
        volume = trades.part_volume
        # By part, EUR/MWh: a positive one contributes.
        self.uplift: Floats = (
            -per(to_parts, volume) - per(to_owners, trades.volume)[trades.parts.owner] * (volume > 0) + 0.0
        )
        # By owner: all its payments, and those that fall on no accepted MWh.
        self.paid: Floats = trades.total(to_parts + 0 * volume) + to_owners
        self.idle: Floats = trades.total(to_parts * (volume == 0)) + to_owners * (trades.volume == 0)

    @cached_property
    def levy(self) -> float:
        """What the payments and the PUN leave unfunded."""
        energy, final = self.day.pun_energy, self.settlement
        pun_surplus = energy * (final.national - final.price.reshape(energy.shape))
        unfunded = total(self.paid) - total(pun_surplus)
        return unfunded if abs(unfunded) > _ROUNDING_EUROS else 0.0

    @cached_property
    def scores(self) -> Scores:
        final = self.settlement
        return final.scores or Scores(self.trades, final.price, final.national)


def rent(day: Cleared, price: Floats) -> Floats:
    """By line and period: what the TSO keeps at these prices, after tariffs."""
    lines = day.trades.book.network.lines
    return (lines.spread(day.flow, price) - lines.tariff) * np.abs(day.flow) * day.session.hours
