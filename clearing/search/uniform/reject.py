"""Reject paradoxically accepted blocks and units until none is left."""

from dataclasses import dataclass

import numpy as np

from clearrun.clearing.arrays import Flags, Floats
from clearrun.clearing.formulation.book import Book
from clearrun.clearing.search.coupling.couple import solve
from clearrun.clearing.search.problem.welfare import Point
from clearrun.clearing.search.results import PricedDispatch
from clearrun.clearing.search.state import SearchState
from clearrun.clearing.search.uniform.judge import cap_ratios, judge
from clearrun.clearing.search.welfare.choose import choose


@dataclass(frozen=True)
class Rejection:
    valid: PricedDispatch | None  # None if rejecting led nowhere
    removed: Flags  # the orders that were rejected for a loss
    hurried: bool  # time was short, so that more went at once than need have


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


def reject_losers(state: SearchState, start: Point, share: float) -> Rejection:
    """In the caller's trial, one loser of each zone a round.

    Once `share` of the time left is gone, twice as many go in each round.
    """
    problem = state.lp
    removed, count = np.zeros(len(problem.switches), dtype=bool), 1
    hurry_at, hurried = (1 - share) * state.left, False
    with state.clock.step("reject"):
        point = solve(state) if problem.has_outgrown(start) else start
        while point is not None:
            loss, priced = judge(state, point)
            if not loss.any():
                return Rejection(priced if priced is not None and priced.valid else None, removed, hurried)
            if state.left <= max(hurry_at, 0):
                count = min(2 * count, len(loss)) if state.left > 0 else len(loss)
            chosen = worst_losers(state.book, loss, count)
            hurried |= chosen.sum() > worst_losers(state.book, loss).sum()
            removed |= chosen
            banned = with_descendants(state.book, removed)
            problem.select(problem.selection(point.values) & ~banned)
            point = solve(state)
            if point is None:
                cap_ratios(problem, 1.0)
                choice = choose(state, allowed=~banned)
                point = None if choice is None else choice.point
    return Rejection(None, removed, hurried)
