"""A polyhedron with a known point in it, narrowed by one objective after another.

Ties and indeterminate prices are both settled this way. Most variables are pinned from the start, so each
objective is solved only over the connected groups of free variables that it touches.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ..arrays import MW_TOLERANCE, Flags, Floats, Ints, Sparse
from ..formulation.program import Program
from ..tuning import TUNING
from .implied import determined
from .least_squares import least_squares
from .solver import Solution, SolverError, WarmLp

_Found = TypeVar("_Found")
# Binding branches can be dependent but for rounding, and no solver then meets them all exactly.
_SLACKS = (0.0, MW_TOLERANCE / 10)
_PINNED = 1e-9
_PRICED = 1e-7  # a reduced cost above this holds its variable to its bound


class Face:
    """Bounds are kept as the room around `point`, widened where rounding would put the point outside."""

    def __init__(self, point: Floats, lower: Floats, upper: Floats) -> None:
        self.point = point.copy()
        self._down, self._up = _room(point, lower, upper)
        self._matrix = sp.csr_array((0, len(point)))
        self._row_down, self._row_up = np.zeros(0), np.zeros(0)
        self._group = np.zeros(0, dtype=np.int64)  # by variable, as `_groups` last found them

    def add_variables(self, point: Floats, lower: Floats | float, upper: Floats | float) -> Ints:
        down, up = _room(point, lower, upper)
        added = len(self.point) + np.arange(len(point))
        self.point, self._down, self._up = (
            np.r_[self.point, point],
            np.r_[self._down, down],
            np.r_[self._up, up],
        )
        self._matrix.resize((self._matrix.shape[0], len(self.point)))
        return added

    def add_rows(self, rows: Sparse, lower: Floats | float, upper: Floats | float) -> None:
        """Require `lower <= rows @ x <= upper`. `rows` may leave out the later variables."""
        rows = self._widened(rows)
        down, up = _room(rows @ self.point, lower, upper)
        self._matrix = sp.vstack([self._matrix, rows], format="csr")
        self._row_down, self._row_up = np.r_[self._row_down, down], np.r_[self._row_up, up]

    def add_shortfalls(self, rows: Sparse, least: Floats, most: Floats | float = np.inf) -> Ints:
        """New variables, each at least `least - rows @ x` and zero. They may not grow past `most`."""
        rows = self._widened(rows)
        added = self.add_variables(np.maximum(least - rows @ self.point, 0), 0.0, most)
        self.add_rows(sp.hstack([rows, sp.eye_array(len(added))]), least, np.inf)
        return added

    def _widened(self, rows: Sparse) -> Sparse:
        rows = sp.csr_array(rows, copy=True)
        rows.resize((rows.shape[0], len(self.point)))
        rows.eliminate_zeros()
        return rows

    def pin(self, variables: Ints) -> None:
        self._down[variables] = self._up[variables] = 0

    def is_free(self, variables: Ints) -> Flags:
        """Which of these have not been pinned."""
        return self._free()[variables]

    def narrow(self, variables: Ints, lower: float, upper: float) -> None:
        down, up = _room(self.point[variables], lower, upper)
        self._down[variables] = np.maximum(self._down[variables], down)
        self._up[variables] = np.minimum(self._up[variables], up)

    def minimise(self, variables: Ints, cost: Floats | float) -> None:
        """Move to a least `cost @ x[variables]`, and keep only the points that are as good."""
        full = np.bincount(variables, np.broadcast_to(cost, len(variables)), len(self.point))
        could_fall = np.select([full > 0, full < 0], [-self._down, self._up])
        if could_fall.max(initial=0) <= _PINNED:
            self.pin(np.flatnonzero(full))
            return
        for columns, rows, program in self._groups(full != 0, TUNING.many_variables):
            program.cost = full[columns] / np.abs(full[columns]).max()
            if (solution := self._lowest(program)) is None:
                self.pin(columns[program.cost != 0])
                continue
            group = self._group[columns]  # one that gains nothing stays where it is
            gains = np.bincount(group, program.cost * solution.values)[group] < -_PINNED
            self._move(columns, solution.values * gains)
            self.pin(columns[np.abs(program.cost - program.matrix.T @ solution.duals) > _PRICED])
            held = rows[np.abs(solution.duals) > _PRICED]
            self._row_down[held] = self._row_up[held] = 0

    def approach(self, variables: Ints, target: Floats | float, weight: Floats | float = 1.0) -> None:
        """Move to the least `sum(weight * (x[variables] - target)**2)`, and pin those variables."""
        weights, away = np.zeros(len(self.point)), np.zeros(len(self.point))
        weights[variables], away[variables] = weight, target - self.point[variables]
        wanted = weights > 0
        if (wanted & self._free()).any():
            alone = np.flatnonzero(wanted & self._alone())
            self._move(alone, away[alone])
            self.pin(alone)
            for columns, _, program in self._groups(wanted, TUNING.face_batch):
                self._move(columns, self._nearest(program, away[columns], weights[columns]))
        self.pin(variables)

    def ranges(self, variables: Ints) -> tuple[Floats, Floats]:
        """The least and the greatest value of each variable."""
        wanted = np.zeros(len(self.point), dtype=bool)
        wanted[variables] = True
        wanted &= ~self._alone()
        ends = np.array([self._down, self._up])
        for columns, _, program in self._groups(wanted, TUNING.face_batch):
            solver = WarmLp(program)
            for place in np.flatnonzero(wanted[columns])[:, None]:
                for side, cost in enumerate((1.0, -1.0)):
                    solver.price_columns(place, np.array([cost]))
                    solution = solver.solve()
                    ends[side, columns[place]] = 0 if solution is None else solution.values[place]
                solver.price_columns(place, np.zeros(1))
        return (self.point + ends[0])[variables], (self.point + ends[1])[variables]

    def _lowest(self, program: Program) -> Solution | None:
        return _eased(lambda eased: WarmLp(eased).solve(), program)

    def _nearest(self, program: Program, target: Floats, weight: Floats) -> Floats:
        return _eased(lambda eased: least_squares(eased, target, weight), program)

    def _free(self) -> Flags:
        return self._up - self._down > _PINNED

    def _move(self, columns: Ints, step: Floats) -> None:
        full = np.zeros(len(self.point))
        full[columns] = np.clip(step, self._down[columns], self._up[columns])
        self.point += full
        self._down, self._up = self._down - full, self._up - full
        change, equation = self._matrix @ full, self._row_up - self._row_down <= _PINNED
        self._row_down = np.where(equation, 0, np.minimum(self._row_down - change, 0))
        self._row_up = np.where(equation, 0, np.maximum(self._row_up - change, 0))

    def _alone(self) -> Flags:
        """Turn each row with one free variable into a bound. Return the variables that are then in no row."""
        matrix = self._matrix
        row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        column, value = matrix.indices, matrix.data
        keep = np.isfinite(np.minimum(-self._row_down, self._row_up))[row]
        while True:
            keep &= self._free()[column]
            row, column, value = row[keep], column[keep], value[keep]
            single = np.bincount(row, minlength=matrix.shape[0])[row] == 1
            if not single.any():
                break
            ends = np.array([self._row_down[row[single]], self._row_up[row[single]]]) / value[single]
            np.maximum.at(self._down, column[single], ends.min(axis=0))
            np.minimum.at(self._up, column[single], ends.max(axis=0))
            keep = ~single
        rows, row = np.unique(row, return_inverse=True)
        self._matrix = sp.csr_array((value, (row, column)), shape=(len(rows), len(self.point)))
        self._row_down, self._row_up = self._row_down[rows], self._row_up[rows]
        return np.asarray(np.bincount(column, minlength=len(self.point)) == 0)

    def _pin_determined(self) -> None:
        equations = self._matrix[np.flatnonzero(self._row_up - self._row_down <= _PINNED)]
        if len(columns := np.unique(equations.indices)) > TUNING.many_variables:
            self.pin(columns[determined(equations[:, columns])])
            self._alone()

    def _groups(self, wanted: Flags, batch: int) -> Iterator[tuple[Ints, Ints, Program]]:
        """The free variables linked to a wanted one, their rows, and a program in their step."""
        self._alone()
        self._pin_determined()
        wanted = wanted & self._free()
        if not wanted.any():
            return
        matrix, size = self._matrix, len(self.point)
        first = matrix.indices[matrix.indptr[:-1]]
        links = (np.repeat(first, np.diff(matrix.indptr)), matrix.indices)
        graph = sp.csr_array((np.ones(matrix.nnz), links), shape=(size, size))
        count, group = connected_components(graph, directed=False)
        self._group = group
        needed = np.bincount(group[wanted], minlength=count) > 0
        sizes = np.bincount(group, minlength=count) * needed
        lot = np.where(needed, (np.cumsum(sizes) - sizes) // batch, -1)[group]
        for number in np.unique(lot[wanted]):
            columns, rows = np.flatnonzero(lot == number), np.flatnonzero(lot[first] == number)
            yield (
                columns,
                rows,
                Program(
                    matrix=matrix[rows][:, columns],
                    cost=np.zeros(len(columns)),
                    lower=self._down[columns],
                    upper=self._up[columns],
                    row_lower=self._row_down[rows],
                    row_upper=self._row_up[rows],
                ),
            )


def _eased(solve: Callable[[Program], _Found | None], program: Program) -> _Found:
    """The point itself is feasible, so only rounding can make a solver fail: then give the rows some room."""
    for slack in _SLACKS:
        eased = replace(program, row_lower=program.row_lower - slack, row_upper=program.row_upper + slack)
        with suppress(SolverError):
            if (found := solve(eased)) is not None:
                return found
    raise SolverError("HiGHS could not choose among equal optima")


def _room(value: Floats, lower: Floats | float, upper: Floats | float) -> tuple[Floats, Floats]:
    """How far a value may fall and rise. An equation that it misses by rounding leaves it no room."""
    fixed = np.asarray(lower) >= np.asarray(upper)
    return np.where(fixed, 0, np.minimum(lower - value, 0)), np.where(fixed, 0, np.maximum(upper - value, 0))
