"""The best dispatch that is found with one price per zone and no accepted order at a loss."""

from typing import Any

from clearrun.clearing.search.results import PricedDispatch
from clearrun.clearing.search.state import SearchState
from clearrun.clearing.search.uniform.beam.search import BeamSearch
from clearrun.clearing.search.uniform.exact import priced_search
from clearrun.clearing.search.uniform.exact.cuts import Cuts
from clearrun.clearing.search.uniform.exact.prove import prove
from clearrun.clearing.search.uniform.first import first_valid
from clearrun.clearing.search.uniform.judge import cap_ratios
from clearrun.clearing.search.uniform.reinsert import reinsert
from clearrun.clearing.search.uniform.reject import reject_losers
from clearrun.clearing.search.welfare.best import best_dispatch
from clearrun.clearing.search.welfare.choose import choose
from clearrun.clearing.tuning import TUNING


def uniform_solution(state: SearchState) -> tuple[PricedDispatch, dict[str, Any]]:
    """welfare -> (prices -> reject)* -> beam search -> reinsertion -> with `exact`, the proof.

    Also returns the summary's figures that only this search has.
    """
    cuts = Cuts(state)
    with state.within(TUNING.first_choice_share):
        start = best_dispatch(state)
    cut_short = state.cut_short
    with state.trial(start):
        rejection = reject_losers(state, start.point, TUNING.reject_share)
        first = rejection.valid or first_valid(state, cuts)
    if not state.offer(first):
        return first, {}
    state.take_up()
    if rejection.removed.any() or cut_short or state.altered:
        _improve(state)
    if (cut_short or rejection.hurried) and state.uses("second pass"):
        _second_pass(state)
    proven = state.options.exact and prove(state, cuts)
    return state.best, {
        "proven": proven,
        "removed": int((rejection.removed & ~state.best.standing.accepted).sum()),
    }


def _improve(state: SearchState) -> None:
    beam = BeamSearch(state)
    state.improve("beam search", beam.proposals())
    state.improve("reinsertion", reinsert(state, beam.searched))
    if (state.book.blocks.min_ratio < 1).any() and priced_search.applies(state) and not state.options.exact:
        state.improve("curtailing", priced_search.curtail(state))


def _second_pass(state: SearchState) -> None:
    """The first pass was rushed, to have a result at all. Go again until one is not, or time is up."""
    start, rushed, (to_choose, to_reject) = state.best.dispatch.point, True, TUNING.second_pass_shares
    while rushed and not state.is_best_possible and not state.out_of_time():
        state.take_up()
        rushed, proposal = False, None
        with state.optional(), state.trial(state.best.dispatch) as lp:
            cap_ratios(lp, 1.0)
            with state.within(1 - (1 - to_choose) * state.left / state.clock.limit):
                choice = choose(state, start=start)
            if choice is None:
                return
            start, rushed = choice.point, state.take_up()
            rejection = reject_losers(state, choice.point, to_reject)
            rushed, proposal = rushed or rejection.hurried, rejection.valid
        if state.offer(proposal):
            _improve(state)
