"""Rows that wait outside the model until they are needed. Few of them ever bind."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, Ints, Sparse
from ..tuning import TUNING

_BROKEN = 1e-7  # the solver's own tolerance


@dataclass(frozen=True, kw_only=True)
class Pool:
    """`lower <= matrix @ x <= upper`, by number."""

    matrix: Sparse
    lower: Floats
    upper: Floats
    group: Ints | None  # rows that compete to be admitted; None for rows that come only when asked for

    def excess(self, values: Floats) -> Floats:
        """How far each row is past its nearer bound. Negative where it has room."""
        used = self.matrix @ values[: self.matrix.shape[1]]
        return np.asarray(np.maximum(used - self.upper, self.lower - used))

    def most_broken(self, values: Floats, waiting: Flags, count: int = TUNING.lazy_rows) -> Ints:
        """Up to `count` waiting rows of each group that has a broken one, since the nearest break next."""
        if self.group is None:
            return np.zeros(0, dtype=np.int64)
        excess = self.excess(values)
        if not len(broken := np.flatnonzero(waiting & (excess > _BROKEN))):
            return broken
        troubled = np.isin(self.group, self.group[broken])
        broken = np.flatnonzero(waiting & troubled & (excess > -TUNING.nearly_broken))
        broken = broken[np.lexsort([-excess[broken], self.group[broken]])]
        group = self.group[broken]
        return np.sort(broken[np.arange(len(broken)) - np.searchsorted(group, group) < count])

    def rows(self, numbers: Ints, columns: int) -> tuple[Sparse, Floats, Floats]:
        """These rows and their bounds, for a model that has grown to so many columns."""
        entries = self.matrix[numbers]
        entries.resize((len(numbers), columns))
        return entries, self.lower[numbers], self.upper[numbers]
