"""A report's tables as a workbook. Text is written as text, so none of it can run as a formula."""

import datetime as dt
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import islice
from typing import Any

from xlsxwriter import Workbook

from .page import Page, Table
from .words import MINUS, NONE, Clock, Numeral

_MAX_ROWS = 1_048_000  # a sheet holds few more
_NAME_LENGTH = 31
_NOT_IN_A_NAME = re.compile(r"[^\w ,.-]")
_HEADER_ROW = 3
_NUMERAL = re.compile(rf"(?P<before>[a-z ]*)(?P<sign>[+{MINUS}]?)[\d,]+\.?(?P<decimals>\d*)(?P<after>.*)")
_MOMENT = re.compile(r"(19|2\d)\d\d-\d\d-\d\d(T\d\d:\d\d:\d\d(\.\d+)?(Z|\+00:00))?")
_NAMES = {"id", "zone", "participant", "owner", "block", "unit", "line"}  # columns of users' own text


def workbook(page: Page) -> bytes:
    """A sheet of findings and contents, then one for each table, under its title."""
    content = io.BytesIO()
    tables = [(part.title, part.note, *_cells(part)) for part in page.parts() if isinstance(part, Table)]
    tables += [(name, "", frame.columns, frame.iter_rows()) for name, frame in page.sheets.items()]
    with Workbook(content, {"in_memory": True, "nan_inf_to_errors": True, "remove_timezone": True}) as book:
        styles = {
            "title": book.add_format({"bold": True, "font_size": 13}),
            "header": book.add_format({"bold": True, "text_wrap": True, "bottom": 1, "valign": "top"}),
            "text": book.add_format({"text_wrap": True, "valign": "top"}),
        }
        shown_as = cache(lambda pattern: book.add_format({"num_format": pattern}))
        first = book.add_worksheet("Findings")
        first.set_column(0, 0, 130)
        first.write_string(0, 0, page.title + page.data_mark, styles["title"])
        headlines = (f"{each.name}: {each.value}. {each.note}".strip() for each in page.headlines)
        brief = (
            page.subtitle,
            page.question,
            *headlines,
            *page.alarms,
            *page.findings,
            *page.folded,
            *page.marks,
            page.terms,
        )
        lines = [*filter(None, brief), ""]
        for number, (title, note, header, rows) in enumerate(tables, 1):
            name = f"{number} {_NOT_IN_A_NAME.sub('', title)}"[:_NAME_LENGTH].strip()
            lines.append(f"Sheet {number}: {title}")
            sheet = book.add_worksheet(name)
            sheet.write_string(0, 0, title + page.data_mark, styles["title"])
            sheet.write_string(1, 0, f"{page.credit}. {note}".strip())
            _fill(sheet, header, rows, styles["header"], shown_as)
        for row, line in enumerate(lines, 1):
            first.write_string(row, 0, line, styles["text"])
    return content.getvalue()


def _cells(table: Table) -> tuple[Sequence[str], Iterable[Sequence[Any]]]:
    """The header and the rows. A heading becomes a first column of the rows under it."""
    headed = any(map(table.is_heading, table.rows))

    def rows() -> Iterator[list[Any]]:
        heading: list[str] = []
        for row in table.rows:
            if table.is_heading(row):
                heading = [row[0]]
            else:
                yield [*heading, *row]

    return [table.menu or "Of"] * headed + list(table.header), rows()


def _typed(cell: Any, is_name: bool) -> tuple[Any, str]:
    """A cell's value, and the format that shows it as the page does."""
    if isinstance(cell, Numeral) and (parts := _NUMERAL.fullmatch(cell)):
        digits = f"#,##0.{'0' * len(parts['decimals'])}".rstrip(".")
        before, after = (f'"{words}"' * bool(words) for words in parts.group("before", "after"))
        return cell.value, f"{before}{'+' * (parts['sign'] == '+')}{digits}{after}"
    if isinstance(cell, Clock):
        return dt.time.fromisoformat(cell), "hh:mm"
    if isinstance(cell, str) and not is_name and _MOMENT.fullmatch(cell):
        with suppress(ValueError):
            cell = (dt.datetime if "T" in cell else dt.date).fromisoformat(cell)
    if isinstance(cell, dt.date):
        return cell, "yyyy-mm-dd" + ' hh:mm:ss" UTC"' * isinstance(cell, dt.datetime)
    return cell, "General"


def _fill(
    sheet: Any,
    header: Sequence[str],
    rows: Iterable[Sequence[Any]],
    bold: Any,
    shown_as: Callable[[str], Any],
) -> None:
    widths, last = [12] * len(header), _HEADER_ROW
    names = [name.lower() in _NAMES for name in header]
    for column, name in enumerate(header):
        sheet.write_string(_HEADER_ROW, column, name, bold)
    for last, row in enumerate(islice(rows, _MAX_ROWS), _HEADER_ROW + 1):
        for column, cell in enumerate(row):
            if cell in (None, NONE):
                continue
            value, pattern = _typed(cell, names[column])
            if isinstance(value, dt.date | dt.time | int | float):
                sheet.write(last, column, value, shown_as(pattern))
            else:
                sheet.write_string(last, column, str(value))
            if not isinstance(cell, float):
                widths[column] = max(widths[column], len(str(cell)))
    if last - _HEADER_ROW == _MAX_ROWS:
        sheet.write_string(2, 0, f"Only the first {_MAX_ROWS:,} rows fit on a sheet.")
    for column, width in enumerate(widths):
        sheet.set_column(column, column, min(width, 60) + 2)
    sheet.freeze_panes(_HEADER_ROW + 1, 0)
    sheet.autofilter(_HEADER_ROW, 0, last, len(header) - 1)
