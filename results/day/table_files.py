"""Single result tables on disk. In CSV, text never runs in a spreadsheet, and reads back unchanged."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from ...clearing.errors import InputError, InputFault
from ...clearing.tabular import parquet
from ...clearing.tabular.csv_text import escape, unescape
from ...clearing.tabular.faults import refusal

Schema = Mapping[str, pl.DataType]
_CURE = "Restore the file, or clear the session again"


def write_csv(frame: pl.DataFrame, path: str | Path) -> None:
    """Write `frame`, unrounded. Text that a spreadsheet would take for a formula is escaped."""
    escape(frame).write_csv(path)


def read_csv(path: str | Path, schema: Schema | None = None) -> pl.DataFrame:
    """Read what `write_csv` wrote. Columns that `schema` does not name stay text."""
    with _reading(path):
        frame = pl.read_csv(Path(path).read_bytes(), infer_schema=False)
    return unescape(_conform(frame, schema or {}, path))


def read_parquet(path: str | Path, schema: Schema) -> pl.DataFrame:
    """Read a table that must have the columns of `schema`."""
    with _reading(path):
        frame = parquet.read_parquet(Path(path).read_bytes(), str(path), _CURE)
    return _conform(frame, schema, path)


@contextmanager
def _reading(path: str | Path) -> Iterator[None]:
    try:
        yield
    except (OSError, pl.exceptions.PolarsError) as error:
        reason = getattr(error, "strerror", None) or str(error).partition("\n")[0]
        raise refusal(f"cannot read it ({reason})", _CURE, path) from None


def _conform(frame: pl.DataFrame, schema: Schema, path: str | Path) -> pl.DataFrame:
    missing = [name for name in schema if name not in frame.columns]
    if missing:
        problem = f"these columns are missing: {', '.join(missing)}"
        if frame.width == 1:
            problem += " (it must be separated by commas, and a spreadsheet may have saved it otherwise)"
        raise refusal(problem, _CURE, path)

    columns, faults = [], []
    for name, kind in schema.items():
        given = frame[name]
        if given.dtype == pl.String and kind != pl.String:
            given = given.replace("", None)  # An empty cell in quotes.
        if kind == pl.Boolean and given.dtype == pl.String:
            flags = {"true": True, "false": False}
            column = given.str.to_lowercase().replace_strict(flags, default=None, return_dtype=kind)
        else:
            column = given.cast(kind, strict=False)
        columns.append(column)
        for row in (column.is_null() & given.is_not_null()).arg_true().head(3):
            problem = f"{given[row]!r} is not {'true or false' if kind == pl.Boolean else 'a number'}"
            faults.append(InputFault(file=str(path), row=row + 2, column=name, problem=problem, cure=_CURE))
    if faults:
        raise InputError(*faults)
    return frame.with_columns(columns)
