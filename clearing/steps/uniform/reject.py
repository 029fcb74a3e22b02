"""Reject paradoxically accepted blocks and units until none is left."""

import numpy as np

from clearrun.clearing.arrays import Flags, Floats
from clearrun.clearing.dispatch.problem import ROUGH, Point
from clearrun.clearing.formulation.book import Book
from clearrun.clearing.steps.auction import Auction, PricedDispatch


def is_valid(priced: PricedDispatch) -> bool:
    """No order loses, and every PUN balances."""
    return not priced.standing.loss.any() and not priced.unbalanced


def with_descendants(book: Book, chosen: Flags) -> Flags:
    """Of blocks and units."""
    count = len(book.blocks.ids)
    return np.concatenate([book.blocks.with_descendants(chosen[:count]), chosen[count:]])


def worst_losers(book: Book, loss: Floats, hurry: bool = False) -> Flags:
    """The largest loser in euros of each zone, a unit before any block. In a hurry, every loser."""
    zone, losers = np.r_[book.blocks.zone, book.units.zone], np.flatnonzero(loss)
    losers = losers[np.lexsort([-loss[losers], losers < len(book.blocks.ids)])]
    chosen = np.zeros(len(loss), dtype=bool)
    chosen[losers if hurry else losers[np.unique(zone[losers], return_index=True)[1]]] = True
    return chosen


def judge(auction: Auction, point: Point) -> tuple[Floats, PricedDispatch | None]:
    """Each order's loss. Only a result that has none at a glance is worth pricing in full."""
    if (loss := auction.glance(point).loss).any():
        return loss, None
    priced = auction.price(point)
    return (loss if priced is None else priced.standing.loss), priced


def reject_losers(auction: Auction, point: Point | None) -> tuple[PricedDispatch | None, Flags]:
    """A valid result, if rejecting reaches one; and the orders that were rejected for a loss."""
    problem, clock = auction.problem, auction.clock
    removed = np.zeros(len(problem.switches), dtype=bool)
    with clock.step("reject"):
        point = point or auction.solve(ROUGH)
        while point is not None:
            loss, priced = judge(auction, point)
            if not loss.any():
                return (priced if priced is not None and is_valid(priced) else None), removed
            with clock.within(0.85):
                hurry = clock.out_of_time()
            removed |= worst_losers(auction.book, loss, hurry)
            banned = with_descendants(auction.book, removed)
            problem.select(problem.selection(point.values) & ~banned)
            point = auction.solve(ROUGH)
            if point is None and (choice := auction.choose(allowed=~banned)) is not None:
                point = choice.point
    return None, removed
