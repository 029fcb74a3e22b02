"""Close a gap that a few fractional orders cause, by branching on the warm solver.

HiGHS would solve the relaxation from cold and search for cuts among all the tangents, which takes as long
as hundreds of warm solves.
"""

import heapq
from itertools import count

import numpy as np

from clearrun.clearing.search.problem.welfare import Point
from clearrun.clearing.search.welfare.dive import leaning, sizes
from clearrun.clearing.search.welfare.milp import WHOLE, Trials

_TRIED = 10  # binaries whose two values are tried before the first branching
_MOST_NODES = 100

_Fixed = tuple[tuple[int, float], ...]  # columns and their values


def probe(trials: Trials, relaxed: Point, gap: float) -> float:
    """A bound on welfare, at most that of the relaxation. It may find a better choice on the way."""
    assert trials.best is not None
    problem, tree = trials.problem, _Tree(trials)
    needed = relaxed.bound - trials.best.objective - gap
    trials.release()
    for column in tree.fractional(relaxed)[:_TRIED]:
        nearer = float(problem.padded(relaxed.values)[column].round())
        loss = relaxed.bound - tree.solve(((column, nearer),))[0]
        if loss < needed / _TRIED / 2:  # the other value cannot make it worth more
            continue
        tree.loss[column] = min(loss, relaxed.bound - tree.solve(((column, 1 - nearer),))[0])
        if tree.loss[column] >= needed:
            return relaxed.bound - tree.loss[column]
        if sum(tree.loss.values()) >= 1.1 * needed:  # together, these will mostly do
            break
    if sum(tree.loss.values()) < needed / 2:  # the gap has many causes
        return relaxed.bound - max(tree.loss.values(), default=0.0)
    trials.release()
    order = count()
    nodes: list[tuple[float, int, _Fixed, list[int]]] = [
        (-relaxed.bound, next(order), (), tree.fractional(relaxed))
    ]
    for _ in range(_MOST_NODES // 2):
        least, _, fixed, fractional = nodes[0]
        if -least - trials.best.objective <= gap or not fractional:
            break
        heapq.heappop(nodes)
        for value in (0.0, 1.0):
            bound, open_ = tree.solve(child := (*fixed, (fractional[0], value)))
            heapq.heappush(nodes, (max(-bound, least), next(order), child, open_))
    return -nodes[0][0]


class _Tree:
    def __init__(self, trials: Trials) -> None:
        self.trials = trials
        self.loss: dict[int, float] = {}  # by column: what the better of its two values costs

    def fractional(self, point: Point) -> list[int]:
        """The columns to branch on: those known to cost most, and then the largest."""
        binaries, values = self.trials.binaries(), leaning(self.trials, point)
        doubt = np.abs(values - values.round())
        order = np.argsort(-doubt * sizes(self.trials.problem)[binaries], kind="stable")
        columns = binaries[order[doubt[order] > WHOLE]].tolist()
        return sorted(columns, key=lambda column: -self.loss.get(column, 0.0))

    def solve(self, fixed: _Fixed) -> tuple[float, list[int]]:
        """The bound with these binaries fixed, and the columns that are then fractional."""
        trials, problem = self.trials, self.trials.problem
        trials.release()
        trials.latest = None
        columns, values = np.array(fixed).T
        problem.bound_columns(columns.astype(np.int64), values, values)
        if (point := problem.solve(trials.tolerance, until=self._close_enough)) is None:
            return -np.inf, []
        fractional = self.fractional(point)
        if not fractional and trials.best is not None and point.objective > trials.best.objective:
            rounded = problem.padded(point.values)
            rounded[trials.binaries()] = leaning(trials, point).round()
            trials.evaluate(rounded)
        return point.bound + trials.held.forgone(point.prices), fractional

    def _close_enough(self, bound: float, welfare: float) -> bool:
        above = bound - self.trials.best.objective if self.trials.best else 0.0
        return above <= 0 or bound - welfare <= max(2 * self.trials.enough, above / 8)
