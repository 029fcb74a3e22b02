"""A warm linear program that is scaled here, and not by HiGHS.

HiGHS shrinks a balance's row for the sake of its largest block. Its tolerances then stand for 1e-5 EUR/MWh,
more than neighbouring tangents differ by, and it spends most of a fine solve sorting them again. Here each
column is counted in its largest entry, so a block is in MW, and the balances stay as they are.
"""

import numpy as np
import scipy.sparse as sp

from ..arrays import Floats, Ints, Sparse
from ..formulation.program import Program
from .solver import Solution, WarmLp, basis_near


def _factors(entries: Sparse, axis: int) -> Floats:
    """The powers of two, which lose no digit, that bring each column's or row's largest entry near 1."""
    cells = sp.coo_array(entries)
    largest = np.zeros(entries.shape[1 - axis])
    np.maximum.at(largest, cells.coords[1 - axis], np.abs(cells.data))
    return np.asarray(2.0 ** -np.round(np.log2(np.where(largest > 0, largest, 1))))


class ScaledLp(WarmLp):
    def __init__(self, program: Program) -> None:
        self._columns = np.minimum(_factors(program.matrix, 0), 1)
        self._rows = _factors(program.matrix @ sp.diags_array(self._columns), 1)
        super().__init__(self._scaled(program), scaled=True)

    def _scaled(self, program: Program) -> Program:
        columns, rows = self._columns, self._rows
        return Program(
            matrix=sp.diags_array(rows) @ program.matrix @ sp.diags_array(columns),
            cost=program.cost * columns,
            lower=program.lower / columns,
            upper=program.upper / columns,
            row_lower=program.row_lower * rows,
            row_upper=program.row_upper * rows,
        )

    def start_near(self, program: Program, duals: Floats) -> None:
        """`program` is the one that the next solve will have."""
        if (basis := basis_near(self._scaled(program), duals / self._rows)) is not None:
            self.start_from(basis)

    def bound_columns(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        super().bound_columns(columns, lower / self._columns[columns], upper / self._columns[columns])

    def price_columns(self, columns: Ints, cost: Floats) -> None:
        super().price_columns(columns, cost * self._columns[columns])

    def bound_rows(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        super().bound_rows(rows, lower * self._rows[rows], upper * self._rows[rows])

    def add_columns(self, entries: Sparse, cost: Floats, lower: Floats, upper: Floats) -> None:
        self._columns = np.r_[self._columns, np.ones(len(cost))]
        super().add_columns(sp.diags_array(self._rows) @ entries, cost, lower, upper)

    def add_rows(self, entries: Sparse, lower: Floats, upper: Floats) -> None:
        entries = entries @ sp.diags_array(self._columns)
        rows = np.maximum(_factors(entries, 1), 1)  # never shrunk, so that no limit is kept less closely
        self._rows = np.r_[self._rows, rows]
        super().add_rows(sp.diags_array(rows) @ entries, lower * rows, upper * rows)

    def solve(self) -> Solution | None:
        found = super().solve()
        return found and Solution(found.values * self._columns, found.duals * self._rows)
