"""Reads a CSV file into text cells, whatever its separator, encoding and title rows."""

import csv
import io
import re
from collections.abc import Collection, Mapping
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
    return _read_clean(data, file, known) or _read_any(decode(data, file), file, known)


def _read_clean(data: bytes, file: str, known: Collection[str]) -> Table | None:
    """The fast path: UTF-8, commas, no quotes, and the exact header in the first row."""
    header = data[:100_000].partition(b"\n")[0].removesuffix(b"\r").decode("utf-8", "replace").split(",")
    if sum(name in known for name in header) < min(len(header), 3) or distinct(header) != header:
        return None
    odd = b'"' in data or b"\0" in data or (b"\r" in data and data.count(b"\r") != data.count(b"\r\n"))
    if odd:
        return None
    _check_size(data.count(b"\n"), len(header), file)
    try:
        frame = pl.read_csv(data, infer_schema=False, quote_char=None)
    except pl.exceptions.PolarsError:
        return None
    table = Table(frame, file, first_row=2, escaped=b"'" in data)
    return without_empty_rows(table) if frame.to_series(min(1, frame.width - 1)).has_nulls() else table


def _read_any(text: str, file: str, known: Collection[str]) -> Table:
    separator, title_lines = _layout(text, file, known)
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
    table = Table(
        frame,
        file,
        rows=pl.Series(numbers[1:], dtype=pl.Int64),
        first_row=numbers[0] + 1,
        usual_mark="." if separator == "," else None,
        escaped="'" in text,
    )
    return without_empty_rows(table)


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
