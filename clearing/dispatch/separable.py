"""Mixed-integer programs that fall apart into many small ones, such as each owner's own best choice."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from clearrun.clearing.arrays import Flags, Floats
from clearrun.clearing.dispatch.solver import SolverError, WarmLp, solve_mip
from clearrun.clearing.formulation.program import Program


def solve_separable(program: Program, integer: Flags) -> Floats:
    """The optimum of a feasible program: its relaxation, then a search in each piece left fractional."""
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
        found = solve_mip(
            own, integer[columns], gap=1e-6, seconds=np.inf, start=None, strict=True, thorough=True
        )
        if found.values is None:
            raise SolverError("an owner's own terms leave it no choice")
        values[columns] = found.values
    return values
