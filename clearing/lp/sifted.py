"""Solve a large program again and again, each time on only the columns that are near the money.

Three quarters of a simplex iteration go to columns, and most columns stay at a bound. Those are held
there, and one that the new duals contradict is let go, so that the optimum is that of the whole.

The program is scaled here, and not by HiGHS, which shrinks a balance's row for the sake of its largest
block. Its tolerances then stand for 1e-5 EUR/MWh, more than neighbouring tangents differ by. Here each
column is counted in its largest entry, so a block is in MW, and the balances stay as they are.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ..arrays import Flags, Floats, Ints, Sparse
from ..formulation.program import Program
from ..tuning import TUNING
from .solver import Solution, WarmLp

_LEVEL = 1e-7  # the solver's tolerance: a smaller reduced cost has no sign


@dataclass(frozen=True, kw_only=True)
class Vertex:
    """Where a solve ended. `basic` and `high`, which is at its upper bound, are by row and then by column."""

    basic: Flags
    high: Flags
    duals: Floats

    def grown(self, height: int, width: int) -> "Vertex":
        """With slack rows and idle columns added."""
        rows = len(self.duals)
        new_rows, new_columns = height - rows, width + rows - len(self.basic)
        basic, high = (
            np.concatenate([old[:rows], np.full(new_rows, slack), old[rows:], np.zeros(new_columns, bool)])
            for old, slack in ((self.basic, True), (self.high, False))
        )
        return Vertex(basic=basic, high=high, duals=np.concatenate([self.duals, np.zeros(new_rows)]))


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
        self._size = abs(self._matrix).sum(axis=0)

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
        """The optimum, or None if there is none. Prices are expected to move by less than `reach`, in EUR/MWh.

        A `guess` at the duals takes the last vertex's place.
        """
        whole = Program(
            matrix=self._matrix,
            cost=program.cost * self._columns,
            lower=program.lower / self._columns,
            upper=program.upper / self._columns,
            row_lower=program.row_lower * self._rows,
            row_upper=program.row_upper * self._rows,
        )
        height, width = self._matrix.shape
        if guess is None and self.vertex is not None:
            start = self.vertex.grown(height, width)
        else:
            slack = np.arange(height + width) < height
            duals = np.zeros(height) if guess is None else guess / self._rows
            start = Vertex(basic=slack, high=np.zeros_like(slack), duals=duals)
        reduced, movable = whole.cost - self._matrix.T @ start.duals, whole.lower < whole.upper
        free, near = movable & (not start.basic[height:].any()), reach * self._size
        while True:
            high = np.where(np.abs(reduced) > _LEVEL, reduced < 0, start.high[height:])
            values = np.where(high, whole.upper, whole.lower)
            free |= (movable & (np.abs(reduced) <= near)) | np.isinf(values) | start.basic[height:]
            free[0] = True  # HiGHS solves no program without a column
            values[columns := np.flatnonzero(free)] = 0
            places = np.concatenate([np.arange(height), height + columns])
            high = np.concatenate([start.high[:height], high])
            part_start = Vertex(basic=start.basic[places], high=high[places], duals=start.duals)
            found, end = self._from(_part(whole, columns, values), part_start)
            if end is not None:
                basic = np.zeros_like(high)
                basic[places], high[places] = end.basic, end.high
                start = self.vertex = Vertex(basic=basic, high=high, duals=end.duals)
                reduced = whole.cost - self._matrix.T @ end.duals
            if found is None:
                if not (movable & ~free).any():
                    return None
                free |= movable
                continue
            values[columns] = found
            wrong = movable & ~free & (np.where(high[height:], reduced, -reduced) > _LEVEL)
            if not wrong.any():
                return Solution(values * self._columns, start.duals * self._rows)
            free, near = free | wrong, np.maximum(3 * near, TUNING.sifted_price * self._size)

    def _from(self, part: Program, start: Vertex) -> tuple[Floats | None, Vertex | None]:
        """The optimum's values and its vertex.

        To the simplex method, a basic row's dual is zero. So the start's duals are taken out of the costs,
        which changes no optimum once each such row is an equation with a slack.
        """
        height, width = part.matrix.shape
        cold, equal = not start.basic[height:].any(), part.row_lower == part.row_upper
        shift = start.duals * (equal | (start.basic[:height] & (np.abs(start.duals) > _LEVEL)))
        priced = np.flatnonzero(~equal & (shift != 0))
        shifted = part.copy()
        if len(priced):
            slacks, ends = -sp.eye_array(height, format="csc")[:, priced], (part.row_lower, part.row_upper)
            shifted = part.with_columns(slacks, np.zeros(len(priced)), *(end[priced] for end in ends))
            shifted.row_lower[priced] = shifted.row_upper[priced] = 0
        shifted.cost -= shifted.matrix.T @ shift
        lp = WarmLp(shifted, scaled=True, steepest=cold and height > TUNING.many_rows, presolve=False)
        if not cold:  # if it finds one column at the wrong bound, HiGHS forgets where all the others stood
            row_high = np.where(np.abs(start.duals) > _LEVEL, start.duals < 0, start.high[:height])
            lp.start_from(
                np.concatenate([start.basic, np.zeros(len(priced), dtype=bool)]),
                _at_upper(
                    np.concatenate([row_high, start.high[height:], row_high[priced]]),
                    np.concatenate([shifted.row_lower, shifted.lower]),
                    np.concatenate([shifted.row_upper, shifted.upper]),
                ),
            )
        optimum = lp.solve()
        self.iterations += lp.iterations
        if (solution := optimum or lp.last()) is None:
            return None, None
        values, basic = solution.values[:width], lp.basic
        basic[priced] |= basic[height + width :]
        used = part.matrix @ values
        high = np.concatenate(
            [part.row_upper - used < used - part.row_lower, part.upper - values < values - part.lower]
        )
        end = Vertex(basic=basic[: height + width], high=high, duals=solution.duals + shift)
        return values if optimum else None, end


def _at_upper(high: Flags, lower: Floats, upper: Floats) -> Flags:
    return np.asarray((high | np.isinf(lower)) & np.isfinite(upper))


def _part(whole: Program, columns: Ints, others: Floats) -> Program:
    """These columns, with all the rest at their values in `others`."""
    held = whole.matrix @ others
    return Program(
        matrix=whole.matrix[:, columns],
        cost=whole.cost[columns],
        lower=whole.lower[columns],
        upper=whole.upper[columns],
        row_lower=whole.row_lower - held,
        row_upper=whole.row_upper - held,
    )
