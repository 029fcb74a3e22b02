"""The best dispatch that is found with one price per zone and no accepted order at a loss."""

from typing import Any

import numpy as np

from ...tuning import TUNING
from ..results import Dispatch, PricedDispatch
from ..state import SearchState
from ..welfare.again import gap_of
from ..welfare.best import best_dispatch, once_more
from .beam.search import BeamSearch
from .exact import priced_search
from .exact.cuts import Cuts
from .exact.effort import Effort
from .exact.prove import prove
from .first import first_valid
from .reinsert import reinsert
from .reject import reject_losers


class UniformSearch:
    """welfare -> (prices -> reject)* -> beam search -> reinsertion -> the proof."""

    def __init__(self, state: SearchState) -> None:
        self.state, self._cuts = state, Cuts(state)
        self._removed = np.zeros(len(state.lp.switches), dtype=bool)
        self._invalid: PricedDispatch | None = None  # what is left where no valid result was found
        self._effort, self._proven = Effort(np.inf if state.options.exact else TUNING.proof_work), False

    def begin(self, start: Dispatch | None = None) -> None:
        """Reject the losers of `start`, or of the dispatch with the most welfare."""
        state = self.state
        if start is not None:
            return self._reject(start)
        with state.within(TUNING.first_choice_share), state.provisionally():
            start = best_dispatch(state)
        self._reject(start)
        if state.has_best and not self._removed.any():  # so the choice was no mere starting point
            with state.within(TUNING.first_choice_share):
                better = once_more(state, state.best.dispatch)
            if better is not state.best.dispatch:
                self._reject(better)
        return None

    def _reject(self, start: Dispatch) -> None:
        state = self.state
        with state.trial(start):
            valid, removed = reject_losers(state, start.point)
            if valid is None and not state.has_best:
                valid = self._invalid = first_valid(state, self._cuts)
        self._removed |= removed
        state.offer(valid)

    def go_on(self) -> None:
        """Improve on the best valid result."""
        state = self.state
        if state.has_best:
            if self._removed.any() or state.cut_short or state.altered:
                _improve(state)
            self._proven = prove(state, self._cuts, self._effort)

    @property
    def result(self) -> PricedDispatch:
        return self.state.best if self.state.has_best or self._invalid is None else self._invalid

    def figures(self) -> dict[str, Any]:
        """Those of the summary that only this search has."""
        return {
            "proven": self._proven,
            "removed": int((self._removed & ~self.result.standing.accepted).sum()),
        }


def _improve(state: SearchState) -> None:
    """A day that the proof does not reach goes on with more effort instead, for as long as that gains."""
    for effort in TUNING.efforts:
        before, beam = state.best.welfare, BeamSearch(state, effort)
        state.improve("beam search", beam.proposals())
        state.improve("reinsertion", reinsert(state, beam.searched, effort))
        in_vain = effort > 1 and state.best.welfare - before <= state.allowed_gap
        provable = state.book.nodes <= TUNING.proof_nodes and priced_search.applies(state)
        if in_vain or provable or state.tightening or not _is_open(state):
            return


def _is_open(state: SearchState) -> bool:
    """Whether more than the gap may yet be won, and there is time to try."""
    if state.is_best_possible or state.left <= 0:
        return False
    return gap_of(state, state.best.dispatch) > state.allowed_gap
