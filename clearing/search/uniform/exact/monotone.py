"""Where more supply raises no price, the least and the most supply bound the prices of every selection.

A unit that cannot meet its income at the highest prices is off. That raises the lowest prices, at which
other units must then sell more at a loss, and so on.
"""

from collections.abc import Set

import numpy as np
import scipy.sparse as sp

from ....arrays import MW_TOLERANCE, Flags, Floats
from ....formulation.orders.units import Units
from ....formulation.program import Program
from ....lp.solver import SolverError, WarmLp
from ...problem.welfare import WelfareProblem
from .pieces import Pieces

GRADIENTS = {"gradient_up", "gradient_down"}
ROUNDING = 1e-4  # EUR/MWh: a smaller loss is none

# Under these rows alone, more supply in a period raises no price, and changes none in another period.
_MONOTONE_ROWS = {
    *("balance", "block_minimum", "block_off", "linked", "exclusive", "cut"),
    *("unit_off", "unit_minimum", "unit_summed"),
}


def is_monotone(problem: WelfareProblem, but_for: Set[str] = frozenset()) -> bool:
    book, lines = problem.book, problem.book.network.lines
    rows = {name for name, named in problem.rows.items() if len(named.at)}
    rows |= {name for name in problem.pools if problem.waiting(name).any()}
    coupled = len(problem.curves.node) > book.nodes or len(problem.at("charged"))
    return rows - but_for <= _MONOTONE_ROWS and not (coupled or lines.flow_based.any() or lines.loss.any())


def ramped(units: Units) -> Flags:
    return np.isfinite(np.minimum(units.ramp_up, units.ramp_down))


def idles_apart(units: Units) -> Flags:
    """The units that may be on with no income to meet, and yet sell their stop orders unlike when off."""
    held = units.step_stop & (ramped(units)[units.step_unit] | (units.step_minimum > 0))
    return np.asarray(units.conditional & ~units.scalable & (units.total(held) > 0))


def reachable(problem: WelfareProblem, base: Program, pieces: Pieces) -> Pieces:
    """Those at the prices that a selection within `base` can have. Hopeless units are fixed off there."""
    units, market = problem.book.units, _Market(problem, base, pieces)
    on = problem.switches[len(problem.book.blocks.ids) :]
    free = units.conditional & ~idles_apart(units) & (base.lower[on] == 0)
    high = market.prices(highest=True)
    while True:
        low = market.prices(highest=False)
        if not (hopeless := free & (base.upper[on] > 0) & ~_may_earn(units, low, high)).any():
            return pieces.priced_between(low, high)
        base.upper[on[hopeless]] = 0


def _may_earn(units: Units, low: Floats, high: Floats) -> Flags:
    """Whether each unit could run and meet its income, at some prices between these."""
    low, high, steered = low[units.step_node], high[units.step_node], ramped(units)[units.step_unit]
    least = np.where(~steered & (units.step_price < low - ROUNDING), units.step_quantity, units.step_minimum)
    most = np.where(steered | (units.step_price <= high + ROUNDING), units.step_quantity, units.step_minimum)
    margin = high + ROUNDING - units.step_term
    earned = units.total(margin * np.where(margin > 0, most, least)) * units.day.hours
    return np.asarray((earned >= units.fixed_term - 0.01) & (units.scalable | units.runs(most)))


class _Market:
    """Curves, sub-orders and lines. Beyond its pieces a curve trades without limit at its end's price."""

    def __init__(self, problem: WelfareProblem, base: Program, pieces: Pieces) -> None:
        self.problem, self.base, self.pieces = problem, base, pieces
        self.wide, nodes = pieces.only(pieces.width > 0), problem.book.nodes
        flows, each = np.setdiff1d(problem.ways, 0), sp.eye_array(nodes, format="csc")
        balance, zeros = sp.csc_array(base.matrix[:nodes]), np.zeros(len(self.wide) + 2 * nodes)
        traded = np.r_[problem.at("step"), flows]
        low, high = pieces.price_range
        self.solver = WarmLp(
            Program(
                matrix=sp.hstack([each[:, self.wide.curve], each, -each, balance[:, traded]], format="csc"),
                cost=np.r_[self.wide.price, high, -low, base.cost[traded]],
                lower=np.r_[zeros, base.lower[traded]],
                upper=np.r_[self.wide.width, np.full(2 * nodes, np.inf), base.upper[traded]],
                row_lower=np.zeros(nodes),
                row_upper=np.zeros(nodes),
            )
        )
        self.steps = len(zeros) + np.arange(len(problem.at("step")))

    def prices(self, highest: bool) -> Floats:
        """With the least supply that the switches allow, or the most. Gradients may force either."""
        book, base, switches = self.problem.book, self.base, self.problem.switches
        blocks, units, nodes = book.blocks, book.units, book.nodes
        surely, maybe = (np.where(switches > 0, ends[switches], 1) for ends in (base.lower, base.upper))
        count, unit = len(blocks.ids), len(blocks.ids) + units.step_unit

        cells = (sp.diags_array(blocks.sign) @ blocks.profile).tocoo()
        ends = np.array([surely[:count] * blocks.min_ratio, maybe[:count]])[:, cells.row] * cells.data
        supplied = np.bincount(cells.col, ends.min(axis=0) if highest else ends.max(axis=0), nodes)
        nudge = 1000 * MW_TOLERANCE * (1 if highest else -1)  # past a corner, where several prices fit
        needed = base.row_lower[:nodes] - self.pieces.start[self.pieces.first] - supplied + nudge
        self.solver.bound_rows(np.arange(nodes), needed, needed)

        on = (surely if highest else maybe)[unit]
        least, most = on * units.step_minimum, np.maximum(on, units.step_stop) * units.step_quantity
        steered, forced = ramped(units)[units.step_unit] & (maybe[unit] > 0), least if highest else most
        self.solver.bound_columns(self.steps, *np.where(steered, forced, [least, most]))
        self.solver.price_columns(np.arange(len(self.wide)), self.wide.price + highest * self.wide.rise)
        if (solution := self.solver.solve()) is None:
            raise SolverError("HiGHS found no range for the prices")
        return solution.duals
