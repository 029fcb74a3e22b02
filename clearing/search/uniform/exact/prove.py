"""Go on until the best valid result is proven. The default stops at a count of work, and `exact` does not."""

import numpy as np

from ....tuning import TUNING
from ...state import SearchState
from ...welfare.choose import choose
from ..judge import price_uniform
from . import priced_search
from .cuts import Cuts
from .effort import Effort, work_of
from .trim import trim


def prove(state: SearchState, cuts: Cuts, effort: Effort) -> bool:
    """Returns whether `exact` has proven the best result."""
    if not state.options.exact:
        if state.book.nodes <= TUNING.proof_nodes and not state.is_best_possible and state.uses("proof"):
            _search(state, cuts, effort, 0 if cuts.heuristic else TUNING.early_cuts)
        return False
    state.take_up()  # a proof makes up for whatever the first search left undone
    exhausted = _search(state, cuts, effort, np.inf)
    if cuts.heuristic:
        state.clock.warn(
            "With PUN orders or a flow-based patch, `exact` searches further but proves nothing."
        )
        return False
    state.tighten(np.inf, state.best.welfare)
    if exhausted and cuts.unsure > state.best.welfare + state.allowed_gap and not state.is_best_possible:
        state.clock.warn(
            "No other selection of blocks and units is better as it stands. But on this day `exact` cannot "
            "rule out one that becomes valid once a curtailable block is cut further, so it is not proven."
        )
    return state.is_best_possible


def _search(state: SearchState, cuts: Cuts, effort: Effort, rounds: float) -> bool:
    """By one model that holds the prices, where the day allows it. Otherwise, or after it, by cuts.

    True if those leave no selection to try.
    """
    exhausted = False
    with state.clock.step("cuts"):
        if priced_search.applies(state):
            # The priced model grows with the zones. There, and among scalable units, a few cuts mostly do.
            cuts_first = state.book.nodes > TUNING.many_nodes or state.book.units.scalable.any()
            if cuts_first and state.uses("early cuts"):
                with state.optional():
                    _with_cuts(state, cuts, effort, early := min(rounds, TUNING.early_cuts))
                    rounds -= early
            shares = state.options.exact and not cuts.monotone
            with state.within(TUNING.relaxed_proof_share if shares else 1.0), state.optional():
                _with_prices(state, effort)
            if shares:
                state.take_up()
        with state.optional():
            exhausted = _with_cuts(state, cuts, effort, rounds)
    return exhausted


def _with_prices(state: SearchState, effort: Effort) -> None:
    seen = priced_search.Seen([state.best.values[state.lp.at("curve")]])
    for _ in range(TUNING.priced_refinements):
        if state.is_best_possible or state.out_of_time():
            return
        before, ruled_out = state.bound, len(seen.selections)
        with state.trial(state.best.dispatch):
            answer = priced_search.solve_priced(state, state.best.welfare + state.least_gain, seen, effort)
        state.offer(answer.valid)
        state.tighten(answer.bound, state.best.welfare)
        refined = state.lp.curves.sloped.any() and (answer.valid is not None or state.bound != before)
        if not refined and len(seen.selections) == ruled_out:
            return


def _with_cuts(state: SearchState, cuts: Cuts, effort: Effort, rounds: float) -> bool:
    """Cut off each invalid selection and solve again, as EUPHEMIA does. True if none is left to try."""
    while rounds and not (state.is_best_possible or state.cut_short or state.out_of_time()):
        if not effort.affords(work_of(state.lp.program) * len(state.lp.switches)):
            break
        rounds -= 1
        with state.trial(state.best.dispatch) as lp:
            lp.cap_ratios(1.0)
            choice = choose(state, start=cuts.in_order(state.best.dispatch.point))
            done = choice is None or choice.bound <= state.best.dispatch.point.objective + state.allowed_gap
            if choice is not None and not done:
                state.offer(priced := price_uniform(state, choice.point))
                if not (done := priced is not None and priced.valid):
                    if priced is not None and not cuts.heuristic:
                        state.offer(trim(state, priced))
                    cuts.cut_off(choice, priced)
        if not cuts.heuristic:
            state.tighten(max(-np.inf if choice is None else choice.bound, cuts.unsure), state.best.welfare)
        if done:
            return not state.cut_short
    return state.is_best_possible
