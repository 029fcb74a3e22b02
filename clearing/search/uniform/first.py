"""A first valid result where rejecting losers leads to none, as when a fixed exchange needs some blocks."""

import numpy as np

from ...tuning import TUNING
from ..coupling.pun import PunConflict
from ..results import PricedDispatch
from ..state import SearchState
from ..welfare.best import pure_solution
from ..welfare.choose import choose
from .exact import priced_search
from .exact.cuts import Cuts
from .exact.effort import Effort
from .judge import price_uniform


def first_valid(state: SearchState, cuts: Cuts) -> PricedDispatch:
    """In the caller's trial, cut off selections until one is valid. Failing that, the best of them."""
    unbalanced: list[int] = []
    fallback, misses, late, exhausted = None, 0, 0, False
    with state.clock.step("cuts"):
        cuts.in_order(None)
        while misses <= TUNING.pun_misses and late < TUNING.late_trials:
            late += state.out_of_time()
            state.lp.cap_ratios(1.0)
            if (choice := choose(state)) is None:
                exhausted = True
                break
            priced = price_uniform(state, choice.point)
            if priced is not None and priced.valid:
                return priced
            fallback = fallback or priced
            if priced is not None and not priced.standing.loss.any():
                unbalanced, misses = priced.unbalanced, misses + 1
            cuts.cut_off(choice, priced)
        state.lp.lift_cuts()
        may_curtail = cuts.unsure > -np.inf and priced_search.applies(state) and state.left > 0
        if may_curtail:
            answer = priced_search.solve_priced(state, -np.inf, priced_search.Seen(), Effort(np.inf))
            if answer.valid is not None:
                return answer.valid
    if unbalanced:
        raise PunConflict(unbalanced)
    tried = "feasible selection of blocks and units" if exhausted else "selection that there was time to try"
    state.clock.warn(f"Every {tried} leaves an order at a loss. This is the dispatch with the most welfare.")
    state.lp.cap_ratios(1.0)
    return fallback or pure_solution(state)
