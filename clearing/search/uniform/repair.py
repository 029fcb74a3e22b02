"""Try another selection against the best result, rejecting a few orders that lose in it."""

import numpy as np

from clearrun.clearing.arrays import Flags
from clearrun.clearing.search.coupling.couple import solve
from clearrun.clearing.search.problem.welfare import Point
from clearrun.clearing.search.results import PricedDispatch
from clearrun.clearing.search.state import SearchState
from clearrun.clearing.search.uniform.judge import cap_ratios, judge
from clearrun.clearing.search.uniform.reject import with_descendants, worst_losers
from clearrun.clearing.tuning import TUNING


def try_selection(
    state: SearchState, selection: Flags, keep: int | None = None, explore: bool = False
) -> tuple[PricedDispatch | None, Point | None]:
    """A better result, if there is one with `keep` in it; and the optimum of the selection as it stands.

    It has the patches and the PUN demand of the best. Unless asked to `explore`, a solve ends as soon as
    it cannot beat that.
    """
    with state.trial(state.best.dispatch) as lp:
        cap_ratios(lp, 1.0)
        lp.select(selection)
        first = point = solve(state, at_least=-np.inf if explore else state.goal)
        for repairs_left in reversed(range(TUNING.repairs + 1)):
            if point is None or point.bound < state.goal:
                break
            loss, priced = judge(state, point)
            if not loss.any():
                return priced if state.improves(priced) else None, first
            leaving = with_descendants(state.book, worst_losers(state.book, loss))
            if not repairs_left or (keep is not None and (loss[keep] or leaving[keep])):
                break
            lp.select(lp.selection(point.values) & ~leaving)
            point = solve(state, at_least=state.goal)
    return None, first
