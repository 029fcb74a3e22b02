"""Read each hourly order's acceptance off its curve."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints, sum_by
from ...formulation.book import Book
from ...formulation.orders.curves import Curves
from ...formulation.orders.hourly import Hourly

TIED = 1e-6  # EUR/MWh


@dataclass(frozen=True, kw_only=True)
class Margins:
    """By curve: the price at which its orders are read, and the accepted share of its steps at that price."""

    price: Floats
    sold: Floats
    bought: Floats

    def accepted(self, book: Book, curves: Curves) -> Floats:
        """MW by hourly order; 0 for those on no curve."""
        orders, curve = book.hourly, curves.of_order
        price, rise = self.price[curve], orders.price_end - orders.price
        marginal = np.where(orders.sign > 0, self.sold[curve], self.bought[curve])
        if orders.unranked:
            queue = Queue.at(orders, self.price)
            marginal[queue.orders] = queue.shares(np.column_stack([self.bought, self.sold]).ravel())[
                queue.tier
            ]
        step = np.where(price == orders.price, marginal, orders.sign * (price - orders.price) > 0)
        share = np.clip(np.divide(price - orders.price, rise, out=step, where=rise != 0), 0, 1)
        return np.where(curve >= 0, share * orders.quantity, 0)


@dataclass(frozen=True, kw_only=True)
class Queue:
    """The steps at the money, in *tiers* of one curve, side and rank. A side is `2 * curve + sells`."""

    orders: Ints
    tier: Ints  # of each of `orders`
    side: Ints  # this and the rest: by tier, with each side's ranks rising
    rank: Floats
    size: Floats  # MW, summed over the span

    @classmethod
    def at(cls, orders: Hourly, price: Floats) -> "Queue":
        """`price` is by curve."""
        curve = orders.curves.of_order
        steps = np.flatnonzero(
            (curve >= 0) & (price[curve] == orders.price) & (orders.price_end == orders.price)
        )
        ranks = int(orders.unranked) + 1
        side = 2 * curve[steps] + (orders.sign[steps] > 0)
        keys, tier = np.unique(side * ranks + orders.rank[steps].astype(np.int64), return_inverse=True)
        size = sum_by(tier, (orders.quantity * orders.span)[steps], len(keys))
        return cls(
            orders=steps, tier=tier, side=keys // ranks, rank=(keys % ranks).astype(np.float64), size=size
        )

    def filled(self, taken: Floats) -> Floats:
        """MW by tier, when each side's `taken` MW go to its lowest ranks first."""
        before = np.cumsum(self.size) - self.size
        before -= before[np.searchsorted(self.side, self.side)]
        return np.clip(taken[self.side] - before, 0, self.size)

    def shares(self, share: Floats) -> Floats:
        """By tier, from each side's accepted share."""
        filled = self.filled(share * sum_by(self.side, self.size, len(share)))
        return np.where(self.size - filled < 1e-9, 1, np.where(filled < 1e-9, 0, filled / self.size))


def locate(curves: Curves, curve: Ints, supply: Floats, near: Floats) -> tuple[Floats, Ints, Floats, Floats]:
    """Each curve's price, its nearest knot, and the MW sold and bought there at the largest volume."""
    price = np.clip(near, *curves.price_range(curve, supply, 1e-8))
    knot = curves.nearest_knot(curve, price)
    within = (curves.left[knot] - 1e-7 <= supply) & (supply <= curves.right[knot] + 1e-7)
    price = np.where(within & (np.abs(curves.price[knot] - price) <= TIED), curves.price[knot], price)
    filled = np.clip(supply - curves.left[knot], 0, curves.sells[knot] + curves.buys[knot])
    sold = np.minimum(filled, curves.sells[knot])
    return price, knot, sold, np.maximum(curves.buys[knot] - (filled - sold), 0)


def read_margins(curves: Curves, supply: Floats, ordinary: tuple[Floats, Floats, Floats]) -> Margins:
    """Margins from the ordinary curves' (price, MW sold, MW bought) and the PUN curves' net `supply`."""
    price, sold, bought = found = np.zeros((3, len(curves.node)))
    found[:, curves.ordinary] = ordinary
    pun = curves.pun
    price[pun], _, sold[pun], bought[pun] = locate(curves, pun, supply, curves.price[curves.first[pun]])
    knot = curves.nearest_knot(np.arange(len(price)), price)

    def share(part: Floats, whole: Floats) -> Floats:
        return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)

    return Margins(price=price, sold=share(sold, curves.sells[knot]), bought=share(bought, curves.buys[knot]))
