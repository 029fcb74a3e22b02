"""Least squares by an interior-point method: some dozens of sparse factorisations, whatever the size."""

import numpy as np
import scipy.sparse as sp

from ..arrays import Floats
from ..cancel import checkpoint
from ..formulation.program import Program
from .deadline import OutOfTime, seconds_left
from .implied import normal_factors

_DAMPING = 1e-8  # keeps a step defined where variables have no weight, or rows depend on one another
_SIDES = np.array([[1.0], [-1.0]])


def solve_interior(program: Program, curvature: Floats) -> Floats | None:
    """Minimise `cost @ x + curvature @ x**2 / 2`, by Mehrotra's steps. None if they do not converge."""
    ranged = np.flatnonzero(program.row_lower < program.row_upper)  # each gets a variable for its value
    each, zeros = sp.eye_array(len(program.row_lower), format="csc"), np.zeros(len(ranged))
    matrix, right = sp.hstack([program.matrix, -each[:, ranged]], format="csr"), program.row_lower.copy()
    right[ranged], cost, weight = 0, np.r_[program.cost, zeros], np.r_[curvature, zeros]
    ends = np.c_[[program.lower, program.upper], [program.row_lower[ranged], program.row_upper[ranged]]]
    finite = np.isfinite(ends)
    bounds, scale = np.where(finite, ends, 0), max(float(np.abs(cost).max()), 1.0)
    x, y = np.zeros(len(cost)), np.zeros(len(right))
    room, push = np.maximum(np.abs(bounds), scale), scale * finite  # by side: to the bound, and its dual
    for _ in range(100):
        checkpoint()
        if seconds_left() <= 0:
            raise OutOfTime("the solver did not finish in the time allowed")
        missed, astray = right - matrix @ x, (_SIDES * (x - bounds) - room) * finite
        slope, gap = cost + weight * x - matrix.T @ y, (room * push).sum() / max(finite.sum(), 1)
        errors = np.r_[missed, astray.ravel(), slope - push[0] + push[1]]
        if gap < 1e-15 * scale and np.abs(errors).max() < 1e-8:
            break
        give = 1 / (weight + (push / room).sum(axis=0) + _DAMPING)
        factors, aim = normal_factors(matrix, give, _DAMPING), 0 * room
        for corrected in (False, True):
            pull = (_SIDES * (aim - push * astray) / room).sum(axis=0) - slope
            dy = factors.solve(missed - matrix @ (give * pull))
            dx = give * (pull + matrix.T @ dy)
            more = (_SIDES * dx + astray) * finite
            harder = (aim - push * more) / room - push
            step = 1 / max((-more / room).max(), (-harder[finite] / push[finite]).max(initial=0), 0.99)
            if not corrected:
                reached = ((room + step * more) * (push + step * harder)).sum() / max(finite.sum(), 1)
                aim = (gap * (reached / (gap or 1)) ** 3 - more * harder) * finite
        step *= 0.99
        x, y, room, push = x + step * dx, y + step * dy, room + step * more, push + step * harder
    else:
        return None
    # The method never quite reaches a bound. Put there what is that near, and let the rest meet the rows.
    held = finite & (room < np.maximum(push, 1e-6))
    x, give = np.select(list(held), list(bounds), x), 1.0 * ~held.any(axis=0)
    factors = normal_factors(matrix, give, _DAMPING)
    for _ in range(3):
        x += give * (matrix.T @ factors.solve(right - matrix @ x))
    return x[: len(curvature)]
