"""The dispatch of most welfare, and its prices."""

from ...tuning import TUNING
from ..coupling.couple import couple
from ..coupling.intuitive import take_back
from ..coupling.pun import PunConflict
from ..pricing.price import price
from ..problem.conflict import conflict
from ..results import Dispatch, PricedDispatch
from ..state import SearchState
from .choose import choose


def pure_solution(state: SearchState) -> PricedDispatch:
    """The priced dispatch that a design then settles."""
    dispatch, failures = best_dispatch(state, valid=True), 0
    with state.trial(dispatch):
        # At full precision, the patch or the PUN search may need other binaries.
        while (priced := price(state, dispatch.point)) is None:
            if (failures := failures + 1) > TUNING.pun_misses and len(state.book.pun_nodes):
                raise PunConflict(state.pun.forced)
            dispatch = _first_dispatch(state)
    return priced


def best_dispatch(state: SearchState, valid: bool = False) -> Dispatch:
    """Choose the binaries and couple. If that changes the problem, choose once more: more do not settle.

    `valid` says that the design can settle any dispatch, so that each counts as a result.
    """
    with state.trial():
        first = _first_dispatch(state, valid)
    unfinished = _may_alter(state) and state.gap > state.allowed_gap  # it had only a share of the time
    if not (unfinished or (state.altered and state.uses("second choice"))) or state.out_of_time():
        return first
    state.take_up()
    with state.optional(), state.trial(first):
        with state.within(TUNING.second_choice_share):
            choice = choose(state, start=first.point, resumed=unfinished)
        if choice and choice.point.objective > first.point.objective + state.allowed_gap * (not unfinished):
            second = couple(state, choice.point, TUNING.rough, patient=False)
            if second is not None and second.welfare > first.welfare:
                state.note(second.welfare if valid else None)
                return second
    return first


def _may_alter(state: SearchState) -> bool:
    """Whether the day has a PUN to search, or flow-based exchanges that may need the intuitive patch."""
    meshed = state.options.flow_based == "intuitive" and state.book.network.lines.flow_based.any()
    return bool(meshed or len(state.book.pun_nodes))


def _first_dispatch(state: SearchState, valid: bool = False) -> Dispatch:
    """Choose and couple, in the caller's trial. Where that needs other binaries, choose again."""
    has_pun, may_alter, attempt = len(state.book.pun_nodes) > 0, _may_alter(state), 0
    while True:
        searched = has_pun and state.bound is not None
        with state.within(TUNING.first_choice_share if may_alter else 1.0):
            choice = choose(state, valid=valid and not may_alter)
            while choice is None and take_back(state.lp):
                choice = choose(state)
        if choice is None:
            raise PunConflict(state.pun.forced) if searched else conflict(state.lp)
        # If even the MILP needs rejected PUN demand, only the search can still help, by accepting it.
        patient = attempt >= TUNING.pun_choices // 2 or state.pun.needs_rejected(choice.point)
        began = state.clock.elapsed
        if (dispatch := couple(state, choice.point, TUNING.rough, patient=patient)) is not None:
            state.keep_back(2 * (state.clock.elapsed - began))  # pricing couples once more
            state.note(dispatch.welfare if valid else None)
            return dispatch
        # Patches alone come to an end, since each failure has added one.
        if (attempt := attempt + 1) > TUNING.pun_choices and has_pun:
            raise PunConflict(state.pun.forced)
