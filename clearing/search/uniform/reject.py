"""Reject paradoxically accepted blocks and units until none is left."""

import numpy as np

from ...arrays import Flags, Floats
from ...formulation.book import Book
from ...tuning import TUNING
from ..coupling.couple import solve
from ..problem.welfare import Point
from ..results import PricedDispatch
from ..state import SearchState
from ..welfare.choose import choose
from .judge import judge


def with_descendants(book: Book, chosen: Flags) -> Flags:
    """Of blocks and units."""
    count = len(book.blocks.ids)
    return np.concatenate([book.blocks.with_descendants(chosen[:count]), chosen[count:]])


def worst_losers(book: Book, loss: Floats, count: int = 1) -> Flags:
    """The `count` largest losers in euros of each zone, units before any block."""
    zone, losers = np.r_[book.blocks.zone, book.units.zone], np.flatnonzero(loss)
    losers = losers[np.lexsort([-loss[losers], losers < len(book.blocks.ids), zone[losers]])]
    chosen = np.zeros(len(loss), dtype=bool)
    chosen[losers] = np.arange(len(losers)) - zone[losers].searchsorted(zone[losers]) < count
    return chosen


def reject_losers(state: SearchState, start: Point) -> tuple[PricedDispatch | None, Flags]:
    """The valid result that this leads to, if any, and the orders rejected. In the caller's trial.

    One loser of each zone goes in a round. When time runs short, twice as many go in each.
    """
    problem, hurry_at = state.lp, max((1 - TUNING.reject_share) * state.left, 0)
    removed, count = np.zeros(len(problem.switches), dtype=bool), 1
    with state.clock.step("reject"):
        point = solve(state) if problem.has_outgrown(start) else start
        while point is not None:
            loss, priced = judge(state, point)
            if not loss.any():
                return priced if priced is not None and priced.valid else None, removed
            if state.out_of_time(hurry_at):
                count = min(2 * count, len(loss)) if state.left > 0 else len(loss)
            removed |= worst_losers(state.book, loss, count)
            banned = with_descendants(state.book, removed)
            problem.select(problem.selection(point.values) & ~banned)
            point = solve(state)
            if point is None:
                problem.cap_ratios(1.0)
                choice = choose(state, allowed=~banned)
                point = None if choice is None else choice.point
    return None, removed
