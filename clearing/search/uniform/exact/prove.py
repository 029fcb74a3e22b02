"""Go on until the best valid result is proven, or the time is up."""

import numpy as np

from ....arrays import Floats
from ....tuning import TUNING
from ...state import SearchState
from ...welfare.choose import choose
from ..judge import cap_ratios, price_uniform
from . import priced_search
from .cuts import Cuts
from .trim import trim


def prove(state: SearchState, cuts: Cuts) -> bool:
    """By one model that holds the prices, where the day allows it. Otherwise, or after it, by cuts."""
    exhausted = False
    state.take_up()  # a proof makes up for whatever the first search left undone
    with state.clock.step("cuts"):
        if priced_search.applies(state) and state.book.nodes > TUNING.many_nodes and state.uses("early cuts"):
            with state.optional():  # the priced model grows with the zones, and a few cuts mostly do
                _with_cuts(state, cuts, TUNING.early_cuts)
        if priced_search.applies(state):
            with state.within(1.0 if cuts.monotone else TUNING.relaxed_proof_share), state.optional():
                _with_prices(state)
            if not cuts.monotone:
                state.take_up()
        with state.optional():
            exhausted = _with_cuts(state, cuts)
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


def _with_prices(state: SearchState) -> None:
    seen: list[Floats] = [state.best.values[state.lp.at("curve")]]
    for _ in range(TUNING.priced_refinements if state.lp.curves.sloped.any() else 1):
        if state.is_best_possible or state.out_of_time():
            return
        before = state.bound
        with state.trial(state.best.dispatch):
            answer = priced_search.solve_priced(state, state.best.welfare + state.least_gain, seen)
        state.offer(answer.valid)
        state.tighten(answer.bound, state.best.welfare)
        if answer.valid is None and state.bound == before:
            return


def _with_cuts(state: SearchState, cuts: Cuts, rounds: float = np.inf) -> bool:
    """Cut off each invalid selection and solve again, as EUPHEMIA does. True if none is left to try."""
    while rounds and not (state.is_best_possible or state.cut_short or state.out_of_time()):
        rounds -= 1
        with state.trial(state.best.dispatch) as lp:
            cap_ratios(lp, 1.0)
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
