"""Keep each lossy line to one direction at a time."""

import numpy as np

from clearrun.clearing.arrays import MW_TOLERANCE, Floats, Ints
from clearrun.clearing.dispatch.problem import Point, WelfareProblem
from clearrun.clearing.formulation.network.direction import direction_rows

_MOST_TURNS = 4


def direction_columns(problem: WelfareProblem) -> Ints:
    return problem.at("direction") if "direction" in problem.columns else np.zeros(0, dtype=np.int64)


def forward_share(problem: WelfareProblem, values: Floats) -> Floats:
    """For each direction binary, the forward share of what its line sends; 1 if it sends nothing."""
    places = (
        problem.columns["direction"].keys if "direction" in problem.columns else direction_columns(problem)
    )
    forward, backward = (np.maximum(values[way.ravel()[places]], 0) for way in problem.ways)
    return np.asarray(np.divide(forward, forward + backward, out=np.ones(len(places)), where=backward > 1e-9))


def heading(problem: WelfareProblem, values: Floats) -> Floats:
    """For each direction binary, 1 unless more is sent backward than forward."""
    return (forward_share(problem, values) >= 0.5).astype(np.float64)


def forbid_burning(problem: WelfareProblem, values: Floats, free: bool) -> bool:
    """Add a binary, free or fixed at the net direction, where both ways are used. Returns whether any was."""
    forward, backward = (way.ravel() for way in problem.ways)
    lossy = problem.book.network.lines.loss.ravel() > 0
    if "direction" in problem.columns:
        lossy[problem.columns["direction"].keys] = False
    places = np.flatnonzero(lossy & (np.minimum(values[forward], values[backward]) > MW_TOLERANCE / 10))
    if len(places):
        binary = problem.add_columns("direction", places)
        rows = direction_rows(forward[places], backward[places], binary, problem.program.upper)
        problem.add_rows("one_way", np.r_[places, places], *rows)
        ahead = heading(problem, values)[-len(places) :]
        problem.bound_columns(binary, 0.0 if free else ahead, 1.0 if free else ahead)
    return bool(len(places))


def _turn_idle_lines(problem: WelfareProblem, point: Point) -> bool:
    """Turn each line that is held to a direction it does not use, where the other one would pay."""
    if not len(binary := direction_columns(problem)):
        return False
    lines, places = problem.book.network.lines, problem.columns["direction"].keys
    ahead, idle = (
        point.values[binary],
        np.abs(problem.flows(point.values).ravel()[places]) <= MW_TOLERANCE / 10,
    )
    other_way = np.zeros(lines.loss.size)
    other_way[places] = 0.5 - ahead
    gain = (lines.spread(other_way.reshape(lines.loss.shape), point.prices) - lines.tariff).ravel()[places]
    turn = idle & (gain > 1e-4)
    problem.bound_columns(binary[turn], 1 - ahead[turn].round(), 1 - ahead[turn].round())
    return bool(turn.any())


def solve_one_way(problem: WelfareProblem, tolerance: float, at_least: float = -np.inf) -> Point | None:
    """Solve with every binary fixed, and no energy burnt."""
    turns = 0
    while (point := problem.solve(tolerance, at_least)) is not None:
        if forbid_burning(problem, point.values, free=False):
            continue
        if (turns := turns + 1) > _MOST_TURNS or not _turn_idle_lines(problem, point):
            break
    return point
