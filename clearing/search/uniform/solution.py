"""The best dispatch that is found with one price per zone and no accepted order at a loss."""

from typing import Any

from ...tuning import TUNING
from ..results import PricedDispatch
from ..state import SearchState
from ..welfare.best import best_dispatch
from .beam.search import BeamSearch
from .exact import priced_search
from .exact.cuts import Cuts
from .exact.prove import prove
from .first import first_valid
from .reinsert import reinsert
from .reject import reject_losers


def uniform_solution(state: SearchState) -> tuple[PricedDispatch, dict[str, Any]]:
    """welfare -> (prices -> reject)* -> beam search -> reinsertion -> with `exact`, the proof.

    Also returns the summary's figures that only this search has.
    """
    cuts = Cuts(state)
    with state.within(TUNING.first_choice_share):
        start = best_dispatch(state)
    with state.trial(start):
        valid, removed = reject_losers(state, start.point)
        first = valid or first_valid(state, cuts)
    if not state.offer(first):
        return first, {}
    if removed.any() or state.cut_short or state.altered:
        _improve(state)
    proven = state.options.exact and prove(state, cuts)
    return state.best, {"proven": proven, "removed": int((removed & ~state.best.standing.accepted).sum())}


def _improve(state: SearchState) -> None:
    beam = BeamSearch(state)
    state.improve("beam search", beam.proposals())
    state.improve("reinsertion", reinsert(state, beam.searched))
    if (state.book.blocks.min_ratio < 1).any() and priced_search.applies(state) and not state.options.exact:
        state.improve("curtailing", priced_search.curtail(state))
