"""A report's tables as a workbook. Text is written as text, so none of it can run as a formula."""

import datetime as dt
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

from xlsxwriter import Workbook

from .page import Page, Table
from .words import NONE, Numeral

_MAX_ROWS = 1_048_000  # a sheet holds few more
_NAME_LENGTH = 31
_NOT_IN_A_NAME = re.compile(r"[^\w ,.-]")
_HEADER_ROW = 3


def workbook(page: Page) -> bytes:
    """A sheet of findings and contents, then one for each table, under its title."""
    content = io.BytesIO()
    tables = [(part.title, part.note, *_cells(part)) for part in page.parts() if isinstance(part, Table)]
    tables += [(name, "", frame.columns, frame.iter_rows()) for name, frame in page.sheets.items()]
    with Workbook(content, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        styles = {
            "title": book.add_format({"bold": True, "font_size": 13}),
            "header": book.add_format({"bold": True, "text_wrap": True, "bottom": 1, "valign": "top"}),
            "text": book.add_format({"text_wrap": True, "valign": "top"}),
            "date": book.add_format({"num_format": "yyyy-mm-dd"}),
        }
        first = book.add_worksheet("Findings")
        first.set_column(0, 0, 130)
        first.write_string(0, 0, page.title + page.data_mark, styles["title"])
        lines = [page.subtitle, *page.alarms, *page.marks, *page.findings, ""]
        for number, (title, note, header, rows) in enumerate(tables, 1):
            name = f"{number} {_NOT_IN_A_NAME.sub('', title)}"[:_NAME_LENGTH].strip()
            lines.append(f"Sheet {number}: {title}")
            sheet = book.add_worksheet(name)
            sheet.write_string(0, 0, title + page.data_mark, styles["title"])
            sheet.write_string(1, 0, f"{page.credit}. {note}".strip())
            _fill(sheet, header, rows, styles)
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
                yield [*heading, *(cell.value if isinstance(cell, Numeral) else cell for cell in row)]

    return ["Of"] * headed + list(table.header), rows()


def _fill(sheet: Any, header: Sequence[str], rows: Iterable[Sequence[Any]], styles: dict[str, Any]) -> None:
    widths, last = [12] * len(header), _HEADER_ROW
    for column, name in enumerate(header):
        sheet.write_string(_HEADER_ROW, column, name, styles["header"])
    for last, row in enumerate(islice(rows, _MAX_ROWS), _HEADER_ROW + 1):
        for column, cell in enumerate(row):
            if isinstance(cell, dt.date):
                sheet.write_datetime(last, column, cell, styles["date"])
            elif isinstance(cell, int | float):
                sheet.write(last, column, cell)
            elif cell not in (None, NONE):
                sheet.write_string(last, column, str(cell))
                widths[column] = max(widths[column], len(str(cell)))
    if last - _HEADER_ROW == _MAX_ROWS:
        sheet.write_string(2, 0, f"Only the first {_MAX_ROWS:,} rows fit on a sheet.")
    for column, width in enumerate(widths):
        sheet.set_column(column, column, min(width, 60) + 2)
    sheet.freeze_panes(_HEADER_ROW + 1, 0)
    sheet.autofilter(_HEADER_ROW, 0, last, len(header) - 1)
