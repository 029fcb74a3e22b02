"""The intuitive patch (27): flow-based exchanges run from cheaper to dearer zones."""

import numpy as np
import scipy.sparse as sp

from clearrun.clearing.arrays import MW_TOLERANCE, PRICE_TOLERANCE, Flags, Floats, Ints
from clearrun.clearing.dispatch.face import Face
from clearrun.clearing.dispatch.problem import WelfareProblem
from clearrun.clearing.formulation.network.limits.branches import Branches


def meshed_ways(problem: WelfareProblem) -> tuple[Ints, Ints, Ints]:
    """The column, the sending node and the receiving node of each direction of each flow-based line."""
    lines = problem.book.network.lines
    forward, backward, source, target = (
        part[lines.flow_based].ravel() for part in (*problem.ways, *lines.ends)
    )
    return np.r_[forward, backward], np.r_[source, target], np.r_[target, source]


def downhill(problem: WelfareProblem, prices: Floats, tolerance: float = PRICE_TOLERANCE) -> Flags:
    """Which of the `meshed_ways` lead from a dearer zone to a cheaper one."""
    _, sender, receiver = meshed_ways(problem)
    return prices[receiver] < prices[sender] - 2 * tolerance


def unintuitive_periods(problem: WelfareProblem, values: Floats, prices: Floats, tolerance: float) -> Ints:
    """The periods whose flow-based positions no cheap-to-dear routing can carry."""
    column, sender, receiver = meshed_ways(problem)
    wrong, sent = downhill(problem, prices, tolerance), values[column]
    if (sent[wrong] > MW_TOLERANCE).any():
        way = np.arange(len(column))
        cells = (np.repeat([1.0, -1.0], len(way)), (np.r_[sender, receiver], np.r_[way, way]))
        position = sp.csr_array(cells, shape=(problem.book.nodes, len(way)))
        routings = Face(sent, problem.program.lower[column], problem.program.upper[column])
        routings.add_rows(position, position @ sent, position @ sent)
        routings.minimise(np.flatnonzero(wrong), 1.0)
        sent = routings.point
    return np.unique(sender[wrong & (sent > MW_TOLERANCE)] % problem.book.periods)


def patch(problem: WelfareProblem, values: Floats, periods: Ints) -> bool:
    """Replace the rows of the branches that bind in these periods, for good. Returns whether any did.

    The new row counts every flow that loads the branch, and none that relieves it.
    """
    branches, program, rows = problem.book.network.limit(Branches), problem.program, problem.rows["branch"].at
    if not len(periods):
        return False
    slack = (program.row_upper - program.matrix @ values)[rows]
    binding = np.flatnonzero(np.isin(branches.period, periods) & (slack <= MW_TOLERANCE))
    if len(binding):
        meshed, shift = problem.book.network.lines.flow_based, branches.shift[binding]
        columns = np.concatenate([way[meshed][:, branches.period[binding]].T for way in problem.ways], axis=1)
        loads = np.maximum(np.c_[shift, -shift], 0)
        problem.add_rows("patched_branch", binding, columns, loads, branches.ram[binding], lasting=False)
        problem.bound_rows(rows[binding], -np.inf, np.inf)
    return bool(len(binding))
