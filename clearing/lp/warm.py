"""A compiled model and its solver, kept in step while rows and columns change and grow."""

import numpy as np
import scipy.sparse as sp

from ..arrays import MW_TOLERANCE, Flags, Floats, Ints, Sparse
from ..formulation.model import Model
from ..formulation.program import Named, Program
from .sifted import SiftedLp


class WarmModel:
    """Bounds and costs are changed in `program` alone, which the solver is given for each solve."""

    def __init__(self, model: Model) -> None:
        self.program, self.columns, self.rows = model.program.copy(), dict(model.columns), dict(model.rows)
        self.pools = model.pools
        self._added_upper = np.zeros(0)  # by added row: its bound in a state that was saved without it

    def _load(self, tangents: Sparse) -> None:
        """Give the solver the program, after these columns that only the solver has."""
        self._offset = tangents.shape[1]
        self._lp = SiftedLp(sp.hstack([tangents, self.program.matrix], format="csc"))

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
        self._lp.add_columns(entries)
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
        self._lp.add_rows(sp.hstack([sp.csr_array((len(keys), self._offset)), entries]))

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
