"""Win back welfare by trying paradoxically rejected blocks and units again.

Welfare is concave. So at any optimum's duals, no change of selection gains more than the orders coming in
could earn, less what those going out do earn. Most trials are skipped on that bound.
"""

from collections.abc import Iterator

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...formulation.book import Book
from ...formulation.orders.kind import Acceptance
from ...tuning import TUNING
from ..problem.welfare import Point
from ..results import PricedDispatch
from ..state import SearchState
from .reject import with_descendants
from .repair import try_selection


def reinsert(state: SearchState, searched: Flags, effort: int) -> Iterator[PricedDispatch]:
    """Try each order that would gain, most first. Ends after a pass with no gain, or when the time is up.

    Orders that the beam has `searched` get a second look, until too many of those have failed.
    """
    looks, moves, before = effort * TUNING.second_looks // state.book.nodes, _Moves(state), None
    failed: dict[int, float] = {}  # by order: what it would have gained when it was last tried in vain
    while state.best is not before:
        before, gains = state.best, moves.gains
        for order in np.argsort(-gains, kind="stable")[: (gains > state.allowed_gap).sum()].tolist():
            if state.is_best_possible or state.out_of_time():
                return
            if abs(moves.gains[order] - failed.get(order, -np.inf)) <= state.allowed_gap:
                continue
            if searched[order] and (looks <= 0 or not state.uses("second look")):
                continue
            if (proposal := moves.bring_in(order)) is None:
                failed[order], looks = moves.gains[order], looks - int(searched[order])
            else:
                yield proposal
                moves = _Moves(state)


def _could_earn(book: Book, duals: Floats) -> Floats:
    """The most euros that each block and unit could earn at these prices."""
    return np.concatenate([book.blocks.margin(duals) * book.hours, book.units.most_profit(duals)])


def _earns(book: Book, accepted: Acceptance, duals: Floats) -> Floats:
    """The euros that each unit, and each block with its descendants, would give up by leaving."""
    units = book.units
    steps = (duals[units.step_node] - units.step_price) * accepted.output * ~units.step_stop
    blocks = book.blocks.family_sum(book.blocks.margin(duals) * accepted.ratio) * book.hours
    return np.concatenate(
        [blocks, units.total(steps) * book.hours - units.fixed_term * units.scalable * accepted.on]
    )


class _Moves:
    """Changes to the best result."""

    def __init__(self, state: SearchState) -> None:
        self.state, self.book, self.best, self.goal = state, state.book, (best := state.best), state.goal
        book, duals = self.book, best.duals
        self.on = state.lp.selection(best.values)
        self.running = np.r_[best.state.ratio > 0, best.state.on]
        self.could, self.earns = _could_earn(book, duals), _earns(book, best.state, duals)

        # What each order could earn with its best rejected descendants.
        count, gains = len(book.blocks.ids), np.where(self.running, 0, self.could).tolist()
        for child, parent in book.blocks.links:
            gains[parent] += max(gains[child], 0.0)
        self.worthwhile = np.array(gains) > 0
        parent_runs = (book.blocks.parent < 0) | self.running[book.blocks.parent]
        self.gains = np.array(gains) * ~self.running * np.r_[parent_runs, best.standing.forgone[count:] > 0]

    def bring_in(self, order: int) -> PricedDispatch | None:
        """A better valid result with `order` in: alone, or in exchange for a competing order."""
        for selection, gain in self._entries(order):
            proposal, point = try_selection(self.state, selection, order, explore=True)
            if proposal is not None:
                return proposal
            for rival in self._rivals(order, selection, gain, point).tolist() * self.state.uses("swaps"):
                leaving = with_descendants(self.book, np.arange(len(selection)) == rival)
                if not leaving[order] and (
                    proposal := try_selection(self.state, selection & ~leaving, order)[0]
                ):
                    return proposal
        return None

    def _entries(self, order: int) -> Iterator[tuple[Flags, float]]:
        """Selections with the order in, and then with its descendants too. Its group makes way."""
        book, alone = self.book, np.arange(len(self.on)) == order
        family = with_descendants(book, alone)
        family &= ~with_descendants(book, family & ~alone & ~self.worthwhile)
        group = np.r_[book.blocks.group, np.full(len(book.units.ids), -1)]
        for entering in (alone, family) if family.sum() > 1 else (alone,):
            displaced = self.running & np.isin(group, group[entering & (group >= 0)])
            leaving = with_descendants(book, displaced)
            gain = float(self.could[entering].sum() - self.earns[displaced].sum())
            if self.gains[order] and gain > self.state.allowed_gap and not (leaving & entering).any():
                yield (self.on & ~leaving) | entering, gain

    def _rivals(self, order: int, selection: Flags, gain: float, crowded: Point | None) -> Ints:
        """The accepted orders most likely to make room. `crowded` is the optimum with nobody making any."""
        book, state = self.book, self.state
        near = self._overlapping(order)
        possible = self.running & selection & (state.lp.switches > 0)
        most = self.best.dispatch.point.objective + gain - self.earns
        possible &= gain - self.earns > state.allowed_gap
        short = np.zeros(len(most))
        if crowded is not None:
            then = _earns(book, state.lp.acceptance(crowded.values), crowded.prices)
            most = np.minimum(most, crowded.bound - then)
            near |= then < self.earns - state.allowed_gap
            # What the newcomer took from a rival's earnings is about what that rival's leaving gives it back.
            short = np.maximum(-_could_earn(book, crowded.prices)[order] - (self.earns - then), 0)
        rivals = np.flatnonzero(possible & near & (most >= self.goal))
        return np.asarray(rivals[np.lexsort([-most[rivals], short[rivals]])][: TUNING.rivals])

    def _overlapping(self, order: int) -> Flags:
        """The blocks and units that offer in a node where this one does."""
        profile, units, count = self.book.blocks.profile, self.book.units, len(self.book.blocks.ids)
        own = profile[[order]].indices if order < count else units.step_node[units.step_unit == order - count]
        nodes = np.zeros(self.book.nodes)
        nodes[own] = 1
        return np.asarray(np.r_[abs(profile) @ nodes, units.total(nodes[units.step_node])] > 0)
