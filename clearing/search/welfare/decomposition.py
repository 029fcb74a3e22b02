"""Lower the relaxation's bound by what whole blocks must cost in single zones.

At the relaxation's duals, what any result loses against it is a sum of regrets, none below zero: one for
each column and one for each slack row. A small MILP finds the least that one zone's regrets can add up to.
No regret is counted twice, so the zones' amounts add. A small zone behind full lines, whose blocks are
large for it, often accounts for nearly the whole gap.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from clearrun.clearing.arrays import Flags, Floats, Sparse
from clearrun.clearing.lp.deadline import seconds_left
from clearrun.clearing.search.problem.welfare import Point, WelfareProblem
from clearrun.clearing.lp.solver import solve_mip, stall_seconds
from clearrun.clearing.lp.outer_approximation import Segments
from clearrun.clearing.search.welfare.parts import blame, is_small, neighbours, part_of
from clearrun.clearing.search.welfare.milp import WHOLE, Trials

_NODES = 50
_MOST_WIDE = 8
_NOISE = 1e-7  # a smaller reduced cost is the solver's tolerance


@dataclass(frozen=True, kw_only=True)
class Floor:
    """Some regrets, in EUR/h, and the `least` that they add up to in any result."""

    prices: Floats  # by curve: its price in the relaxation, or NaN for a curve of another zone
    columns: Floats  # for each unit that a column moves from the relaxation
    none: float  # what the columns come to there
    least: float

    def row(self, problem: WelfareProblem, segments: Segments) -> tuple[Sparse, Floats, Floats]:
        """The same for `problem.with_segments`, on at least the tangents around the relaxation's prices."""
        on_segments, none = _on_segments(self.prices, segments)
        entries = sp.csr_array(np.r_[on_segments, problem.padded(self.columns)][None])
        return entries, np.array([self.none + none + self.least]), np.array([np.inf])


def zone_floors(trials: Trials, relaxed: Point, gap: float) -> list[Floor]:
    """Most to blame first, until they put the best choice within `gap` of the bound."""
    assert trials.best is not None
    problem, floors = trials.problem, list[Floor]()
    ratio, zones = relaxed.values[problem.at("block_ratio")], np.arange(len(problem.book.zones))
    split = np.isin(zones, problem.book.blocks.zone[np.abs(ratio - ratio.round()) > WHOLE])
    blamed, regrets = blame(problem, relaxed, trials.best) * split, _Regrets(trials, relaxed)
    for zone in np.argsort(-blamed, kind="stable"):
        enough = lowered(problem, relaxed, floors) - trials.best.objective <= gap
        if enough or blamed[zone] <= gap / 20 or trials.clock.out_of_time():
            break
        if floor := regrets.take(zones == zone, gap):
            floors.append(floor)
    return floors


def wide_floors(trials: Trials, relaxed: Point, gap: float) -> Iterator[Floor]:
    """Of the zones most to blame, each with its neighbours. These overlap, so only a MILP can add them."""
    assert trials.best is not None
    problem, blamed = trials.problem, blame(trials.problem, relaxed, trials.best)
    for zone in np.argsort(-blamed, kind="stable")[:_MOST_WIDE]:
        if blamed[zone] <= gap / 10 or trials.clock.out_of_time():
            break
        near = neighbours(problem, np.arange(len(blamed)) == zone)
        if is_small(problem, near) and (floor := _Regrets(trials, relaxed).take(near, gap)):
            yield floor


def lowered(problem: WelfareProblem, relaxed: Point, floors: list[Floor]) -> float:
    """The bound on welfare that these floors leave."""
    return relaxed.bound - sum(floor.least for floor in floors) * problem.book.hours


def _on_segments(price: Floats, segments: Segments) -> tuple[Floats, float]:
    """Each segment's cost less its curve's price, and the least that those can come to."""
    above = np.nan_to_num(segments.price - price[segments.curve])
    return above, float(np.minimum(above, 0) @ segments.width)


class _Regrets:
    """Those that no zone has yet taken, for each unit that a column or a row moves."""

    def __init__(self, trials: Trials, relaxed: Point) -> None:
        self._problem, self._relaxed, self._whole = trials.problem, relaxed, trials.free_program()
        whole = self._whole
        self._binary = np.isin(np.arange(len(whole.cost)), trials.binaries())
        self._rows = np.r_[relaxed.duals, np.zeros(len(whole.row_lower) - len(relaxed.duals))]
        self._columns = whole.cost - whole.matrix.T @ self._rows
        self._columns[np.abs(self._columns) < _NOISE] = 0
        self._rows[whole.row_lower == whole.row_upper] = 0

    def take(self, zones: Flags, gap: float) -> Floor | None:
        """None, and nothing is taken, if these zones may lose next to nothing of the allowed `gap`."""
        worth = gap / 50 / self._problem.book.hours
        problem, relaxed, curves = self._problem, self._relaxed, self._problem.curves
        part = part_of(problem, self._whole, zones, [relaxed.prices])
        price = np.where(zones[curves.node // problem.book.periods], curves.spread @ relaxed.prices, np.nan)
        above, least_above = _on_segments(price, part.segments)
        cost = part.padded(self._columns) + part.program.matrix.T @ self._rows[part.rows]
        cost[: len(above)] = above
        none = float(cost @ part.padded(problem.padded(relaxed.values)))
        outcome = solve_mip(
            replace(part.program, cost=cost),
            part.padded(self._binary) > 0,
            gap=worth,
            seconds=seconds_left(),
            start=None,
            strict=False,
            thorough=False,
            nodes=_NODES,
            stall=stall_seconds(problem.book.blocks.depth[zones[problem.book.blocks.zone]]),
        )
        if not worth < (least := outcome.bound - none - least_above) < np.inf:
            return None
        self._columns[part.columns], self._rows[part.rows] = 0, 0
        columns = part.merged(np.zeros(len(self._columns)), cost)
        return Floor(prices=price, columns=columns, none=none, least=least - worth / 100)
