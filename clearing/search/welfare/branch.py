"""Branch and bound on the whole welfare problem, in HiGHS."""

import numpy as np

from ...arrays import PRICE_TOLERANCE, Floats, Ints
from ...lp.deadline import OutOfTime, seconds_left
from ...lp.outer_approximation import Segments, segments_at, tangents_around
from ...lp.solver import stall_seconds
from ..problem.direction import (
    binaries,
    direction_columns,
    heading,
)
from ..problem.welfare import Point, WelfareProblem
from .decomposition import PartBound
from .milp import WHOLE, Milp


def flip_costs(problem: WelfareProblem, relaxed: Point, columns: Ints) -> Floats:
    """The euros that the relaxation loses at least, if one of these binaries leaves its value there."""
    program = problem.program
    reduced = program.cost[columns] - program.matrix[:, columns][: len(relaxed.duals)].T @ relaxed.duals
    held = problem.switches[len(problem.book.blocks.ids) :][problem.book.units.plain]  # no row prices these
    return np.where(np.isin(columns, held), 0, np.abs(reduced) * problem.book.hours)


def on_segments(problem: WelfareProblem, segments: Segments, point: Point) -> Floats:
    """A point as a solution of `problem.with_segments`."""
    values, curve = problem.padded(point.values), problem.at("curve")
    values[direction_columns(problem)] = heading(problem, values)
    supply = values[curve] - problem.curves.base
    values[curve] = problem.program.lower[curve]
    return np.asarray(np.r_[segments.filled(supply), values])


def branch(milp: Milp, relaxed: Point, gap: float, bounds: list[PartBound]) -> float:
    """One MILP, on tangents around every price seen so far. Returns its bound on welfare."""
    problem = milp.lp
    milp.held.let_go()
    program, whole = milp.free_program(), binaries(milp.lp)
    excluded = -np.inf  # the most welfare of any choice that the fixing below rules out
    if milp.best is not None and milp.state.uses("reduced-cost fixing"):
        known = whole[whole < len(relaxed.values)]
        cost = flip_costs(problem, relaxed, known)
        flipped = relaxed.bound - cost
        decided = (flipped < milp.best.objective + 0.9 * gap) & (cost > 1e-6 * problem.book.hours)
        program.lower[known[decided]] = program.upper[known[decided]] = relaxed.values[known[decided]].round()
        excluded = float(flipped[decided].max(initial=-np.inf))
    segments = segments_at(problem.curves, *tangents_around(problem.curves, problem.open, milp.seen_prices))
    offset = len(segments.curve)
    integer = np.zeros(offset + len(program.cost), dtype=bool)
    integer[offset + whole] = True
    start = None if milp.best is None else on_segments(problem, segments, milp.best)
    problem.solves += 1
    late = milp.best is None and milp.state.out_of_time()  # then go on to a first choice, and no further
    beaten = np.inf if milp.best is None else problem.cost_of(milp.best.objective)

    def watch(found: Floats, least_cost: float) -> None:
        milp.note(problem.true_welfare(segments, found), max(problem.welfare_of(least_cost), excluded))

    program = problem.with_segments(program, segments)
    for part in bounds:
        program = program.with_rows(*part.row(problem, segments))
    outcome = milp.state.solve_mip(
        program,
        integer,
        gap=0.9 * gap / problem.book.hours,
        seconds=seconds_left() if late else min(milp.state.left, seconds_left()),
        start=start,
        strict=milp.strict,
        thorough=milp.thorough or late,
        cutoff=beaten,
        first_only=late,
        stall=0.0 if milp.best is None else stall_seconds(problem.book.blocks.depth),
        watch=watch,
    )
    milp.thorough |= outcome.gave_up
    proven = max(problem.welfare_of(outcome.bound), excluded)
    if outcome.values is None:
        if outcome.timed_out and late:
            raise OutOfTime("no feasible choice of blocks was found in the time allowed")
        return proven
    values = outcome.values[offset:]
    milp.offer(values)
    milp.strict |= bool(np.abs(values[whole] - values[whole].round()).max(initial=0) > WHOLE)
    milp.enough /= 10
    milp.tolerance = max(milp.tolerance / 10, PRICE_TOLERANCE)
    return proven
