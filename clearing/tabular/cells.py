"""Gives each column its type, from text or from whatever type it came with."""

from collections.abc import Mapping
from functools import cached_property

import polars as pl

from .columns import DTYPES, FLAGS, Column
from .csv_text import unescape_text
from .faults import Faults, Table
from .limits import MAX_MAGNITUDE, MAX_NAME_LENGTH, MAX_PERIODS
from .numbers import Mark, decimal_mark, parse_numbers

_NUMERIC = ("number", "share", "period", "count")


def typed_columns(
    table: Table, given: dict[str, pl.Series], spec: dict[str, Column], faults: Faults
) -> Table | None:
    """The table with every column of `spec`, or None if it lacks one that it needs.

    `given` holds the table's columns, by their names in `spec`. A cell that cannot be read is noted and
    left empty.
    """
    if any(column.required and key not in given for key, column in spec.items()):
        return None
    cells = Cells(table, given, spec, faults)
    return table.holding(pl.DataFrame([cells.column(key) for key in spec]))


class Cells:
    """Reads the columns of one table, which share a decimal mark."""

    def __init__(self, table: Table, given: dict[str, pl.Series], spec: dict[str, Column], faults: Faults):
        self.table, self.given, self.spec, self.faults = table, given, spec, faults

    def column(self, key: str) -> pl.Series:
        """The column, typed and with its default. Cells that cannot be read are noted."""
        column, series = self.spec[key], self.given.get(key)
        dtype, height = DTYPES[column.kind], self.table.frame.height
        if series is None or (not column.required and series.null_count() == height):
            return pl.Series(key, [column.default], dtype).new_from_index(0, height)
        if series.dtype.is_nested() or series.dtype in (pl.Object, pl.Binary):
            problem = f"the column holds {series.dtype.base_type()} values"
            self.faults.add(problem, "Give one number or text in each cell", self.table.file, column=key)
            return pl.Series(key, [column.default], dtype).new_from_index(0, height)
        if column.kind in _NUMERIC:
            values = self._numbers(key, series)
        elif column.kind == "name":
            values = self._names(key, series)
        else:
            values = self._words(key, series)
        if values.has_nulls():
            if column.required:
                self._note(key, _text(series).is_null(), "the cell is empty", "Fill it in, or delete the row")
            elif column.default is not None:
                values = values.fill_null(column.default)
        return values if values.name == key else values.alias(key)

    def _note(self, key: str, mask: pl.Series, problem: str, cure: str) -> None:
        if mask.any():
            cells = self.table.holding(self.given[key].to_frame("cell"))
            self.faults.unreadable(cells, mask, key, problem, cure)

    def _names(self, key: str, series: pl.Series) -> pl.Series:
        names = _text(series)
        if self.table.escaped:
            names = pl.select(unescape_text(pl.lit(names))).to_series()
        if names.estimated_size() > MAX_NAME_LENGTH:
            problem = f"{{cell}} is longer than the limit of {MAX_NAME_LENGTH:,} bytes"
            self._note(key, names.str.len_bytes() > MAX_NAME_LENGTH, problem, "Shorten it")
        return names

    def _words(self, key: str, series: pl.Series) -> pl.Series:
        kind = self.spec[key].kind
        if kind == "flag" and series.dtype == pl.Boolean:
            return series
        words: Mapping[str, str | bool] = self.spec[key].words or FLAGS
        wanted = " or ".join(str(meaning).lower() for meaning in dict.fromkeys(words.values()))
        if kind != "flag" and series.dtype == pl.String and set(series.unique()) <= set(words.values()):
            return series
        text = _text(series)
        meanings = {word: words.get(word.casefold()) for word in text.drop_nulls().unique()}
        values = text.replace_strict(meanings, default=None, return_dtype=DTYPES[kind])
        if None in meanings.values():
            self._note(
                key, values.is_null() & text.is_not_null(), f"{{cell}} is not {wanted}", f"Write {wanted}"
            )
        return values

    def _numbers(self, key: str, series: pl.Series) -> pl.Series:
        column = self.spec[key]
        values = series.cast(pl.Float64) if series.dtype.is_numeric() else self._parse(key, series)
        array = (values.drop_nulls() if values.has_nulls() else values).to_numpy()
        if not array.size:
            return values.cast(DTYPES[column.kind])
        least, most = array.min(), array.max()
        if not -MAX_MAGNITUDE <= least <= most <= MAX_MAGNITUDE:
            cure = "Give a number" if column.required else "Give a number, or leave the cell empty for none"
            values = self._without(key, values, ~values.is_finite(), "{cell} is not a finite number", cure)
            problem = f"{{cell}} is beyond the limit of {MAX_MAGNITUDE:,.0f}"
            values = self._without(key, values, values.abs() > MAX_MAGNITUDE, problem, cure)
        if column.kind == "period":
            if not (least >= 1 and most <= MAX_PERIODS and (array % 1 == 0).all()):
                wrong = ~values.is_between(1, MAX_PERIODS) | (values % 1 != 0)
                cure = f"Count periods in whole numbers from 1, up to the limit of {MAX_PERIODS:,}"
                values = self._without(key, values, wrong, "{cell} is not a period", cure)
            return values.cast(pl.Int32)
        if column.kind == "count":
            low, high = column.within
            wrong = ~values.is_between(low, high) | (values % 1 != 0)
            problem = f"{{cell}} is not a whole number from {low} to {high:,}"
            return self._without(key, values, wrong, problem, "Give one, or leave the cell empty").cast(
                pl.Int32
            )
        if column.kind == "share" and not 0 <= least <= most <= 1:
            problem = "{cell} is not between 0 and 1"
            return self._without(key, values, ~values.is_between(0, 1), problem, "Write 50% as 0.5")
        if not column.signed and not least >= 0:
            return self._without(key, values, values < 0, "{cell} is negative", column.if_negative)
        return values

    def _without(self, key: str, values: pl.Series, wrong: pl.Series, problem: str, cure: str) -> pl.Series:
        self._note(key, wrong, problem, cure)
        return pl.select(pl.when(~wrong).then(values)).to_series()

    def _parse(self, key: str, series: pl.Series) -> pl.Series:
        values = self._plain[key] if key in self._plain else self._as_written(key, series)
        return values if self.table.numbers is None else values.fill_null(self.table.numbers[series.name])

    def _as_written(self, key: str, series: pl.Series) -> pl.Series:
        text, column = _text(self._written.get(key, series)), self.spec[key]
        values, ambiguous = parse_numbers(text, self._mark, percent=column.kind == "share")
        problem = "{cell} is ambiguous: its mark may set off decimals or thousands"
        self._note(key, ambiguous, problem, "Write thousands with no mark (1234), or add a decimal (1.2340)")
        cure = "Write a number, such as 1234.5" + ("" if column.required else ", or leave the cell empty")
        unread = values.is_null() & text.is_not_null() & ~ambiguous
        self._note(key, unread, "{cell} is not a finite number", cure)
        return values

    @cached_property
    def _written(self) -> dict[str, pl.Series]:
        """The columns of numbers that came as text."""
        numeric = {key: series for key, series in self.given.items() if self.spec[key].kind in _NUMERIC}
        if (true := self.table.numbers) is not None:
            return {key: text.set(true[text.name].is_not_null(), None) for key, text in numeric.items()}
        return {key: series for key, series in numeric.items() if series.dtype == pl.String}

    @cached_property
    def _plain(self) -> dict[str, pl.Series]:
        """The fast path: every number of the table, if all are written as a program writes them."""
        if self.table.usual_mark != ".":
            return {}
        cast = {key: series.cast(pl.Float64, strict=False) for key, series in self._written.items()}
        clean = all(cast[key].null_count() == series.null_count() for key, series in self._written.items())
        return cast if clean else {}

    @cached_property
    def _mark(self) -> Mark | None:
        columns = [_text(series) for series in self._written.values()]
        return decimal_mark(columns, self.table.usual_mark) if columns else "."


def _text(series: pl.Series) -> pl.Series:
    """The cells as text with no space around it; an empty one is null."""
    if series.dtype.is_float():  # whole numbers with gaps among them, as pandas holds them
        return series.cast(pl.String).str.strip_suffix(".0")
    text = (series if series.dtype == pl.String else series.cast(pl.String)).str.strip_chars()
    empty = text == ""
    return text.set(empty.fill_null(False), None) if empty.any() else text
