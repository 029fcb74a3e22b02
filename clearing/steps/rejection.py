"""Reject paradoxically accepted blocks and units until none is left."""

import numpy as np

from clearing.arrays import Flags
from clearing.dispatch.market import Point
from clearing.formulation.book import Book
from clearing.steps.auction import Auction, Outcome
from clearing.steps.pun_period import is_balanced


def is_valid(outcome: Outcome) -> bool:
    """No order loses, and every PUN balances."""
    return not outcome.standing.loss.any() and all(is_balanced(pun.imbalance) for pun in outcome.national)


def with_descendants(book: Book, chosen: Flags) -> Flags:
    """Of blocks and units."""
    count = len(book.blocks.ids)
    return np.r_[book.blocks.with_descendants(chosen[:count]), chosen[count:]]


def worst_losers(book: Book, outcome: Outcome, hurry: bool = False) -> Flags:
    """The largest loser in euros of each zone, a unit before any block. In a hurry, every loser."""
    loss, zone = outcome.standing.loss, np.r_[book.blocks.zone, book.units.zone]
    losers = np.flatnonzero(loss)
    losers = losers[np.lexsort([-loss[losers], losers < len(book.blocks.ids)])]
    chosen = np.zeros(len(loss), dtype=bool)
    chosen[losers if hurry else losers[np.unique(zone[losers], return_index=True)[1]]] = True
    return chosen


def reject_losers(auction: Auction, point: Point | None) -> tuple[Outcome | None, Flags]:
    """A valid result, if rejecting reaches one; and the orders that were rejected for a loss."""
    market, clock = auction.market, auction.clock
    removed = np.zeros(len(market.switches), dtype=bool)
    outcome = auction.price(point)
    while outcome is not None and not is_valid(outcome):
        with clock.step("reject"):
            hurry = clock.left < clock.limit / 2
            clock.timed_out |= hurry
            losers = worst_losers(auction.book, outcome, hurry)
            if not losers.any():
                return None, removed
            removed |= losers
            banned = with_descendants(auction.book, removed)
            market.select(market.selection(outcome.network.values) & ~banned)
        outcome = auction.price(None)
        if outcome is None and (choice := auction.choose(allowed=~banned)) is not None:
            outcome = auction.price(choice.point)
    return outcome, removed
