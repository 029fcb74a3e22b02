"""Reads a table that a program holds: a Polars or pandas frame, a list of dicts or a dict of columns."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from .faults import Faults, Table
from .headers import distinct

Rows = Any  # any of those


def as_table(name: str, rows: Rows, faults: Faults) -> Table | None:
    """The rows as they are, unchecked; or None, with a fault noted, if they are no table."""
    if isinstance(rows, pl.DataFrame | pl.LazyFrame):
        return Table(rows.collect() if isinstance(rows, pl.LazyFrame) else rows, name)
    if hasattr(rows, "iloc") and hasattr(rows, "columns"):
        named_index = any(level is not None and level not in rows.columns for level in rows.index.names)
        columns = [
            (key, _from_pandas(cells)) for key, cells in (rows.reset_index() if named_index else rows).items()
        ]
    elif isinstance(rows, Sequence) and all(isinstance(row, Mapping) for row in rows):
        keys = dict.fromkeys(key for row in rows for key in row)
        columns = [(key, _from_values([row.get(key) for row in rows])) for key in keys]
    elif isinstance(rows, Mapping) and _are_columns(list(rows.values())):
        columns = [(key, _from_values(list(cells))) for key, cells in rows.items()]
    else:
        problem = f"a {type(rows).__name__} like this one is not a table"
        faults.add(problem, "Give a Polars or pandas frame, or a list of dicts", name)
        return None
    headers = distinct(str(key) for key, _ in columns)
    return Table(pl.DataFrame(dict(zip(headers, (cells for _, cells in columns), strict=True))), name)


def _are_columns(columns: list[Any]) -> bool:
    sized = all(hasattr(cells, "__len__") and not isinstance(cells, str) for cells in columns)
    return sized and len({len(cells) for cells in columns}) <= 1


def _from_pandas(cells: Any) -> pl.Series:
    """pandas has no null but NaN, so NaN is an empty cell here."""
    array = cells.to_numpy()
    if array.dtype.kind in "fiub":
        return pl.Series(array, nan_to_null=True)
    return _from_values(
        [None if gap else cell for cell, gap in zip(cells.tolist(), cells.isna(), strict=True)]
    )


def _from_values(values: list[Any]) -> pl.Series:
    """Values of mixed types become text, which is then read as a file's cells are."""
    types = set(map(type, values)) - {type(None)}
    try:
        if types <= {int}:
            return pl.Series(values, dtype=pl.Int64)
        if types <= {int, float}:
            return pl.Series(values, dtype=pl.Float64)
    except (OverflowError, TypeError):
        pass
    if types == {bool}:
        return pl.Series(values, dtype=pl.Boolean)
    return pl.Series([None if value is None else str(value) for value in values], dtype=pl.String)
