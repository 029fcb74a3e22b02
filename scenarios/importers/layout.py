"""Reads the columns that an importer needs from a publisher's table, with the session reader's care."""

import datetime as dt
import re
from dataclasses import replace

import polars as pl

from clearrun.clearing.market.tables import Column
from clearrun.clearing.tabular.cells import typed_columns
from clearrun.clearing.tabular.delimited import read_delimited
from clearrun.clearing.tabular.faults import Faults, Table, refusal
from clearrun.clearing.tabular.headers import known_as
from clearrun.clearing.tabular.numbers import Mark
from clearrun.scenarios.importers.downloads import Download

TEXT, SIDE, PERIOD = Column("name", True), Column("side", True), Column("period", True)
NUMBER, QUANTITY = Column("number", True), Column("number", True, signed=False)


def read_columns(download: Download, spec: dict[str, Column]) -> Table:
    """These columns of a CSV file, typed. Other columns are passed over."""
    table = read_delimited(download.read(), download.place, spec)
    named = {known_as(series.name, spec): series for series in table.frame.get_columns()}
    return typed(table, {key: series for key, series in named.items() if key}, spec)


def typed(
    table: Table, given: dict[str, pl.Series], spec: dict[str, Column], mark: Mark | None = None
) -> Table:
    """The given columns of the table, typed. `mark` is the decimal mark where the numbers show none."""
    faults = Faults()
    for key, column in spec.items():
        if column.required and key not in given:
            cure = "Give the file as it was published"
            faults.add("the column is missing", cure, table.file, table.first_row - 1, key)
    result = typed_columns(replace(table, usual_mark=mark) if mark else table, given, spec, faults)
    faults.raise_any()
    assert result is not None
    return result


def parse_date(text: str, file: str, row: int | None = None, day_first: bool = False) -> dt.date:
    """A date as 2025-04-01, 20250401 or 01.04.2025; with `day_first`, also as 01/04/2025."""
    parts = re.fullmatch(r"(\d{4})[-/.]?(\d\d)[-/.]?(\d\d)(?:[ T]00:00(?::00)?)?", text)
    mark = "[-/.]" if day_first else r"\."
    turned = re.fullmatch(rf"(\d\d?){mark}(\d\d?){mark}(\d{{4}})", text)
    try:
        year, month, day = map(int, parts.groups() if parts else reversed(turned.groups()) if turned else ())
        if not 1900 <= year <= 2999:
            raise ValueError(year)
        return dt.date(year, month, day)
    except ValueError:
        cure = f"Write it as {'day/month/year' if day_first else 'year-month-day'}"
        raise refusal(f"{text[:40]!r} is not a date that can be read for certain", cure, file, row) from None


def by_date(table: Table, column: str, day_first: bool = False) -> dict[dt.date, pl.DataFrame]:
    """The table's rows, for each date in the column."""
    firsts = table.frame[column].arg_unique()
    dates = {
        text: parse_date(text, table.file, table.row_number(index), day_first)
        for index, text in zip(firsts, table.frame[column].gather(firsts), strict=True)
    }
    dated = table.frame.with_columns(pl.col(column).replace_strict(dates, return_dtype=pl.Date))
    return {key[0]: rows for key, rows in dated.partition_by(column, as_dict=True, include_key=False).items()}
