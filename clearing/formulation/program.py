"""A linear program as a matrix and its bounds."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..arrays import Floats, Ints, Sparse


class Named(NamedTuple):
    """The rows or columns of one name: `at[k]` is where the one numbered `keys[k]` lies in the matrix."""

    keys: Ints
    at: Ints

    def spread(self, size: int, missing: int) -> Ints:
        """Where each of `size` numbers lies, with `missing` for those that have no row or column."""
        places = np.full(size, missing)
        places[self.keys] = self.at
        return places


@dataclass(kw_only=True)
class Program:
    """Minimise `cost @ x`, with `lower <= x <= upper` and `row_lower <= matrix @ x <= row_upper`."""

    matrix: Sparse
    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats

    def copy(self) -> "Program":
        """A program with its own costs and bounds. A matrix is never changed in place, so it is shared."""
        return Program(
            **{name: part if name == "matrix" else part.copy() for name, part in vars(self).items()}
        )

    def with_columns(self, entries: Sparse, cost: Floats, lower: Floats, upper: Floats) -> "Program":
        return Program(
            matrix=sp.hstack([self.matrix, entries], format="csc"),
            cost=np.r_[self.cost, cost],
            lower=np.r_[self.lower, lower],
            upper=np.r_[self.upper, upper],
            row_lower=self.row_lower.copy(),
            row_upper=self.row_upper.copy(),
        )

    def with_rows(self, entries: Sparse, lower: Floats, upper: Floats) -> "Program":
        grown = self.copy()
        grown.matrix = sp.vstack([self.matrix, entries], format="csc")
        grown.row_lower, grown.row_upper = np.r_[self.row_lower, lower], np.r_[self.row_upper, upper]
        return grown
