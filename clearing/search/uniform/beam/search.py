"""Search each region's surrogate model with ever wider beams, and solve in full only their best."""

from collections.abc import Iterator

import numpy as np

from ....arrays import Flags
from ....tuning import TUNING
from ...results import PricedDispatch
from ...state import SearchState
from ..repair import try_selection
from .beam import Beam, Found
from .relaxation import Relaxation
from .surrogate import Surrogate, price_areas, regions, surrogate


class BeamSearch:
    """`searched` has the orders that were in a surrogate which the full model never contradicted."""

    def __init__(self, state: SearchState, effort: int) -> None:
        self.state = state
        self.searched = np.zeros(len(state.lp.switches), dtype=bool)
        # The more zones, the less a surrogate knows, and the less a wide search of it is worth.
        self._work = effort * TUNING.beam_work / len(state.book.zones) ** 0.5
        self._misses_left = effort * TUNING.beam_misses
        self._tried: set[bytes] = set()

    def proposals(self) -> Iterator[PricedDispatch]:
        """The regions with most at stake go first, and share the work in proportion."""
        state = self.state
        found = regions(state.lp, state.best, price_areas(state.lp, state.best))
        stakes = sorted((pair for pair in found if pair[1] > state.allowed_gap), key=lambda pair: -pair[1])
        for place, (within, stake) in enumerate(stakes):
            yield from self._region(
                within, self._work * (1 - stake / sum(rest for _, rest in stakes[place:]))
            )

    def _region(self, within: Flags, work_to_leave: float) -> Iterator[PricedDispatch]:
        state, lp, relaxation = self.state, self.state.lp, None
        for style in TUNING.beams:
            spent = self._work <= work_to_leave or not self._misses_left
            if spent or state.is_best_possible or state.out_of_time():
                return
            if relaxation is None:
                if (model := surrogate(lp, state.best, price_areas(lp, state.best), within)) is None:
                    return
                relaxation = Relaxation(model)
            if (duals := relaxation.duals) is None:
                return
            least = state.allowed_gap / 10 / state.book.hours
            found = Beam(relaxation, duals, least).run(style, state.out_of_time)
            self._work -= found.work
            proposal = self._borne_out(relaxation.surrogate, found)
            self.searched[relaxation.surrogate.covered] = proposal is not None or not len(found.gains)
            if proposal is not None:
                yield proposal
                relaxation = None
            elif found.complete or len(found.gains):
                return

    def _borne_out(self, model: Surrogate, found: Found) -> PricedDispatch | None:
        """The first of the best selections that holds in full, if need be after rejecting a few losers."""
        for on in found.selections[: TUNING.beam_trials]:
            selection = self.state.lp.selection(self.state.best.values)
            changed = np.flatnonzero(on != model.on)
            selection[model.blocks[changed]] = on[changed]
            if selection.tobytes() not in self._tried and self._misses_left:
                self._tried.add(selection.tobytes())
                if (proposal := try_selection(self.state, selection)[0]) is not None:
                    return proposal
                self._misses_left -= 1
        return None
