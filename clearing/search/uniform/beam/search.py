"""Search each region's sketch with ever wider beams, and solve in full only the best that they find."""

import numpy as np

from clearrun.clearing.arrays import Flags
from clearrun.clearing.search.uniform.repair import Incumbent
from clearrun.clearing.search.uniform.beam.beam import Beam, Found, Style
from clearrun.clearing.search.uniform.beam.relaxation import Relaxation
from clearrun.clearing.search.uniform.beam.surrogate import Sketch, price_areas, regions, sketch

# No one style suits every day. Narrow beams come first, since each gain narrows the search of the next.
STYLES = (
    Style(width=100, aversion=10, bulk=5),
    Style(width=400, aversion=10, bulk=2),
    Style(width=1000, aversion=10, bulk=100),
    Style(width=2000, aversion=3, bulk=5),
    Style(width=2000, aversion=30, bulk=20),
    Style(width=2000, aversion=5, bulk=1),
    Style(width=4000, aversion=6, bulk=10),
)
_WORK = 25_000_000  # prices looked up on a whole day: a count, so that the result does not depend on speed
_MOST_TRIALS = 3  # of one beam's selections
_MOST_MISSES = 6  # trials on a whole day that the full model does not bear out


def move_several(search: Incumbent) -> Flags:
    """The regions with most at stake go first, and share the work in proportion.

    Returns the blocks and units that were searched on a sketch which the full model never contradicted.
    """
    auction = search.auction
    with auction.clock.step("reinsert"):
        found = regions(auction.problem, search.best, price_areas(auction.problem, search.best))
        stakes = sorted((pair for pair in found if pair[1] > auction.allowed_gap), key=lambda pair: -pair[1])
        mover = _Mover(search)
        for place, (within, stake) in enumerate(stakes):
            mover.improve(within, mover.work * stake / sum(rest for _, rest in stakes[place:]))
    return mover.searched


class _Mover:
    def __init__(self, search: Incumbent) -> None:
        self.search, self.auction = search, search.auction
        # The more zones, the less a sketch knows, and the less a wide search of it is worth.
        self.work, self.misses = _WORK / len(self.auction.book.zones) ** 0.5, 0
        self.searched = np.zeros(len(self.auction.problem.switches), dtype=bool)
        self.tried: set[bytes] = set()

    def improve(self, within: Flags, allowance: float) -> None:
        search, auction, problem = self.search, self.auction, self.auction.problem
        relaxation, floor = None, self.work - allowance
        for style in STYLES:
            spent = self.work <= floor or self.misses >= _MOST_MISSES
            if spent or search.is_best_possible or auction.clock.out_of_time():
                return
            if relaxation is None:
                if (model := sketch(problem, search.best, price_areas(problem, search.best), within)) is None:
                    return
                relaxation = Relaxation(model)
            if (duals := relaxation.duals) is None:
                return
            least = auction.allowed_gap / 10 / auction.book.hours
            found = Beam(relaxation, duals, least).run(style, auction.clock.out_of_time)
            self.work -= found.work
            taken = self._take(relaxation.sketch, found)
            self.searched[relaxation.sketch.covered] = taken or not len(found.gains)
            if taken:
                relaxation = None
            elif found.complete or len(found.gains):
                return

    def _take(self, model: Sketch, found: Found) -> bool:
        """Whether one of the best selections holds in full, if need be after rejecting a few losers."""
        search = self.search
        for on in found.selections[:_MOST_TRIALS]:
            selection = search.selection
            changed = np.flatnonzero(on != model.on)
            selection[model.blocks[changed]] = on[changed]
            if selection.tobytes() not in self.tried and self.misses < _MOST_MISSES:
                self.tried.add(selection.tobytes())
                if search.repair(search.solve(selection, search.goal)):
                    return True
                self.misses += 1
        return False
