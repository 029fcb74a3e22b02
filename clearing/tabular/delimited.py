"""Reads a CSV file into text cells, whatever its separator, encoding and title rows."""

import csv
import io
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import islice, zip_longest

import polars as pl

from clearrun.clearing.tabular.faults import SHOWN, Faults, Table, refusal
from clearrun.clearing.tabular.files import decode
from clearrun.clearing.tabular.headers import distinct, find_header, known_as
from clearrun.clearing.tabular.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS

TITLE_ROWS = 50  # the header is looked for this far down
_SEPARATORS = ",;\t|"
_DECIMAL = re.compile(r"-?\d+\.\d+")


def read_delimited(data: bytes, file: str, known: Collection[str]) -> Table:
    """The rows under the header, which is the row that names most of the `known` columns."""
    if max(data.count(b"\n"), data.count(b"\r")) > MAX_ROWS + TITLE_ROWS:
        raise refusal(f"the table is past the limit of {MAX_ROWS:,} rows", "Give one day a session", file)
    text = decode(data, file)
    separator, title_lines = _layout(text, file, known)
    table = _read_regular(text, file, separator, title_lines) or _read_ragged(
        text, file, separator, title_lines, known
    )
    return replace(table, usual_mark="." if separator == "," else None, escaped="'" in text)


def _read_regular(text: str, file: str, separator: str, title_lines: int) -> Table | None:
    """By Polars, if each line is one row, no longer than the header, and quotes enclose whole cells."""
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if title_lines:
        text = text.split("\n", title_lines)[-1]
    if '"' in text:
        cell = rf'(?:"(?:[^"\n]|"")*"|[^"\n{separator}]*)'
        if not pl.Series([text]).str.contains(rf"\A(?:{cell}[\n{separator}])*{cell}\z").item():
            return None
    lines = text.count("\n") + (not text.endswith("\n"))
    _check_size(lines - 1, text[: text.find("\n")].count(separator) + 1, file)
    try:
        cells = pl.read_csv(text.encode(), separator=separator, has_header=False, infer_schema=False)
    except pl.exceptions.PolarsError:
        return None
    if cells.height != lines:
        return None
    frame = cells[1:].rename(dict(zip(cells.columns, distinct(cells.row(0)), strict=True)))
    table = Table(frame, file, first_row=title_lines + 2)
    untidy = " " in text or '"' in text or "\t" in text or not text.isascii()
    return (
        without_empty_rows(table) if untidy or frame.to_series(min(1, frame.width - 1)).has_nulls() else table
    )


def _read_ragged(text: str, file: str, separator: str, title_lines: int, known: Collection[str]) -> Table:
    """Row by row, so that a fault has its line."""
    lines = islice(io.StringIO(text, newline=None), title_lines, None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    rows, numbers, line, width = [], [], title_lines + 1, 0
    try:
        for row in reader:
            if any(row):
                rows.append(row)
                numbers.append(line)
                width = max(width, len(row))
                _check_size(len(rows), width, file)
            line = title_lines + reader.line_num + 1
    except csv.Error as error:
        cure = 'Close every quote, and write a quote inside a quoted cell as ""'
        raise refusal(f"the row cannot be split into cells ({error})", cure, file, line) from None
    if not rows:
        raise refusal("the file is empty", "Export it again, or delete it if the table has no rows", file)
    if separator == ",":
        _check_no_split_number(rows, numbers, file, known)
    columns = list(zip_longest(*rows, fillvalue=""))
    names = distinct(column[0] for column in columns)
    frame = pl.DataFrame([pl.Series(n, c[1:], pl.String) for n, c in zip(names, columns, strict=True)])
    row_numbers = pl.Series(numbers[1:], dtype=pl.Int64)
    return without_empty_rows(Table(frame, file, rows=row_numbers, first_row=numbers[0] + 1))


def _check_no_split_number(
    rows: list[list[str]], numbers: list[int], file: str, known: Collection[str]
) -> None:
    """A comma in an unquoted number moves the cells after it, unseen if the row's last cell is empty."""
    header, *body = rows
    long = [index for index, row in enumerate(body, 1) if len(row) > len(header) and row[0][:1] != "#"]
    if not long:
        return
    last = known.get(known_as(header[-1], known)) if isinstance(known, Mapping) else None
    only_a_trailing_comma = not any(
        cell.strip() for index in long for cell in rows[index][len(header) :]
    ) and (
        (last is not None and last.required)
        or (len(set(map(len, body))) == 1 and any(_DECIMAL.fullmatch(cell) for row in body for cell in row))
    )
    if not only_a_trailing_comma:
        cure = "Put quotes around a number or text that holds a comma, or set cells apart with semicolons"
        problem = "the row has {} cells, but the header has {}"
        faults = Faults()
        for index in long[:SHOWN]:
            faults.add(problem.format(len(rows[index]), len(header)), cure, file, numbers[index])
        faults.raise_any()


def _layout(text: str, file: str, known: Collection[str]) -> tuple[str, int]:
    """The separator, and how many lines stand above the header."""
    lines = [
        line[:50_000] for line in re.split(r"\r\n?|\n", text[:1_000_000], maxsplit=TITLE_ROWS)[:TITLE_ROWS]
    ]
    if lines[0].count(",") > 1 and all(name in known for name in lines[0].split(",")):
        return ",", 0
    found = {
        separator: find_header(
            ([cell.strip(' "') for cell in line.split(separator)] for line in lines), known
        )
        for separator in _SEPARATORS
    }
    separator = max(found, key=lambda separator: found[separator][1])
    index, matches = found[separator]
    if not matches and text.strip():
        cure = (
            f"Start with a row of column names ({', '.join(known)}), set apart by commas, semicolons or tabs"
        )
        raise refusal("no header row was found", cure, file, 1)
    return separator, index


def _check_size(rows: int, columns: int, file: str) -> None:
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        problem = f"the table is past the limit of {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells"
        raise refusal(problem, "Delete the columns that are not needed", file)


def without_empty_rows(table: Table) -> Table:
    """The table with blank cells as nulls, and without rows that are empty or only a `# remark`."""
    text = pl.col(pl.String).str.strip_chars()
    frame = table.frame.with_columns(pl.when(text != "").then(text))
    first, *others = (pl.nth(index) for index in range(frame.width))
    keep = first.is_not_null()
    if others:
        remark = first.cast(pl.String).str.contains("^(#|```)")
        keep = (keep & ~remark) | pl.any_horizontal(cell.is_not_null() for cell in others)
    return table.holding(frame).keeping(frame.select(keep).to_series())
