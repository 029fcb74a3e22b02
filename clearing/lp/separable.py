"""Mixed-integer programs that fall apart into many small ones, such as each owner's own best choice."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ..arrays import Flags, Floats
from ..clock import Clock
from ..formulation.program import Program
from ..tuning import TUNING
from .deadline import LONGEST_CALL_SECONDS
from .solver import MipOutcome, SolverError, WarmLp, solve_mip

CUT_SHORT = "The time limit cut short the search for best choices. The lost opportunity may be larger."
_clock: ContextVar[Clock | None] = ContextVar("clock", default=None)


@contextmanager
def searches_on(clock: Clock) -> Iterator[None]:
    """Each search inside has half the time that is left. If that is too little, the clock is warned."""
    token = _clock.set(clock)
    try:
        yield
    finally:
        _clock.reset(token)


def solve_separable(program: Program, integer: Flags) -> Floats:
    """The optimum: the relaxation, then a search in each piece left fractional.

    Zeros in the columns that are not `integer` must be a choice. It stands where time allows no better.
    """
    clock = _clock.get() or Clock(LONGEST_CALL_SECONDS)
    if not len(program.cost):
        return np.zeros(0)
    if (relaxed := WarmLp(program).solve()) is None:
        raise SolverError("an owner's own terms leave it no choice")
    values, matrix = relaxed.values, sp.csr_array(program.matrix)
    doubtful = integer & (np.abs(values - np.rint(values)) > 1e-9)
    if not doubtful.any():
        return values
    _, piece = connected_components(sp.block_array([[None, matrix.T], [matrix, None]]), directed=False)
    of_column, of_row = piece[: len(values)], piece[len(values) :]
    for number in np.unique(of_column[doubtful]):
        columns, rows = np.flatnonzero(of_column == number), np.flatnonzero(of_row == number)
        own = Program(
            matrix=matrix[rows][:, columns],
            cost=program.cost[columns],
            lower=program.lower[columns],
            upper=program.upper[columns],
            row_lower=program.row_lower[rows],
            row_upper=program.row_upper[rows],
        )
        least = TUNING.least_choice_seconds - clock.by_step.get("best_choices", 0)
        found = MipOutcome(None, -np.inf, timed_out=True)
        if (seconds := max((clock.limit - clock.elapsed) / 2, least)) > 0:
            with clock.step("best_choices"):
                found = solve_mip(
                    own, integer[columns], gap=1e-6, seconds=seconds, start=None, strict=True, thorough=True
                )
        if found.timed_out:
            clock.warn(CUT_SHORT)
        elif found.values is None:
            raise SolverError("an owner's own terms leave it no choice")
        values[columns] = 0 if found.values is None or own.cost @ found.values > 0 else found.values
    return values
