"""Reads the columns that an importer needs from a publisher's table, with the session reader's care."""

import datetime as dt
from collections.abc import Collection, Mapping
from dataclasses import replace

import polars as pl

from ....clearing.tabular.cells import typed_columns
from ....clearing.tabular.columns import Column
from ....clearing.tabular.dates import parse_date
from ....clearing.tabular.delimited import read_chunked
from ....clearing.tabular.faults import Faults, Table
from ....clearing.tabular.headers import known_as
from ....clearing.tabular.limits import MAX_COLUMNS
from ....clearing.tabular.margins import data_rows
from ....clearing.tabular.numbers import Mark
from .downloads import Download


def read_table(download: Download, known: Collection[str], most_columns: int = MAX_COLUMNS) -> Table:
    """A CSV file's cells as text, under the row that names most of the `known` columns."""
    return read_chunked(download.chunks, download.place, known, most_columns)


def read_columns(download: Download, spec: dict[str, Column]) -> Table:
    """These columns of a CSV file, typed. Other columns are passed over."""
    return columns_of(read_table(download, spec), spec)


def columns_of(table: Table, spec: dict[str, Column]) -> Table:
    """These columns of a table, typed. Other columns are passed over."""
    table = data_rows(table, spec)
    named = {known_as(series.name, spec): series for series in table.frame.get_columns()}
    return typed(table, {key: series for key, series in named.items() if key}, spec)


def typed(
    table: Table,
    given: dict[str, pl.Series],
    spec: dict[str, Column],
    mark: Mark | None = None,
    names: Mapping[str, str] | None = None,
) -> Table:
    """The given columns of the table, typed. `mark` is the decimal mark where the numbers show none.

    `names` has the publisher's names for the columns, for messages.
    """
    faults = Faults()
    for key, column in spec.items():
        if column.required and key not in given:
            cure = "Give the file as it was published"
            faults.add("the column is missing", cure, table.file, table.first_row - 1, key)
    result = typed_columns(replace(table, usual_mark=mark) if mark else table, given, spec, faults)
    faults.found = [replace(f, column=(names or {}).get(f.column or "", f.column)) for f in faults.found]
    faults.raise_any()
    assert result is not None
    return result


def by_date(table: Table, column: str, day_first: bool = False) -> dict[dt.date, pl.DataFrame]:
    """The table's rows, for each date in the column."""
    firsts = table.frame[column].arg_unique()
    dates = {
        text: parse_date(text, table.file, table.row_number(index), day_first)
        for index, text in zip(firsts, table.frame[column].gather(firsts), strict=True)
    }
    dated = table.frame.with_columns(pl.col(column).replace_strict(dates, return_dtype=pl.Date))
    return {key[0]: rows for key, rows in dated.partition_by(column, as_dict=True, include_key=False).items()}
