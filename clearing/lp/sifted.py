"""Solve a large program again and again, each time on only the columns that are near the money.

Three quarters of a simplex iteration go to columns, and most columns stay at a bound. Those are held
there, and one that the new duals contradict is let go, so that the optimum is that of the whole.

The program is scaled here, and not by HiGHS, which shrinks a balance's row for the sake of its largest
block. Its tolerances then stand for 1e-5 EUR/MWh, more than neighbouring tangents differ by. Here each
column is counted in its largest entry, so a block is in MW, and the balances stay as they are.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..arrays import Flags, Floats, Ints, Sparse
from ..formulation.program import Program
from ..tuning import TUNING
from .solver import Solution, WarmLp

_LEVEL = 1e-7  # the solver's tolerance: a smaller reduced cost has no sign
_WILD = 1e6  # a larger dual, taken out of the costs, would take their last digits with it


class Vertex(NamedTuple):
    """Where a solve ended, in scaled units."""

    values: Floats
    duals: Floats
    basic: Flags  # by column
    slack: Flags  # the basic rows

    def grown(self, height: int, width: int) -> "Vertex":
        """With slack rows and idle columns added."""
        if (len(self.duals), len(self.values)) == (height, width):
            return self
        rows, columns = (0, height - len(self.duals)), (0, width - len(self.values))
        return Vertex(
            np.pad(self.values, columns),
            np.pad(self.duals, rows),
            np.pad(self.basic, columns),
            np.pad(self.slack, rows, constant_values=True),
        )


def _factors(entries: Sparse, axis: int) -> Floats:
    """The powers of two, which lose no digit, that bring each column's or row's largest entry near 1."""
    cells = sp.coo_array(entries)
    largest = np.zeros(entries.shape[1 - axis])
    np.maximum.at(largest, cells.coords[1 - axis], np.abs(cells.data))
    return np.asarray(2.0 ** -np.round(np.log2(np.where(largest > 0, largest, 1))))


class SiftedLp:
    """Its matrix may gain rows and columns at the end. Each solve starts from the `vertex` of the last."""

    def __init__(self, matrix: Sparse) -> None:
        self._columns = np.minimum(_factors(matrix, 0), 1)
        self._rows = _factors(matrix @ sp.diags_array(self._columns), 1)
        self._keep(sp.diags_array(self._rows) @ matrix @ sp.diags_array(self._columns))
        self.vertex: Vertex | None = None
        self.iterations = 0

    def _keep(self, scaled: Sparse) -> None:
        self._matrix = sp.csc_array(scaled)
        self._turned, self._size = self._matrix.T, abs(self._matrix).sum(axis=0)

    def add_columns(self, entries: Sparse) -> None:
        self._columns = np.r_[self._columns, np.ones(entries.shape[1])]
        self._keep(sp.hstack([self._matrix, sp.csc_array(sp.diags_array(self._rows) @ entries)]))

    def add_rows(self, entries: Sparse) -> None:
        entries = entries @ sp.diags_array(self._columns)
        rows = np.maximum(_factors(entries, 1), 1)  # never shrunk, so that no limit is kept less closely
        self._rows = np.r_[self._rows, rows]
        self._keep(sp.vstack([self._matrix, sp.csc_array(sp.diags_array(rows) @ entries)], format="csc"))

    def solve(
        self, program: Program, reach: float = TUNING.sifted_price, guess: Floats | None = None
    ) -> Solution | None:
        """The optimum, or None if there is none. A `guess` at the duals takes the last vertex's place.

        Prices are expected to move by less than `reach`, in EUR/MWh.
        """
        if (program.lower > program.upper + _LEVEL).any():  # the solver would never see such a column
            return None
        whole = Program(
            matrix=self._matrix,
            cost=program.cost * self._columns,
            lower=program.lower / self._columns,
            upper=program.upper / self._columns,
            row_lower=program.row_lower * self._rows,
            row_upper=program.row_upper * self._rows,
        )
        height, width = self._matrix.shape
        if (start := self.vertex) is None or guess is not None:
            duals = np.zeros(height) if guess is None else guess / self._rows
            start = Vertex(np.zeros(width), duals, np.zeros(width, dtype=bool), np.ones(height, dtype=bool))
        start, movable = start.grown(height, width), whole.lower < whole.upper
        free, near, solved = movable & (not start.basic.any()), reach * self._size, False
        free[0] = True  # HiGHS solves no program without a column
        while True:
            reduced = whole.cost - self._turned @ start.duals
            resting = _resting(start.values, reduced, whole.lower, whole.upper)
            wrong = ~start.basic & (resting != start.values)
            if (solved and not (wrong & ~free).any()) or (not wrong.any() and _stands(whole, start, reduced)):
                self.vertex = start
                return Solution(start.values * self._columns, start.duals * self._rows)
            free |= movable & ((np.abs(reduced) <= near) | (wrong & solved))
            free |= start.basic | np.isinf(resting)
            solved, end = self._on(whole, np.flatnonzero(free), resting, start)
            if end is not None and (solved or np.abs(end.duals).max() <= _WILD):
                start = self.vertex = end
            if not solved:
                if not (movable & ~free).any():
                    return None
                free |= movable
            near = np.maximum(3 * near, TUNING.sifted_price * self._size)

    def _on(
        self, whole: Program, columns: Ints, resting: Floats, start: Vertex
    ) -> tuple[bool, Vertex | None]:
        """Whether these columns alone have an optimum, and where the search for it ended.

        To the simplex method, a basic row's dual is zero. So the start's duals are taken out of the costs,
        which changes no optimum once each such row is an equation with a slack.
        """
        values, matrix, height = resting.copy(), whole.matrix[:, columns], len(start.duals)
        values[columns] = 0
        held, equal = whole.matrix @ values, whole.row_lower == whole.row_upper
        shift = start.duals * (equal | (start.slack & (np.abs(start.duals) > _LEVEL)))
        shift[np.abs(shift) > _WILD] = 0
        part = Program(
            matrix=matrix,
            cost=(whole.cost - self._turned @ shift)[columns],
            lower=whole.lower[columns],
            upper=whole.upper[columns],
            row_lower=whole.row_lower - held,
            row_upper=whole.row_upper - held,
        )
        if len(priced := np.flatnonzero(~equal & (shift != 0))):
            slacks = -sp.eye_array(height, format="csc")[:, priced]
            part = part.with_columns(slacks, shift[priced], part.row_lower[priced], part.row_upper[priced])
            part.row_lower[priced] = part.row_upper[priced] = 0
        cold = not start.basic.any()
        lp = WarmLp(part, scaled=True, steepest=cold and height > TUNING.many_rows, presolve=False)
        if not cold:  # if it finds one column at the wrong bound, HiGHS forgets where all the others stood
            used = _resting(whole.matrix @ start.values, start.duals, whole.row_lower, whole.row_upper)
            row_high = _is_high(used, whole.row_lower, whole.row_upper)
            high = _is_high(resting[columns], whole.lower[columns], whole.upper[columns])
            lp.start_from(
                np.concatenate([start.slack, start.basic[columns], np.zeros(len(priced), dtype=bool)]),
                np.concatenate([row_high, high, row_high[priced]]),
            )
        optimum = lp.solve()
        self.iterations += lp.iterations
        if (solution := optimum or lp.last()) is None:
            return False, None
        basic, values[columns] = np.zeros(len(values), dtype=bool), solution.values[: len(columns)]
        slack, basic[columns], slacks_basic = np.split(lp.basic, [height, height + len(columns)])
        slack[priced] |= slacks_basic
        return optimum is not None, Vertex(values, solution.duals + shift, basic, slack)


def _resting(values: Floats, duals: Floats, lower: Floats, upper: Floats) -> Floats:
    """The bound that each dual calls for, or where it calls for neither, the nearer one."""
    return np.where(
        np.where(np.abs(duals) > _LEVEL, duals < 0, upper - values < values - lower), upper, lower
    )


def _is_high(resting: Floats, lower: Floats, upper: Floats) -> Flags:
    return np.asarray(((resting == upper) | np.isinf(lower)) & np.isfinite(upper))


def _stands(whole: Program, vertex: Vertex, reduced: Floats) -> bool:
    """Whether it is optimal as it is, given that each column that is not basic rests where it should."""
    values, basic = vertex.values, np.flatnonzero(vertex.basic)
    for value, dual, lower, upper in (
        (values[basic], reduced[basic], whole.lower[basic], whole.upper[basic]),
        (whole.matrix @ values, vertex.duals, whole.row_lower, whole.row_upper),
    ):
        least, most = np.where(dual < -_LEVEL, upper, lower), np.where(dual > _LEVEL, lower, upper)
        if ((value < least - _LEVEL) | (value > most + _LEVEL)).any():
            return False
    return True
