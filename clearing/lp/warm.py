"""A compiled model and its solver, kept in step while rows and columns change and grow."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..arrays import MW_TOLERANCE, Flags, Floats, Ints, Sparse
from ..formulation.model import Model
from ..formulation.program import Named, Program
from .outer_approximation import Grid
from .scaled import ScaledLp
from .solver import Solution


@dataclass(frozen=True)
class WarmStart:
    """All that a new solver needs to go on from where another stood."""

    model: Model
    grid: Grid
    basis: Any


class WarmModel:
    """Bounds and costs are changed in `program` alone. The solver hears of them when it next solves."""

    def __init__(self, model: Model) -> None:
        self.program, self.columns, self.rows = model.program.copy(), dict(model.columns), dict(model.rows)
        self.pools = model.pools
        self._added_upper = np.zeros(0)  # by added row: its bound in a state that was saved without it

    def _load(self, extended: Program) -> None:
        """Give the solver `extended`: the program after some columns that only the solver has."""
        self._offset = len(extended.cost) - len(self.program.cost)
        self._lp = ScaledLp(extended)
        self._columns_told = np.array([extended.cost, extended.lower, extended.upper])
        self._rows_told = np.array([extended.row_lower, extended.row_upper])

    def _solve(self, cost: Floats, lower: Floats, upper: Floats) -> Solution | None:
        self._tell(cost, lower, upper)
        return self._lp.solve()

    def _tell(self, cost: Floats, lower: Floats, upper: Floats) -> None:
        """These for all the solver's columns, and the program's bounds for its rows."""
        columns, rows = (
            np.array([cost, lower, upper]),
            np.array([self.program.row_lower, self.program.row_upper]),
        )
        changed = columns != self._columns_told
        priced, bounded = np.flatnonzero(changed[0]), np.flatnonzero(changed[1] | changed[2])
        moved = np.flatnonzero((rows != self._rows_told).any(axis=0))
        self._lp.price_columns(priced, cost[priced])
        self._lp.bound_columns(bounded, lower[bounded], upper[bounded])
        self._lp.bound_rows(moved, *rows[:, moved])
        self._columns_told, self._rows_told = columns, rows

    @property
    def iterations(self) -> int:
        return self._lp.iterations

    def at(self, name: str) -> Ints:
        return self.columns[name].at

    def padded(self, values: Floats) -> Floats:
        """A copy of earlier column values, with zeros for the columns added since."""
        return np.concatenate([values, np.zeros(len(self.program.cost) - len(values))])

    def bound_columns(self, columns: Ints, lower: Floats | float, upper: Floats | float) -> None:
        self.program.lower[columns], self.program.upper[columns] = lower, upper

    def bound_rows(self, rows: Ints, lower: Floats | float, upper: Floats | float) -> None:
        self.program.row_lower[rows], self.program.row_upper[rows] = lower, upper

    def add_columns(self, name: str, keys: Ints, entries: Sparse | None = None) -> Ints:
        """New columns with no cost, fixed at zero."""
        zeros = np.zeros(len(keys))
        entries = sp.csc_array((len(self.program.row_lower), len(keys))) if entries is None else entries
        at = _register(self.columns, name, keys, len(self.program.cost))
        self.program = self.program.with_columns(entries, zeros, zeros, zeros)
        self._lp.add_columns(entries, zeros, zeros, zeros)
        self._columns_told = np.pad(self._columns_told, ((0, 0), (0, len(keys))))
        return at

    def add_rows(self, name: str, keys: Ints, columns: Ints, coefficients: Floats, upper: Floats) -> None:
        """New rows `sum(coefficients[k] * x[columns[k]]) <= upper[k]`."""
        place = (np.repeat(np.arange(len(keys)), columns.shape[1]), columns.ravel())
        entries = sp.csr_array((coefficients.ravel(), place), shape=(len(keys), len(self.program.cost)))
        entries.eliminate_zeros()
        self.add_sparse_rows(name, keys, entries, np.full(len(keys), -np.inf), upper)

    def add_sparse_rows(
        self, name: str, keys: Ints, entries: Sparse, lower: Floats, upper: Floats, *, lasting: bool = True
    ) -> None:
        """A `lasting` row is true of every result. Any other is lifted on going back to an earlier state."""
        self._added_upper = np.r_[self._added_upper, upper if lasting else np.full(len(keys), np.inf)]
        _register(self.rows, name, keys, len(self.program.row_lower))
        self.program = self.program.with_rows(entries, lower, upper)
        self._lp.add_rows(sp.hstack([sp.csr_array((len(keys), self._offset)), entries]), lower, upper)
        self._rows_told = np.hstack([self._rows_told, [lower, upper]])

    def waiting(self, name: str) -> Flags:
        """Which rows of a pool are not in the program."""
        pool = self.pools[name]
        waiting = np.isfinite(np.minimum(pool.upper, -pool.lower))
        waiting[self.rows[name].keys] = False
        return np.asarray(waiting)

    def admit(self, name: str, numbers: Ints) -> bool:
        """Move these rows of a pool into the program, for good. Returns whether any was still waiting."""
        if len(numbers := numbers[self.waiting(name)[numbers]]):
            self.add_sparse_rows(name, numbers, *self.pools[name].rows(numbers, len(self.program.cost)))
        return bool(len(numbers))

    def admit_broken(self, values: Floats) -> bool:
        """Admit the waiting rows that `values` break most. Returns whether there were any."""
        broken = {name: pool.most_broken(values, self.waiting(name)) for name, pool in self.pools.items()}
        return sum(self.admit(name, numbers) for name, numbers in broken.items()) > 0

    def with_binding(self, values: Floats) -> tuple[Program, dict[str, Named]]:
        """A copy of the program and of its rows' names, with the waiting rows that `values` stand at."""
        program, rows = self.program.copy(), dict(self.rows)
        for name, pool in self.pools.items():
            binding = np.flatnonzero(self.waiting(name) & (pool.excess(values) >= -MW_TOLERANCE))
            if pool.group is not None and len(binding):
                _register(rows, name, binding, len(program.row_lower))
                program = program.with_rows(*pool.rows(binding, len(program.cost)))
        return program, rows

    def in_force(self, name: str) -> Ints:
        """The keys of the added rows of this name that have not been lifted."""
        if (rows := self.rows.get(name)) is None:
            return np.zeros(0, dtype=np.int64)
        return np.asarray(rows.keys[np.isfinite(self.program.row_upper[rows.at])])

    def _restore(self, then: Program) -> None:
        """Go back, or forward, to a copy of the program. Columns that were added since keep their bounds."""
        now, added = self.program, len(self.program.row_upper) - len(then.row_upper)
        now.row_upper[len(then.row_upper) :] = self._added_upper[len(self._added_upper) - added :]
        for name in ("cost", "lower", "upper", "row_lower", "row_upper"):
            getattr(now, name)[: len(getattr(then, name))] = getattr(then, name)


def _register(names: dict[str, Named], name: str, keys: Ints, first: int) -> Ints:
    at = first + np.arange(len(keys))
    known = names.get(name, Named(keys[:0], at[:0]))
    names[name] = Named(np.r_[known.keys, keys], np.r_[known.at, at])
    return at
