"""The point of a polyhedron nearest to a target."""

import numpy as np
import scipy.sparse as sp

from ..arrays import Floats
from ..formulation.program import Program
from ..tuning import TUNING
from .interior import solve_interior
from .solver import SolverError, WarmLp, solve_qp

_FEASIBLE = 1e-7
_CHORDS = np.array([-np.inf, -16, -4, -2, -1, -0.5, 0, 0.5, 1, 2, 4, 16, np.inf])


def least_squares(program: Program, target: Floats, weight: Floats) -> Floats:
    """Minimise `weight @ (x - target)**2` over a program's constraints, which `x = 0` meets."""
    weight = weight / weight.max()
    program.cost = -weight * target
    for solve in (solve_interior, solve_qp) if len(weight) > TUNING.large_least_squares else (solve_qp,):
        found = solve(program, weight)
        if found is not None and _violation(program, found) <= _FEASIBLE:
            return found
    return _by_chords(program, target, weight)


def _violation(program: Program, x: Floats) -> float:
    rows = program.matrix @ x
    beyond = (program.lower - x, x - program.upper, program.row_lower - rows, rows - program.row_upper)
    return float(np.concatenate(beyond).max())


def _by_chords(program: Program, target: Floats, weight: Floats) -> Floats:
    """The same by linear programs, on chords of each parabola that shorten around the best point so far.

    Slower than HiGHS's quadratic solver, which gives up on some degenerate problems.
    """
    curved, pieces = np.flatnonzero(weight > 0), len(_CHORDS) - 1
    free = np.flatnonzero(weight == 0)
    source = np.r_[free, np.repeat(curved, pieces)]
    matrix = sp.csc_array(program.matrix)[:, source]
    x, length = np.zeros(len(weight)), max(float(np.abs(target[curved]).max()), 1.0) / 4
    for _ in range(200):
        low, high = program.lower - x, program.upper - x
        knots = np.clip(_CHORDS * length, low[curved, None], high[curved, None])
        middle = np.clip((knots[:, 1:] + knots[:, :-1]) / 2, -64 * length, 64 * length)
        width, rising = np.diff(knots, axis=1), _CHORDS[1:] > 0
        slope = weight[curved, None] * ((x - target)[curved, None] + middle) / max(length, 1e-3)
        rows = program.matrix @ x
        step = WarmLp(
            Program(
                matrix=matrix,
                cost=np.r_[np.zeros(len(free)), slope.ravel()],
                lower=np.r_[low[free], np.where(rising, 0, -width).ravel()],
                upper=np.r_[high[free], np.where(rising, width, 0).ravel()],
                row_lower=program.row_lower - rows,
                row_upper=program.row_upper - rows,
            )
        ).solve()
        if step is None:
            if not x.any():
                raise SolverError("HiGHS found no room in a program that its start meets")
            break
        moved = np.bincount(source, step.values, len(x))
        x = np.clip(x + moved, program.lower, program.upper)
        if np.abs(moved[curved]).max() <= 2 * length:
            length /= 4
            if length < 1e-7:
                break
    return x
