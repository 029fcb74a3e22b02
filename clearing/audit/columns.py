"""Tables as NumPy arrays, and a result's rows in the order of the session's."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .findings import Namer, UnreadableResultError

Numbers = NDArray[np.float64]
Codes = NDArray[np.int64]
Flags = NDArray[np.bool_]

_FEW_ROWS = 500  # up to here a dictionary is quicker than Polars


def numbers(table: pl.DataFrame, column: str, empty: float = np.nan) -> Numbers:
    """A column of floats, with `empty` for null."""
    values = table[column].to_numpy().astype(np.float64, copy=False)
    return values if np.isnan(empty) else np.where(np.isnan(values), empty, values)


def true_numbers(table: pl.DataFrame, column: str) -> Numbers:
    """A column's true values: its own, where no others are stated."""
    stated = numbers(table, f"true_{column}")
    return np.where(np.isnan(stated), numbers(table, column), stated)


def periods(table: pl.DataFrame) -> Codes:
    """The `period` column counted from 0; -1 for null."""
    return numbers(table, "period", 0).astype(np.int64) - 1


def flags(column: pl.Series) -> Flags:
    """A Boolean column without nulls."""
    return column.to_numpy().astype(np.bool_, copy=False)


def codes(column: pl.Series, names: Sequence[str]) -> Codes:
    """Each value's position in `names`; -1 for null or any other value."""
    if len(column) <= _FEW_ROWS:
        position = {name: index for index, name in enumerate(names)}
        return np.array([position.get(value, -1) for value in column.to_list()], dtype=np.int64)
    physical = column.cast(pl.Enum(names), strict=False).to_physical()
    return physical.cast(pl.Int64).fill_null(-1).to_numpy()


def distinct(column: pl.Series) -> list[str]:
    """The values of a column, in order of first appearance."""
    values = column if len(column) <= _FEW_ROWS else column.unique(maintain_order=True)
    return [value for value in dict.fromkeys(values.to_list()) if value is not None]


def signs(table: pl.DataFrame) -> Numbers:
    """1 for a purchase, -1 for a sale."""
    return 1.0 - 2.0 * codes(table["side"], ("buy", "sell"))


def total(group: Codes, values: Any, size: int) -> Numbers:
    """The sum of `values` in each of `size` groups."""
    return np.bincount(group, values, size).astype(np.float64, copy=False)


def extreme(pick: np.ufunc, group: Codes, values: Numbers, size: int) -> Numbers:
    """The `np.maximum` or `np.minimum` of `values` in each group; infinite for an empty one."""
    result = np.full(size, -np.inf if pick is np.maximum else np.inf)
    pick.at(result, group, values)
    return result


def ratio(top: Any, bottom: Numbers) -> Numbers:
    """`top / bottom`, and 0 where `bottom` is 0."""
    return np.asarray(top / np.where(bottom == 0, np.inf, bottom))


class Stated:
    """A result's table, with exactly one row for each of `size` keys, read in the order of the keys."""

    def __init__(self, title: str, table: pl.DataFrame, keys: Codes, size: int, name: Namer) -> None:
        self.title, self.table, self.name = title, table, name
        strangers = np.flatnonzero((keys < 0) | (keys >= size))
        if strangers.size:
            row = table.row(int(strangers[0]), named=True)
            key = ", ".join(f"{part} {row[part]!r}" for part in ("id", "zone", "period") if part in row)
            raise UnreadableResultError(
                f"the table {title} has a row that the session does not call for: {key}"
            )
        counts = np.bincount(keys, minlength=size)
        for index in np.flatnonzero(counts != 1)[:1]:
            raise UnreadableResultError(f"the table {title} has {counts[index]} rows for {name(int(index))}")
        self._rows = np.empty(size, dtype=np.int64)
        self._rows[keys] = np.arange(size)

    @classmethod
    def by_id(cls, title: str, table: pl.DataFrame, ids: pl.Series, name: Namer) -> "Stated":
        """A table with a row for each of `ids`."""
        in_order = table["id"].equals(ids)
        keys = np.arange(len(ids)) if in_order else codes(table["id"], ids.to_list())
        return cls(title, table, keys, len(ids), name)

    @classmethod
    def by_period(
        cls, title: str, table: pl.DataFrame, column: str, names: list[str], count: int, name: Namer
    ) -> "Stated":
        """A table with a row for each of `names` in each of `count` periods."""
        item, period = codes(table[column], names), periods(table)
        keys = np.where((item < 0) | (period < 0) | (period >= count), -1, item * count + period)
        return cls(title, table, keys, len(names) * count, name)

    def optional(self, column: str) -> Numbers:
        """A column of numbers, with NaN where it is empty."""
        return numbers(self.table, column)[self._rows]

    def required(self, column: str) -> Numbers:
        """A column that must hold a finite number (or a flag) in every row."""
        values = self.optional(column)
        for index in np.flatnonzero(~np.isfinite(values))[:1]:
            raise UnreadableResultError(f"the table {self.title} has no {column} for {self.name(int(index))}")
        return values

    def text(self, column: str) -> NDArray[np.object_]:
        """A column of text."""
        return np.array(self.table[column].to_list(), dtype=object)[self._rows]
