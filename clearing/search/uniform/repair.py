"""Try another selection against the best result, rejecting a few orders that lose in it."""

import numpy as np

from ...arrays import Flags
from ...tuning import TUNING
from ..coupling.couple import solve
from ..problem.welfare import Point
from ..results import PricedDispatch
from ..state import SearchState
from .judge import judge
from .reject import with_descendants, worst_losers


def try_selection(
    state: SearchState, selection: Flags, keep: int | None = None, explore: bool = False
) -> tuple[PricedDispatch | None, Point | None]:
    """A better result, if there is one with `keep` in it; and the optimum of the selection as it stands.

    It has the patches and the PUN demand of the best. Unless asked to `explore`, a solve ends as soon as
    it cannot beat that.
    """
    with state.trial(state.best.dispatch) as lp:
        lp.cap_ratios(1.0)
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
