"""What another choice of blocks and units could add to a dispatch, at its PUN volumes and patches.

The PUN search and the patches only follow a choice, so nothing bounds what they would make of another one.
With their outcome held, though, the welfare problem is a MILP again.
"""

import numpy as np

from ..coupling.couple import solve
from ..problem.welfare import Point
from ..results import Dispatch
from ..state import Ceiling, SearchState
from .choose import Choice, choose, relaxed_bound


def note_choice(state: SearchState, choice: Choice) -> None:
    """Keep the bound of a choice that was free, in the caller's trial."""
    known = state.ceilings.get(state.terms, Ceiling(np.inf))
    unfinished = state.cut_short or (
        state.provisional and choice.bound - choice.point.objective > state.allowed_gap
    )
    asked = np.inf if unfinished else state.allowed_gap
    state.ceilings[state.terms] = Ceiling(min(choice.bound, known.bound), asked)


def choose_again(state: SearchState, dispatch: Dispatch, share: float, resumed: bool = False) -> Point | None:
    """In the dispatch's trial: fix the binaries at a choice that gains more than the gap, if there is one.

    The search ends once that `share` of the time is gone. See `choose` for `resumed`.
    """
    known = state.ceilings.get(state.terms)
    if known is not None and known.asked <= 1.001 * state.allowed_gap:
        return None
    with state.within(share):
        if state.out_of_time() or (start := _unrationed(state, dispatch)) is None:
            return None
        if known is not None and known.bound - start.objective <= state.allowed_gap:
            return None
        unfinished = state.cut_short or all(each.asked == np.inf for each in state.ceilings.values())
        state.take_up()
        if (choice := choose(state, start=start, resumed=resumed or unfinished)) is None:
            return None
    note_choice(state, choice)
    # With the gain, the choice is within the gap of the bound. Without it, the start may be so too.
    worth = choice.bound - start.objective > state.allowed_gap
    return choice.point if worth and choice.point.objective > start.objective + state.least_gain else None


def gap_of(state: SearchState, dispatch: Dispatch) -> float:
    """The most euros that any other choice could add. Infinite if there is no time to find out."""
    with state.optional(), state.trial(dispatch) as lp:
        if (start := _unrationed(state, dispatch)) is not None:
            if (terms := state.terms) not in state.ceilings:
                lp.cap_ratios(1.0)
                lp.lift_cuts()
                state.ceilings[terms] = Ceiling(relaxed_bound(state, start))
            return max(state.ceilings[terms].bound - start.objective, 0.0)
    return np.inf


def _unrationed(state: SearchState, dispatch: Dispatch) -> Point | None:
    """The dispatch's optimum without the adequacy patch, which no other choice is held to."""
    if not state.lp.guaranteed.any():
        return dispatch.point
    state.lp.guarantee(0 * state.lp.guaranteed)
    return solve(state)
