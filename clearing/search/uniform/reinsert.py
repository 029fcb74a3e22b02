"""Win back welfare by trying paradoxically rejected blocks and units again.

Welfare is concave. So at any optimum's duals, no change of selection gains more than the orders coming in
could earn, less what those going out do earn. Most trials are skipped on that bound.
"""

from collections.abc import Iterator

import numpy as np

from clearrun.clearing.arrays import Flags, Floats, Ints
from clearrun.clearing.search.problem.welfare import Point
from clearrun.clearing.formulation.book import Book
from clearrun.clearing.formulation.orders.kind import Acceptance
from clearrun.clearing.search.uniform.repair import Incumbent
from clearrun.clearing.search.uniform.reject import with_descendants

_MOST_RIVALS = 3
_SECOND_LOOKS = 2_500  # times the nodes of the day, which a trial's time grows with


def reinsert(search: Incumbent, searched: Flags) -> None:
    """Try each order that would gain, most first. Ends after a pass with no gain, or when the time is up.

    Orders that were `searched` on merged curves get a second look, until too many of those have failed.
    """
    auction = search.auction
    looks = _SECOND_LOOKS // auction.book.nodes
    with auction.clock.step("reinsert"):
        trials = _Trials(search)
        failed: dict[int, float] = {}  # by order: what it would have gained when it was last tried in vain
        before = None
        while search.best is not before:
            before, gains = search.best, trials.gains
            for order in np.argsort(-gains, kind="stable")[: (gains > auction.allowed_gap).sum()].tolist():
                if search.is_best_possible or auction.clock.out_of_time():
                    return
                if abs(trials.gains[order] - failed.get(order, -np.inf)) <= auction.allowed_gap:
                    continue
                if searched[order] and looks <= 0:
                    continue
                with search.safely():
                    trials.bring_in(order)
                if search.best is trials.best:
                    failed[order], looks = trials.gains[order], looks - int(searched[order])
                else:
                    trials = _Trials(search)


def _could_earn(book: Book, duals: Floats) -> Floats:
    """The most euros that each block and unit could earn at these prices."""
    return np.concatenate([book.blocks.margin(duals) * book.hours, book.units.most_profit(duals)])


def _earns(book: Book, state: Acceptance, duals: Floats) -> Floats:
    """The euros that each unit, and each block with its descendants, would give up by leaving."""
    units = book.units
    steps = (duals[units.step_node] - units.step_price) * state.output * ~units.step_stop
    blocks = book.blocks.family_sum(book.blocks.margin(duals) * state.ratio) * book.hours
    return np.concatenate(
        [blocks, units.total(steps) * book.hours - units.fixed_term * units.scalable * state.on]
    )


class _Trials:
    """Changes to one valid result."""

    def __init__(self, search: Incumbent) -> None:
        auction, best = search.auction, search.best
        self.search, self.auction, self.best, self.book = search, auction, best, auction.book
        book, duals = self.book, best.network.prices.duals[: auction.book.nodes]
        self.on = search.selection
        self.running = np.r_[best.state.ratio > 0, best.state.on]
        self.could, self.earns = _could_earn(book, duals), _earns(book, best.state, duals)
        self.goal = search.goal

        # What each order could earn with its best rejected descendants.
        count, gains = len(book.blocks.ids), np.where(self.running, 0, self.could).tolist()
        for child, parent in book.blocks.links:
            gains[parent] += max(gains[child], 0.0)
        self.worthwhile = np.array(gains) > 0
        parent_runs = (book.blocks.parent < 0) | self.running[book.blocks.parent]
        self.gains = np.array(gains) * ~self.running * np.r_[parent_runs, best.standing.forgone[count:] > 0]

    def bring_in(self, order: int) -> None:
        """Look for a better valid result with `order` in: alone, or in exchange for a competing order."""
        search = self.search
        for selection, gain in self._entries(order):
            point = search.solve(selection)
            if point is not None and point.bound >= self.goal and search.repair(point, order):
                return
            for rival in self._rivals(order, selection, gain, point).tolist():
                leaving = with_descendants(self.book, np.arange(len(selection)) == rival)
                if not leaving[order] and search.repair(search.solve(selection & ~leaving, self.goal), order):
                    return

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
            if self.gains[order] and gain > self.auction.allowed_gap and not (leaving & entering).any():
                yield (self.on & ~leaving) | entering, gain

    def _rivals(self, order: int, selection: Flags, gain: float, crowded: Point | None) -> Ints:
        """The accepted orders most likely to make room. `crowded` is the optimum with nobody making any."""
        book, auction = self.book, self.auction
        near = self._overlapping(order)
        possible = self.running & selection & (auction.problem.switches > 0)
        most = self.best.dispatch.point.objective + gain - self.earns
        possible &= gain - self.earns > auction.allowed_gap
        short = np.zeros(len(most))
        if crowded is not None:
            then = _earns(book, auction.acceptance(crowded.values), crowded.prices)
            most = np.minimum(most, crowded.bound - then)
            near |= then < self.earns - auction.allowed_gap
            # What the newcomer took from a rival's earnings is about what that rival's leaving gives it back.
            short = np.maximum(-_could_earn(book, crowded.prices)[order] - (self.earns - then), 0)
        rivals = np.flatnonzero(possible & near & (most >= self.goal))
        return np.asarray(rivals[np.lexsort([-most[rivals], short[rivals]])][:_MOST_RIVALS])

    def _overlapping(self, order: int) -> Flags:
        """The blocks and units that offer in a node where this one does."""
        profile, units, count = self.book.blocks.profile, self.book.units, len(self.book.blocks.ids)
        own = profile[[order]].indices if order < count else units.step_node[units.step_unit == order - count]
        nodes = np.zeros(self.book.nodes)
        nodes[own] = 1
        return np.asarray(np.r_[abs(profile) @ nodes, units.total(nodes[units.step_node])] > 0)
