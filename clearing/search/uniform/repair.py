"""The best valid result so far, and trials of other selections against it."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from clearrun.clearing.arrays import Flags
from clearrun.clearing.search.problem.welfare import ROUGH, Point
from clearrun.clearing.lp.solver import SolverError
from clearrun.clearing.search.state import Auction, PricedDispatch
from clearrun.clearing.search.uniform.judge import cap_ratios, is_valid, judge
from clearrun.clearing.search.uniform.reject import with_descendants, worst_losers

_MOST_REPAIRS = 3


class Incumbent:
    def __init__(self, auction: Auction, first: PricedDispatch) -> None:
        self.auction, self.best = auction, first
        auction.clock.valid_result(first.welfare)

    @property
    def selection(self) -> Flags:
        return self.auction.problem.selection(self.best.network.values)

    @property
    def goal(self) -> float:
        """The objective that a trial must reach."""
        return self.best.dispatch.point.objective + self.auction.allowed_gap / 100

    @property
    def is_best_possible(self) -> bool:
        bound = self.auction.bound
        return bound is not None and bound - self.best.welfare <= self.auction.allowed_gap

    @contextmanager
    def safely(self) -> Iterator[None]:
        """For work that can only improve on the result: the time limit or a solver's failure just ends it."""
        try:
            with self.auction.clock.may_stop():
                yield
        except SolverError as error:
            self.auction.clock.warn_once(f"A part of the search for a better result was skipped: {error}.")

    def offer(self, priced: PricedDispatch | None) -> bool:
        """Keep a result if it is valid and better."""
        least = self.best.welfare + self.auction.allowed_gap / 100
        if priced is None or not is_valid(priced) or priced.welfare <= least:
            return False
        self.best = priced
        self.auction.clock.valid_result(priced.welfare)
        return True

    def solve(self, selection: Flags, at_least: float = -np.inf) -> Point | None:
        """Another selection, with the patch and the PUN demand of the best."""
        self.auction.go_back(self.best.dispatch)
        cap_ratios(self.auction.problem, 1.0)
        self.auction.problem.select(selection)
        return self.auction.solve(ROUGH, at_least)

    def repair(self, point: Point | None, keep: int | None = None) -> bool:
        """Offer the result at `point`, after rejecting a few orders that lose there, but not `keep`."""
        auction = self.auction
        for repairs_left in reversed(range(_MOST_REPAIRS + 1)):
            if point is None:
                break
            loss, priced = judge(auction, point)
            if not loss.any():
                return self.offer(priced)
            leaving = with_descendants(auction.book, worst_losers(auction.book, loss))
            if not repairs_left or (keep is not None and (loss[keep] or leaving[keep])):
                break
            auction.problem.select(auction.problem.selection(point.values) & ~leaving)
            point = auction.solve(ROUGH, self.goal)
        return False
