"""Reads the sheets of a workbook."""

import io
import re
import zipfile
from collections.abc import Collection
from dataclasses import replace
from typing import Literal

import fastexcel
import polars as pl

from ..errors import InputError
from .delimited import TITLE_ROWS, no_header, without_empty_rows
from .faults import Faults, Table, refusal, shown
from .files import PACKING_ERRORS, damaged, too_large, unpacked_limit
from .headers import distinct, find_header, known_as
from .limits import MAX_SHEET_CELLS
from .xml_rows import parse_xml

_OLD_FORMAT = b"\xd0\xcf\x11\xe0"  # .xls
_FAILURES = (*PACKING_ERRORS, fastexcel.FastExcelError, KeyError)
_ADDRESS = r' r="([A-Z]+)(\d+)"'
# The reader gives these two kinds of cell as empty ones, which would mean "no limit".
_ERROR_CELL = r'<(?:\w+:)?c\b[^>]* t="e"[^>]*>'
_FORMULA = r"<c\b[^>]*><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v\s*/>|<v>{}</v>)?</c>"


class Workbook:
    """An .xlsx or .xls file. `file` is what messages call it."""

    def __init__(self, data: bytes, file: str) -> None:
        self.file = file
        self._archive: zipfile.ZipFile | None = None
        try:
            if not data.startswith(_OLD_FORMAT):
                self._archive = zipfile.ZipFile(io.BytesIO(data))
                if sum(part.file_size for part in self._archive.infolist()) > unpacked_limit(len(data)):
                    raise too_large(file, unpacked_limit(len(data)))
            self._reader = fastexcel.read_excel(data)
        except _FAILURES as error:
            raise damaged(file, error) from None
        self.sheets: list[str] = self._reader.sheet_names

    def place(self, sheet: str) -> str:
        """What messages call the sheet."""
        return f"{self.file}, sheet {sheet}"

    def cells(self, sheet: str) -> pl.DataFrame:
        """Every cell as text, from the sheet's row 1. Numbers have up to nine decimals."""
        self._check_extent(sheet)
        return self._load(sheet, "string")

    def table(self, sheet: str, known: Collection[str]) -> Table:
        """The rows under the header, which is the row that names most of the `known` columns."""
        place, text = self.place(sheet), self.cells(sheet)
        self._check_values(sheet)
        if not text.height:
            return Table(text, place)
        above, matches = find_header(text.head(TITLE_ROWS).rows(), known)
        if not matches:
            raise no_header(known, place)
        # Only cells that hold a number or a flag can be read as flags.
        typed, values = self._load(sheet, "boolean"), self._load(sheet, "float")
        numbers = pl.select(
            pl.when(typed[name].is_not_null() & ~text[name].is_in(["true", "false"])).then(values[name])
            for name in text.columns
        )
        names = dict(zip(text.columns, distinct(text.row(above)), strict=True))
        table = Table(text[above + 1 :].rename(names), place, first_row=above + 2)
        return without_empty_rows(replace(table, numbers=numbers[above + 1 :].rename(names)))

    def pairs(self, sheet: str, keys: Collection[str]) -> dict[str, str | None]:
        """A key and its value on each row, or a row of `keys` above their values."""
        self._check_values(sheet)
        rows = [row for row in self.cells(sheet).rows() if any(row)]
        if len(rows) == 2 and sum(known_as(cell or "", keys) is not None for cell in rows[0]) > 1:
            rows = list(zip(*rows, strict=True))
        elif len(rows) == 2 and len(rows[0]) == 1:
            rows = [(rows[0][0], rows[1][0])]
        if rows and len(rows[0]) > 1 and (rows[0][1] or "").strip().casefold() == "value":
            rows = rows[1:]
        pairs: dict[str, str | None] = {}
        for key, *values in rows:
            if key in pairs or not values:
                problem = f"{shown(key)} is there twice" if values else f"{shown(key)} has no value"
                raise refusal(problem, "Give each key once, with its value beside it", self.place(sheet))
            pairs[key] = values[0]
        return pairs

    def _load(self, sheet: str, dtype: Literal["string", "float", "boolean"]) -> pl.DataFrame:
        try:
            return self._reader.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=dtype).to_polars()
        except _FAILURES as error:
            raise damaged(self.place(sheet), error) from None

    def _xml(self, sheet: str) -> pl.Series:
        """The sheet's source, as one cell; none for an .xls file."""
        if self._archive is None:
            return pl.Series([], dtype=pl.String)
        try:
            listing = parse_xml(self._archive.read("xl/workbook.xml"), self.file)
            links = parse_xml(self._archive.read("xl/_rels/workbook.xml.rels"), self.file)
            entry = {e.get("name"): e for part in listing for e in part.iter() if e.tag.endswith("sheet")}[
                sheet
            ]
            (link,) = (value for key, value in entry.attrib.items() if key.endswith("}id"))
            target = {e.get("Id"): e.get("Target", "") for e in links}[link]
            source = self._archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
        except InputError:
            raise
        except (*_FAILURES, ValueError) as error:
            raise damaged(self.file, error) from None
        return pl.Series([source.decode("utf-8", "replace")])

    def _check_extent(self, sheet: str) -> None:
        """The reader fills the whole rectangle, so one stray cell could take all memory."""
        filled = self._xml(sheet).str.extract_all(r' r="[A-Z]+\d+"(?:[^>]*[^/>])?>').explode().drop_nulls()
        if not len(filled):
            return
        letters = filled.str.extract(_ADDRESS, 1).unique()
        rows = filled.str.extract(_ADDRESS, 2).cast(pl.Float64).to_numpy().max()
        if rows * max(map(_column_number, letters)) > MAX_SHEET_CELLS:
            problem = f"its cells span more than the limit of {MAX_SHEET_CELLS:,}"
            raise refusal(problem, "Delete stray cells far from the table, or use CSV", self.place(sheet))

    def _check_values(self, sheet: str) -> None:
        source, faults = self._xml(sheet), Faults()
        # A program that cannot calculate saves 0 for each formula, and asks the next one to calculate.
        placeholders = self._archive and b'fullCalcOnLoad="1"' in self._archive.read("xl/workbook.xml")
        uncalculated = _FORMULA.format("0?" if placeholders else "")
        for pattern, problem, cure in (
            (_ERROR_CELL, "the cell holds an error, such as #N/A", "Mend its formula, or empty it"),
            (
                uncalculated,
                "the formula has no saved value",
                "Open the workbook in a spreadsheet and save it",
            ),
        ):
            cells = source.str.extract_all(pattern).explode().drop_nulls()
            for cell in cells.filter(~cells.str.contains(r't="str".*<v', literal=False)).head(5):
                address = re.search(_ADDRESS, cell)
                row, column = (int(address[2]), address[1]) if address else (None, None)
                faults.add(problem, cure, self.place(sheet), row, column)
        faults.raise_any()


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters[:5])))
