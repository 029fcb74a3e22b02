"""A first valid result where rejecting losers leads to none, as when a fixed exchange needs some blocks."""

import numpy as np

from clearrun.clearing.search.state import Auction, PricedDispatch
from clearrun.clearing.search.coupling.pun import PunConflict
from clearrun.clearing.search.uniform.exact import priced_search
from clearrun.clearing.search.uniform.exact.cuts import Cuts
from clearrun.clearing.search.uniform.judge import cap_ratios, is_valid, price
from clearrun.clearing.search.welfare.best import pure_solution

_MOST_PUN_MISSES = 3
_MOST_LATE_TRIALS = 50  # past the time limit


def first_valid(auction: Auction, cuts: Cuts) -> PricedDispatch:
    """Cut off invalid selections until one is valid. If none is, the dispatch of most welfare."""
    unbalanced: list[int] = []
    fallback, misses, late, exhausted = None, 0, 0, False
    with auction.clock.step("cuts"):
        cuts.in_order(None)
        while misses <= _MOST_PUN_MISSES and late < _MOST_LATE_TRIALS:
            late += auction.clock.out_of_time()
            cap_ratios(auction.problem, 1.0)
            if (choice := auction.choose()) is None:
                exhausted = True
                break
            priced = price(auction, choice.point)
            if priced is not None and is_valid(priced):
                return priced
            fallback = fallback or priced
            if priced is not None and not priced.standing.loss.any():
                unbalanced, misses = priced.unbalanced, misses + 1
            cuts.cut_off(choice, priced)
        if "cut" in auction.problem.rows:
            auction.problem.bound_rows(auction.problem.rows["cut"].at, -np.inf, np.inf)
        may_curtail = cuts.unsure > -np.inf and priced_search.applies(auction) and auction.clock.left > 0
        if may_curtail and (valid := priced_search.solve_priced(auction, -np.inf, []).valid) is not None:
            return valid
    if unbalanced:
        raise PunConflict(unbalanced)
    tried = "feasible selection of blocks and units" if exhausted else "selection that there was time to try"
    auction.clock.warnings.append(
        f"Every {tried} leaves an order at a loss. This is the dispatch with the most welfare."
    )
    cap_ratios(auction.problem, 1.0)
    return fallback or pure_solution(auction)
