"""Reads a CSV file into text cells, whatever its separator, encoding and title rows."""

import csv
import io
import re
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import chain, islice, zip_longest

import polars as pl

from ..errors import InputError
from .faults import SHOWN, Faults, Table, refusal
from .files import decode
from .headers import distinct, find_header, known_as
from .limits import MAX_COLUMNS, check_size

TITLE_ROWS = 50  # the header is looked for this far down
_SEPARATORS = ",;\t|"
_UNMEASURED_CHUNKS = 8
_LINE_END = re.compile(r"\r\n?|\n")
_Limit = Callable[[int, int], None]  # refuses so many rows and columns
_DECIMAL = re.compile(r"-?\d+\.\d+")


def read_chunked(
    chunks: Callable[[], Iterator[bytes]], file: str, known: Collection[str], most_columns: int = MAX_COLUMNS
) -> Table:
    """Like `read_delimited`. A large file is measured first, so one past a limit is never held in memory."""
    stream = chunks()
    start = list(islice(stream, _UNMEASURED_CHUNKS))
    if len(start) < _UNMEASURED_CHUNKS:
        return read_delimited(b"".join(start), file, known, most_columns)
    try:
        head = decode(start[0], file, whole=False)
        separator, title_lines = _layout(head, file, known)
    except InputError:
        deque(stream, maxlen=0)  # a file that is also too large is refused for that
        raise
    header = _LINE_END.split(head, maxsplit=title_lines + 1)[title_lines]
    columns, end = header.count(separator) + 1, b"\n" if "\n" in head else b"\r"
    rows = -title_lines - 1
    for chunk in chain(start, stream):
        rows += chunk.count(end)
        check_size(rows, columns, file, most_columns)
    check_size(rows + (not chunk.rstrip(b"\0").endswith(end)), columns, file, most_columns)
    return read_delimited(b"".join(chunks()), file, known, most_columns)


def read_delimited(data: bytes, file: str, known: Collection[str], most_columns: int = MAX_COLUMNS) -> Table:
    """The rows under the header, which is the row that names most of the `known` columns."""
    text = decode(data, file)
    separator, title_lines = _layout(text, file, known)
    limit = partial(check_size, file=file, most_columns=most_columns)
    table = _read_regular(text, file, separator, title_lines, limit)
    table = table or _read_ragged(text, file, separator, title_lines, known, limit)
    return replace(table, usual_mark="." if separator == "," else None, escaped="'" in text)


def _read_regular(text: str, file: str, separator: str, title_lines: int, limit: _Limit) -> Table | None:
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
    limit(lines - 1, text[: text.find("\n")].count(separator) + 1)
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


def _read_ragged(
    text: str, file: str, separator: str, title_lines: int, known: Collection[str], limit: _Limit
) -> Table:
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
                limit(len(rows) - 1, width)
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
    lines = [line[:50_000] for line in _LINE_END.split(text[:1_000_000], maxsplit=TITLE_ROWS)[:TITLE_ROWS]]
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
        raise no_header(known, file, ", set apart by commas, semicolons or tabs")
    return separator, index


def no_header(known: Collection[str], file: str, how: str = "") -> InputError:
    """The error for a table whose header is not in its first rows."""
    problem = (
        f"no header row was found, though up to the limit of {TITLE_ROWS - 1} title rows may stand above it"
    )
    return refusal(
        problem, f"Start with a row of column names ({', '.join(islice(known, 20))}){how}", file, 1
    )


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
