"""The dispatch of most welfare, and its prices."""

import numpy as np

from ...arrays import PRICE_TOLERANCE
from ...tuning import TUNING
from ..coupling.couple import couple, solve
from ..coupling.intuitive import take_back
from ..coupling.pun import PunConflict
from ..pricing.price import price
from ..problem.conflict import conflict
from ..problem.welfare import Point
from ..results import Dispatch, PricedDispatch
from ..state import SearchState
from .again import choose_again, note_choice
from .choose import choose


def pure_solution(state: SearchState, start: Dispatch | None = None) -> PricedDispatch:
    """The priced dispatch that a design then settles. `start` is the `best_dispatch`, if it is known."""
    with state.no_finer_than_usual(_may_alter(state)):
        dispatch, failures = start or best_dispatch(state, valid=True), 0
        with state.trial(dispatch):
            # At full precision, the patch or the PUN search may need other binaries.
            while (priced := price(state, dispatch.point)) is None:
                if (failures := failures + 1) > TUNING.pun_misses and len(state.book.pun_nodes):
                    raise PunConflict(state.pun.forced)
                dispatch = _first_dispatch(state)
        priced = improved(state, priced)
    return improved(state, priced)


def improved(state: SearchState, priced: PricedDispatch) -> PricedDispatch:
    """Choose the binaries again at a result's own PUN volumes and patches, for as long as that gains."""
    for share in TUNING.later_choices:
        with state.optional(), state.trial(priced.dispatch):
            # A choice that was good enough at other PUN volumes needs a new bound more than a new dive.
            searched = min((each.asked for each in state.ceilings.values()), default=np.inf)
            point = choose_again(state, priced.dispatch, share, searched <= 1.001 * state.allowed_gap)
            better = point and price(state, point)
            if point and not (better and better.welfare > priced.welfare):
                part = _in_part(state, priced.dispatch, point)
                with state.trial(part):
                    better = None if part is priced.dispatch else price(state, part.point)
            if better and better.welfare > priced.welfare:
                state.note((priced := better).welfare)
                continue
        break
    return priced


def best_dispatch(state: SearchState, valid: bool = False) -> Dispatch:
    """Choose the binaries and couple. If that changes the problem, choose once more.

    `valid` says that the design can settle any dispatch, so that each counts as a result.
    """
    with state.no_finer_than_usual(_may_alter(state)):
        dispatch, usual = _chosen_twice(state, valid), state.allowed_gap
    return once_more(state, dispatch, valid) if usual > state.allowed_gap and not valid else dispatch


def once_more(state: SearchState, first: Dispatch, valid: bool = False) -> Dispatch:
    """`first`, or a better dispatch from choosing again at its PUN volumes and patches."""
    with state.optional(), state.trial(first):
        with state.provisionally(valid):  # the result is yet to be `improved`
            point = choose_again(state, first, TUNING.later_choices[0])
        second = point and couple(state, point, TUNING.rough, patient=False)
        if point and not (second and second.welfare > first.welfare):
            second = _in_part(state, first, point)
        if second and second.welfare > first.welfare:
            state.note(second.welfare if valid else None)
            return second
    return first


def _in_part(state: SearchState, best: Dispatch, choice: Point) -> Dispatch:
    """Of a choice whose gain was lost to new patches or PUN volumes, take each zone's changes that gain."""
    lp, zones = state.lp, np.r_[state.book.blocks.zone, state.book.units.zone]
    wanted = lp.selection(choice.values)
    changed = np.unique(zones[wanted != lp.selection(best.point.values)])
    for zone in changed if len(changed) > 1 else ():
        with state.optional(), state.trial(best):
            lp.select(np.where(zones == zone, wanted, lp.selection(best.point.values)))
            point = solve(state, at_least=best.point.objective + state.least_gain)
            tried = point and couple(state, point, TUNING.rough, patient=False)
            if tried and tried.welfare > best.welfare:
                best = tried
    return best


def _chosen_twice(state: SearchState, valid: bool) -> Dispatch:
    with state.trial():
        first = _first_dispatch(state, valid)
    return once_more(state, first, valid) if _may_alter(state) and state.uses("second choice") else first


def _may_alter(state: SearchState) -> bool:
    """Whether the day has a PUN to search, or flow-based exchanges that may need the intuitive patch.

    What those cost depends on the first choice, by more than any gap. So on such a day a smaller gap
    does not begin afresh, but goes on from the usual result.
    """
    meshed = state.options.flow_based == "intuitive" and state.book.network.lines.flow_based.any()
    return bool(meshed or len(state.book.pun_nodes))


def _first_dispatch(state: SearchState, valid: bool = False) -> Dispatch:
    """Choose and couple, in the caller's trial. Where that needs other binaries, choose again."""
    has_pun, may_alter, attempt = len(state.book.pun_nodes) > 0, _may_alter(state), 0
    tolerance = PRICE_TOLERANCE if valid and not may_alter else TUNING.rough  # whether it is the result
    while True:
        searched = has_pun and state.bound is not None
        with state.within(TUNING.first_choice_share if may_alter else 1.0), state.provisionally(may_alter):
            choice = choose(state, valid=valid and not may_alter)
            while choice is None and take_back(state.lp):
                choice = choose(state)
            if choice is None:
                raise PunConflict(state.pun.forced) if searched else conflict(state.lp)
            note_choice(state, choice)
        # If even the MILP needs rejected PUN demand, only the search can still help, by accepting it.
        patient = attempt >= TUNING.pun_choices // 2 or state.pun.needs_rejected(choice.point)
        began = state.clock.elapsed
        if (dispatch := couple(state, choice.point, tolerance, patient=patient)) is not None:
            state.keep_back(2 * (state.clock.elapsed - began) * (tolerance > PRICE_TOLERANCE))  # to price it
            state.note(dispatch.welfare if valid else None)
            return dispatch
        # Patches alone come to an end, since each failure has added one.
        if (attempt := attempt + 1) > TUNING.pun_choices and has_pun:
            raise PunConflict(state.pun.forced)
