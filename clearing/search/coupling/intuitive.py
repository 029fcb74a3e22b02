"""The intuitive patch (27): flow-based exchanges run from cheaper to dearer zones, area by area."""

import numpy as np
import scipy.sparse as sp

from ...arrays import MW_TOLERANCE, PRICE_TOLERANCE, Flags, Floats, Ints
from ...formulation.network.limits.patched import PatchedBranches
from ...lp.deadline import seconds_left
from ...lp.face import Face
from ...lp.solver import solve_mip
from ..problem.direction import binaries
from ..problem.welfare import WelfareProblem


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


def unintuitive_areas(problem: WelfareProblem, values: Floats, prices: Floats, tolerance: float) -> Ints:
    """The areas and periods, as nodes, whose positions no cheap-to-dear routing can carry."""
    column, sender, receiver = meshed_ways(problem)
    network, wrong, sent = problem.book.network, downhill(problem, prices, tolerance), values[column]
    if (sent[wrong] > MW_TOLERANCE).any():
        way = np.arange(len(column))
        cells = (np.repeat([1.0, -1.0], len(way)), (np.r_[sender, receiver], np.r_[way, way]))
        position = sp.csr_array(cells, shape=(problem.book.nodes, len(way)))
        routings = Face(sent, problem.program.lower[column], problem.program.upper[column])
        routings.add_rows(position, position @ sent, position @ sent)
        routings.minimise(np.flatnonzero(wrong), 1.0)
        sent = routings.point
    return np.unique(network.by_node(network.domain.area)[sender[wrong & (sent > MW_TOLERANCE)]])


def unintuitive_periods(problem: WelfareProblem, values: Floats, prices: Floats) -> list[int]:
    return sorted(
        {*(unintuitive_areas(problem, values, prices, PRICE_TOLERANCE) % problem.book.periods).tolist()}
    )


def patch(problem: WelfareProblem, values: Floats, prices: Floats, tolerance: float) -> bool:
    """Replace the rows of the branches that bind in a non-intuitive area. Returns whether any did."""
    network, domain = problem.book.network, problem.book.network.domain
    binding = np.flatnonzero(problem.pools["branch"].excess(values) >= -MW_TOLERANCE)
    binding = np.setdiff1d(binding, np.r_[problem.in_force("patched_branch"), problem.unpatched])
    if len(binding):
        areas = unintuitive_areas(problem, values, prices, tolerance)
        binding = binding[np.isin(domain.area_node[binding], areas)]
    hopeless = domain.ram[binding] < 0  # a patched row counts nothing that relieves it
    problem.unpatched, binding = np.r_[problem.unpatched, binding[hopeless]], binding[~hopeless]
    if not len(binding):
        return False
    problem.admit("routing", np.flatnonzero(np.isin(network.by_node(domain.area), domain.area_node[binding])))
    problem.admit("branch", binding)
    problem.bound_rows(_plain_rows(problem, binding), -np.inf, np.inf)
    rows = network.limit(PatchedBranches).rows(binding, problem.ways, len(problem.program.cost))
    lower = np.full(len(binding), -np.inf)
    problem.add_sparse_rows("patched_branch", binding, rows, lower, domain.ram[binding], lasting=False)
    problem.guarantee(0 * problem.guaranteed)  # the adequacy patch must follow
    return True


def take_back(problem: WelfareProblem) -> bool:
    """For a problem with no feasible choice: lift, for good, the patches that cause it, if any do.

    Those are the ones that a choice must exceed when it exceeds them least.
    """
    if not len(numbers := problem.in_force("patched_branch")):
        return False
    program, at = problem.program.copy(), problem.rows["patched_branch"].at
    at, plain = at[np.isfinite(program.row_upper[at])], _plain_rows(problem, numbers)
    program.row_upper[plain] = ram = problem.book.network.domain.ram[numbers]
    whole = binaries(problem)
    program.lower[whole], program.upper[whole], program.cost[:] = 0, 1, 0
    ones = np.ones(len(at))
    relief = sp.csc_array((-ones, (at, np.arange(len(at)))), shape=(len(program.row_lower), len(at)))
    program = program.with_columns(relief, ones, 0 * ones, np.inf * ones)
    integer = np.isin(np.arange(len(program.cost)), whole)
    found = solve_mip(
        program, integer, gap=MW_TOLERANCE, seconds=seconds_left(), strict=True, thorough=True
    ).values
    if found is None:
        return False
    excess = found[-len(at) :]
    causes = excess >= min(excess.max(), MW_TOLERANCE / 100)
    problem.bound_rows(at[causes], -np.inf, np.inf)
    problem.bound_rows(plain[causes], -np.inf, ram[causes])
    problem.unpatched = np.r_[problem.unpatched, numbers[causes]]
    return True


def _plain_rows(problem: WelfareProblem, numbers: Ints) -> Ints:
    return problem.rows["branch"].spread(len(problem.book.network.domain.ids), -1)[numbers]
