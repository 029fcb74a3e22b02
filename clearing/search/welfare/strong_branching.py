"""Close a gap that a few fractional orders cause, by branching on the warm solver.

HiGHS would solve the relaxation from cold and search for cuts among all the tangents, which takes as long
as hundreds of warm solves.
"""

import heapq
from itertools import count

import numpy as np

from ...arrays import sum_by
from ...tuning import TUNING
from ..problem.direction import binaries
from ..problem.welfare import Point
from .dive import Fixed, binary_values, dive, sizes
from .milp import WHOLE, Milp
from .parts import loss_by_zone


def strong_branching(milp: Milp, relaxed: Point, gap: float, persist: bool = False) -> float:
    """A bound on welfare. On the way it may find a better choice, and binaries that are `decided`.

    Unless told to `persist`, it gives up early where the gap has many small causes.
    """
    tree = _Tree(milp, relaxed)
    bound = _search(milp, tree, relaxed, gap, persist)
    for column in tree.loss:
        ends = [tree.solve(((column, value),))[0] for value in (0.0, 1.0)]
        if milp.short_of(min(ends)) < 0 < milp.short_of(max(ends)):
            milp.decided[column] = float(ends[1] > ends[0])
    return bound


def _search(milp: Milp, tree: "_Tree", relaxed: Point, gap: float, persist: bool) -> float:
    assert milp.best is not None
    problem = milp.lp
    needed = relaxed.bound - milp.best.objective - gap
    with milp.trial():
        root = tree.fractional(relaxed)
    misses = 0
    for column in root[: TUNING.strong_candidates]:
        nearer = float(problem.padded(relaxed.values)[column].round())
        loss = relaxed.bound - tree.solve(((column, nearer),))[0]
        if loss < needed / TUNING.strong_candidates / 2:  # the other value cannot make it worth more
            if (misses := misses + bool(tree.loss)) >= TUNING.strong_misses:
                break
            continue
        tree.loss[column] = min(loss, relaxed.bound - tree.solve(((column, 1 - nearer),))[0])
        if tree.loss[column] >= needed:
            return relaxed.bound - tree.loss[column]
        if sum(tree.loss.values()) >= TUNING.strong_share * needed:
            break
    if not persist and max(sum(tree.loss.values()), tree.zone_loss.max()) < needed / 2:  # many causes
        return relaxed.bound - max(tree.loss.values(), default=0.0)
    order, root = count(), sorted(root, key=lambda column: -tree.loss.get(column, 0.0))
    nodes: list[tuple[float, int, Fixed, list[int]]] = [(-relaxed.bound, next(order), (), root)]
    dived: dict[Fixed, float] = {}  # with their bounds
    for _ in range(TUNING.strong_nodes[persist] // 2):
        least, _, fixed, fractional = nodes[0]
        # Once the large causes are settled, a node lacks a good choice more than it lacks a bound.
        settled = fixed and fractional and tree.loss.get(fractional[0], 0.0) < gap / 2
        known = any(fixed[: len(done)] == done and then + least < 4 * gap for done, then in dived.items())
        if settled and not known and len(dived) < TUNING.strong_dives and -least - milp.best.objective > gap:
            dived[fixed] = -least
            milp.offer(dive(milp, tree.points[fixed], *TUNING.dives[0], fixed))
            tree.weigh_zones(tree.points[fixed])
            with milp.trial():
                fractional[:] = tree.fractional(tree.points[fixed])
        if -least - milp.best.objective <= gap or not fractional:
            break
        column = min(fractional, key=tree.idle.__contains__)
        children = [(*fixed, (column, value)) for value in (0.0, 1.0)]
        found = [tree.solve(child) for child in children]
        if column not in tree.idle and -least - min(bound for bound, _ in found) < gap * TUNING.idle_share:
            tree.idle.add(column)  # it would only double the nodes
            continue
        heapq.heappop(nodes)
        for child, (bound, open_) in zip(children, found, strict=True):
            heapq.heappush(nodes, (max(-bound, least), next(order), child, open_))
    return -nodes[0][0]


class _Tree:
    def __init__(self, milp: Milp, relaxed: Point) -> None:
        self.milp, book = milp, milp.lp.book
        self._solved: dict[Fixed, tuple[float, list[int]]] = {}
        self.points: dict[Fixed, Point] = {(): relaxed}
        self._zone = np.r_[book.blocks.zone, book.units.zone][milp.lp.switches > 0]
        self.weigh_zones(relaxed)
        self.loss: dict[int, float] = {}  # by column: what the better of its two values costs
        self.idle: set[int] = set()  # the columns of which neither value has cost much

    def weigh_zones(self, point: Point) -> None:
        """By what the best choice loses in each against this point."""
        assert self.milp.best is not None
        self.zone_loss = np.maximum(loss_by_zone(self.milp.lp, point, self.milp.best), 1.0)

    def fractional(self, point: Point) -> list[int]:
        """The columns to branch on: those known to cost most, and then the largest where most is lost."""
        whole, values = binaries(self.milp.lp), binary_values(self.milp.lp, point)
        fraction = np.abs(values - values.round())
        weight, zone = fraction * sizes(self.milp.lp)[whole], self._zone
        orders = weight[: len(zone)]
        orders *= (self.zone_loss / np.maximum(sum_by(zone, orders, len(self.zone_loss)), 1.0))[zone]
        order = np.argsort(-weight, kind="stable")
        columns = whole[order[fraction[order] > WHOLE]].tolist()
        return sorted(columns, key=lambda column: -self.loss.get(column, 0.0))

    def solve(self, fixed: Fixed) -> tuple[float, list[int]]:
        """The bound with these binaries fixed, and the columns that are then fractional."""
        if fixed not in self._solved:
            self._solved[fixed] = self._solve(fixed)
        return self._solved[fixed]

    def _solve(self, fixed: Fixed) -> tuple[float, list[int]]:
        milp, (columns, values) = self.milp, np.array(fixed).T
        with milp.trial() as lp:
            lp.go_on_from(self.points[fixed[:-1]])
            lp.bound_columns(columns.astype(np.int64), values, values)
            if (point := lp.solve(milp.tolerance, until=self._close_enough)) is None:
                return -np.inf, []
            self.points[fixed] = point
            fractional, rounded = self.fractional(point), lp.padded(point.values)
            rounded[binaries(lp)] = binary_values(lp, point).round()
        if not fractional and milp.short_of(point.objective) > 0:
            milp.offer(rounded)
        return point.bound + milp.held.forgone(point.prices), fractional

    def _close_enough(self, bound: float) -> float:
        above = bound - self.milp.best.objective if self.milp.best else 0.0
        return np.inf if above <= 0 else max(2 * self.milp.enough, above / 8)
