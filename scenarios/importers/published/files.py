"""Reads the plain tables from CSV files, Parquet files and workbooks. Other files go to `sources`."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import polars as pl
from polars import col

from ....clearing.market.checks import broken, check_unique
from ....clearing.market.options import Options, read_options
from ....clearing.market.tables import PTDF
from ....clearing.tabular.cells import typed_columns
from ....clearing.tabular.columns import TEXT, Column
from ....clearing.tabular.faults import Faults, Table, refusal, suggestion
from ....clearing.tabular.headers import is_remark, known_as, match_columns, plain
from ....clearing.tabular.margins import data_rows
from ....clearing.tabular.parquet import read_parquet
from ....clearing.tabular.yaml_file import parse_yaml
from ..parts.downloads import Download
from ..parts.layout import read_table
from ..parts.times import read_times
from .sources import read_sources
from .tables import TABLES, Published, published

_TEXT_FILES = (".csv", ".tsv", ".txt")
# The columns that tell a table, whatever its file or sheet is called.
_MARKS = {
    "market": ("time", "zone", "net_position"),
    "branches": ("time", "id", "ram"),
    "capacities": ("time", "from_zone", "to_zone", "capacity"),
}
_KEYS = ("zone", "from_zone", "to_zone", "id")


def read_published(downloads: list[Download]) -> Published:
    """Raises InputError. A `session.yaml` among the files may state `synthetic` and `source`."""
    frames, others, stated, faults = defaultdict(list), [], Options(), Faults()
    for download in downloads:
        if download.name == "session.yaml":
            keys = parse_yaml(download.text(), download.place)
            stated = read_options(keys if isinstance(keys, dict) else {}, download.place, faults)
        elif tables := list(_tables(download)):
            for name, table in tables:
                frames[name].append(_typed(name, table))
        elif not download.name.endswith((".yaml", ".yml", ".md")):
            others.append(download)
    faults.raise_any()
    notes: list[str] = []
    for name, more in read_sources(others, notes).items():
        frames[name] += more
    found = published(frames, notes)
    for column in ("price", "net_position"):
        if not found.market[column].count():
            cure = "Give a table `market` with time, zone, price and net_position, or the publishers' files"
            raise refusal(f"no file gives a zone's {column}", cure)
    return replace(found, synthetic=stated.synthetic, source=stated.source)


def _tables(download: Download) -> Iterator[tuple[str, Table]]:
    stem = download.name.partition(".")[0]
    if download.name.endswith(_TEXT_FILES):
        if name := _kind(stem, re.split(r'[,;\t|"\r\n]', download.head[:2000])):
            yield name, read_table(download, ["time", *TABLES[name]])
    elif download.name.endswith(".parquet"):
        frame = read_parquet(download.read(), download.place)
        if name := _kind(stem, frame.columns):
            yield name, Table(frame, download.place)
    elif download.name.endswith(".xlsx"):
        from ....clearing.tabular.workbook import Workbook

        book = Workbook(download.read(), download.place)
        filled = {sheet: cells for sheet in book.sheets if (cells := book.cells(sheet)).height}
        kinds = {
            sheet: _kind(stem if len(filled) == 1 and known_as(stem, TABLES) else sheet, headers)
            for sheet, cells in filled.items()
            if not is_remark(sheet)
            for headers in [[cell for row in cells.head(20).rows() for cell in row if cell]]
        }
        for sheet, name in kinds.items():
            if name:
                yield name, book.table(sheet, ["time", *TABLES[name]])
            elif any(kinds.values()):
                raise refusal("this is none of the tables", suggestion(sheet, TABLES), book.place(sheet))


def _kind(stem: str, headers: list[str]) -> str | None:
    """The table that a file or sheet holds: by its name, such as `market-2025`, or its columns."""
    if name := known_as(stem, TABLES):
        return name
    if not any(known_as(header, ["time"]) for header in headers):
        return None
    named = (name for name in TABLES if plain(stem).startswith(name))
    marked = (
        name for name, marks in _MARKS.items() if set(marks) <= {known_as(each, marks) for each in headers}
    )
    return next(named, None) or next(marked, None)


def _typed(name: str, table: Table) -> pl.DataFrame:
    spec, faults = {"time": TEXT, **TABLES[name]}, Faults()
    table = data_rows(table, spec)
    given = match_columns(name, spec, table, faults, family=PTDF if name == "branches" else None)
    if name == "branches" and not any(key.startswith(PTDF) for key in given):
        faults.add("there is no column of PTDFs", "Add one for each zone, such as ptdf_FR", table.file)
    faults.raise_any()
    given["time"] = given["time"].cast(pl.String)
    typed = typed_columns(
        table, given, spec | dict.fromkeys([k for k in given if k not in spec], Column("number")), faults
    )
    faults.raise_any()
    assert typed is not None
    keys = [key for key in _KEYS if key in spec]
    if typed.frame.is_empty():
        return typed.frame.drop("time")
    times = read_times(typed, "time", per=typed.frame.select(pl.concat_str(pl.lit(""), *keys)).to_series())
    problem = "{time} is not the start of an hour or a quarter-hour"
    faults.where(typed, times.dt.minute() % 15 != 0, "time", problem, "Give each period's start")
    if "from_zone" in spec:
        problem = "the border joins {to_zone} to itself"
        broken(typed, faults, col("from_zone") == col("to_zone"), "to_zone", problem, "Name two zones")
    typed = typed.holding(typed.frame.with_columns(time=times))
    if name != "branches":
        typed = typed.keeping(typed.frame.to_struct().is_first_distinct())
        check_unique(typed, faults, "time", *keys, cure="Keep one of the two")
    faults.raise_any()
    return typed.frame
