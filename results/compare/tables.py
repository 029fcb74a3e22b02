"""Where two tables of the same kind differ. Rounding in the last bits is no difference, and nor is timing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

ABSOLUTE, RELATIVE = 1e-6, 1e-12
TIMING_TABLES = ("timings", "progress")
ROWS = "(rows)"  # stands for a column where whole rows are in one table only

_OF_THE_MACHINE = ("peak_mb", "node", "attempts", "within_limit", "key")
_B, _NTH = "\x00b", "\x00nth"


def is_timing(column: str) -> bool:
    """Whether a figure says how a run was carried out, and not what it found."""
    return "seconds" in column or column in _OF_THE_MACHINE


@dataclass(frozen=True, kw_only=True)
class Difference:
    """A column that differs, with its largest or first difference."""

    column: str
    differing: int
    rows: int
    where: str
    a: Any
    b: Any

    def __str__(self) -> str:
        if self.column == ROWS:
            return (
                f"{self.a:,} row(s) only in the first and {self.b:,} only in the second, such as {self.where}"
            )
        place = f" at {self.where}" if self.where else ""
        count = f"{self.differing:,} of {self.rows:,} row(s)"
        return f"{self.column} differs in {count}: {shown(self.a)} against {shown(self.b)}{place}"


def shown(value: object) -> str:
    """A value for a sentence or a cell."""
    if isinstance(value, float):
        return f"{value:,.6f}".rstrip("0").rstrip(".")
    return "none" if value is None else str(value)


def differs(a: pl.Expr, b: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    if not dtype.is_float():
        return a.ne_missing(b)
    close = a.is_close(b, abs_tol=ABSOLUTE, rel_tol=RELATIVE, nans_equal=True)
    return ~close.fill_null(a.is_null() & b.is_null())


def column_differences(
    a: pl.DataFrame, b: pl.DataFrame, keys: Sequence[str] | None = None, labels: Sequence[str] = ()
) -> Iterator[Difference]:
    """Rows are matched by `labels` and `keys`: by default, the first columns that tell them apart."""
    columns = [name for name in a.columns if name in b.columns and not is_timing(name)]
    a, b = a.select(columns), b.select(columns).cast({name: a.schema[name] for name in columns}, strict=False)
    on = [*labels, *(_keys(a, b, labels) if keys is None else keys)]
    nth = (pl.int_range(pl.len()).over(on) if on else pl.int_range(pl.len())).alias(_NTH)
    a, b = a.with_columns(nth), b.with_columns(nth)
    only_a, only_b = (x.join(y, on=[*on, _NTH], how="anti", nulls_equal=True) for x, y in ((a, b), (b, a)))
    if count := only_a.height + only_b.height:
        where = _place(pl.concat([only_a, only_b]).sort(on or _NTH).row(0, named=True), on)
        rows = a.height + only_b.height
        yield Difference(
            column=ROWS, differing=count, rows=rows, where=where, a=only_a.height, b=only_b.height
        )
    both = a.join(b, on=[*on, _NTH], suffix=_B, nulls_equal=True, maintain_order="left")
    for name in (name for name in columns if name not in on):
        first, second, dtype = pl.col(name), pl.col(name + _B), a.schema[name]
        found = both.filter(differs(first, second, dtype))
        if found.height:
            sizes = found.select((second - first).abs()).to_series() if dtype.is_numeric() else None
            row = found.row((sizes.arg_max() or 0) if sizes is not None else 0, named=True)
            yield Difference(
                column=name,
                differing=found.height,
                rows=both.height,
                where=_place(row, on),
                a=row[name],
                b=row[name + _B],
            )


def _keys(a: pl.DataFrame, b: pl.DataFrame, labels: Sequence[str]) -> list[str]:
    keys: list[str] = []
    for name, dtype in a.schema.items():
        if name not in labels and (dtype == pl.String or name == "period"):
            keys.append(name)
            if not any(table.select(*labels, *keys).is_duplicated().any() for table in (a, b)):
                break
    return keys


def _place(row: dict[str, Any], keys: Sequence[str]) -> str:
    return ", ".join(f"{key} {shown(row[key])}" for key in keys if row[key] is not None)
