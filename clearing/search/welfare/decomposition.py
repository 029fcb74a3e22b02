"""Bounds by decomposition: lower the relaxation's by what whole blocks must cost in single zones.

At the relaxation's duals, what any result loses against it is a sum of regrets, none below zero: one for
each column and one for each slack row. A small MILP finds the least that one zone's regrets can add up to.
No regret is counted twice, so the zones' amounts add. A small zone behind full lines, whose blocks are
large for it, often accounts for nearly the whole gap.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from ...arrays import Flags, Floats, Sparse
from ...lp.outer_approximation import Segments
from ...lp.solver import stall_seconds
from ...tuning import TUNING
from ..problem.direction import binaries
from ..problem.welfare import Point, WelfareProblem
from .milp import WHOLE, Milp
from .parts import is_small, loss_by_zone, part_of

_NOISE = 1e-7  # a smaller reduced cost is the solver's tolerance


@dataclass(frozen=True, kw_only=True)
class PartBound:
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


def zone_bounds(milp: Milp, relaxed: Point, gap: float) -> list[PartBound]:
    """Those that lose most go first, until they put the best choice within `gap` of the bound."""
    assert milp.best is not None
    problem, bounds = milp.lp, list[PartBound]()
    ratio, zones = relaxed.values[problem.at("block_ratio")], np.arange(len(problem.book.zones))
    split = np.isin(zones, problem.book.blocks.zone[np.abs(ratio - ratio.round()) > WHOLE])
    losses, regrets = loss_by_zone(problem, relaxed, milp.best) * split, _Regrets(milp, relaxed)
    prices, left = relaxed.prices.reshape(len(zones), -1), zones >= 0
    for zone in np.argsort(-losses, kind="stable"):
        enough = lowered(problem, relaxed, bounds) - milp.best.objective <= gap
        if enough or losses[zone] <= gap / 20 or milp.state.out_of_time():
            break
        # Alone, it would pass any change on to a zone of the same price, at no regret.
        alike = left & ((np.abs(prices - prices[zone]) < TUNING.rough).mean(axis=1) >= TUNING.one_price_share)
        part = alike if is_small(problem, alike) else zones == zone
        if left[zone] and (found := regrets.take(part, gap)):
            bounds.append(found)
        left &= ~(part & left[zone])
    return bounds


def lowered(problem: WelfareProblem, relaxed: Point, bounds: list[PartBound]) -> float:
    """The bound on welfare that these bounds leave."""
    return relaxed.bound - sum(found.least for found in bounds) * problem.book.hours


def _on_segments(price: Floats, segments: Segments) -> tuple[Floats, float]:
    """Each segment's cost less its curve's price, and the least that those can come to."""
    above = np.nan_to_num(segments.price - price[segments.curve])
    return above, float(np.minimum(above, 0) @ segments.width)


class _Regrets:
    """Those that no zone has yet taken, for each unit that a column or a row moves."""

    def __init__(self, milp: Milp, relaxed: Point) -> None:
        self._problem, self._relaxed, self._whole = milp.lp, relaxed, milp.free_program()
        whole, self._state = self._whole, milp.state
        self._binary = np.isin(np.arange(len(whole.cost)), binaries(milp.lp))
        self._rows = np.r_[relaxed.duals, np.zeros(len(whole.row_lower) - len(relaxed.duals))]
        self._columns = whole.cost - whole.matrix.T @ self._rows
        self._columns[np.abs(self._columns) < _NOISE] = 0
        self._rows[whole.row_lower == whole.row_upper] = 0

    def take(self, zones: Flags, gap: float) -> PartBound | None:
        """None, and nothing is taken, if these zones may lose next to nothing of the allowed `gap`."""
        worth = gap * TUNING.least_share / self._problem.book.hours
        problem, relaxed, curves = self._problem, self._relaxed, self._problem.curves
        part = part_of(problem, self._whole, zones, [relaxed.prices])
        price = np.where(zones[curves.node // problem.book.periods], curves.spread @ relaxed.prices, np.nan)
        above, least_above = _on_segments(price, part.segments)
        cost = part.padded(self._columns) + part.program.matrix.T @ self._rows[part.rows]
        cost[: len(above)] = above
        none = float(cost @ part.padded(problem.padded(relaxed.values)))
        outcome = self._state.solve_mip(
            replace(part.program, cost=cost),
            part.padded(self._binary) > 0,
            gap=worth,
            nodes=TUNING.decomposition_nodes,
            stall=stall_seconds(problem.book.blocks.depth[zones[problem.book.blocks.zone]]),
        )
        if not worth < (least := outcome.bound - none - least_above) < np.inf:
            return None
        self._columns[part.columns], self._rows[part.rows] = 0, 0
        columns = part.merged(np.zeros(len(self._columns)), cost)
        return PartBound(prices=price, columns=columns, none=none, least=least - worth / 100)
