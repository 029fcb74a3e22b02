"""Array types and helpers."""

import math
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Sparse = Any  # a SciPy sparse array

MW_TOLERANCE = 1e-6  # a quantity this close to its bound is at it
PRICE_TOLERANCE = 1e-5  # EUR/MWh: how closely final prices fit the true curves


def floats(column: pl.Series, missing: float = np.nan) -> Floats:
    """A column as a writable array, with `missing` for null."""
    return column.cast(pl.Float64).fill_null(missing).to_numpy(writable=True)


def codes(column: pl.Series, names: list[str]) -> Ints:
    """Each value's place in `names`; -1 for null."""
    if not names or column.null_count() == column.len():
        return np.full(column.len(), -1)
    return column.cast(pl.Enum(names)).to_physical().cast(pl.Int64).fill_null(-1).to_numpy(writable=True)


def sum_by(group: Ints, values: Floats | Flags, count: int) -> Floats:
    """The sum of `values` in each of `count` groups."""
    return np.bincount(group, weights=values, minlength=count).astype(np.float64)


def order_by(group: Ints, first: Floats, second: Floats) -> Ints:
    """The order by these three keys, in a third of the time of `np.lexsort`. Full ties come in any order."""
    key, by_first = np.empty(len(group), dtype=np.int64), np.argsort(first)
    key[by_first] = np.cumsum(np.diff(first[by_first], prepend=0.0) != 0) * len(key)
    key[np.argsort(second)] += np.arange(len(key))
    order = np.argsort(key)
    return order[np.argsort(group.astype(np.min_scalar_type(group.max(initial=0)))[order], kind="stable")]


def leading_digits(values: Floats) -> Floats:
    """Each value cut at one fixed digit, so that any sum of them is exact, and so are the rests."""
    unit = math.ldexp(4.0, math.frexp(max(values.max(initial=0), -values.min(initial=0)) * values.size)[1])
    cut = values + unit
    cut -= unit
    return cut
