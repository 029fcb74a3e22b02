"""Read a user's own topology: zones.csv, and optionally lines.csv and line_sets.csv."""

from collections.abc import Collection
from pathlib import Path

import polars as pl

from ....clearing.market.checks import check_known, check_unique
from ....clearing.market.checks.network import check_line_sets, check_lines
from ....clearing.market.columns import typed_table
from ....clearing.market.tables import TABLES, empty_table
from ....clearing.tabular.cells import Cells
from ....clearing.tabular.columns import Column
from ....clearing.tabular.delimited import read_delimited
from ....clearing.tabular.faults import Faults, Table, refusal, suggestion
from ....clearing.tabular.files import read_bytes
from ....clearing.tabular.headers import is_remark, known_as
from ...spec.sources import files_of
from .topology import Topology

_FILES = ("zones.csv", "lines.csv", "line_sets.csv")
_ZONES = {
    "zone": Column("name", required=True),
    "typical_load_mw": Column("number", required=True, signed=False),
    "supply_mw": Column("number", signed=False),
    "exchange": Column("name"),
    "pun": Column("flag", default=False),
    "interpolated": Column("flag", default=False),
}
_PASSED_OVER = ("country", "in_30")  # labels that copies of the paper's topology carry


def read_topology(folder: Path) -> Topology:
    """The checked topology in `folder`."""
    if not (folder / "zones.csv").is_file():
        cure = "Name europe-51, europe-30, or a folder with zones.csv and lines.csv"
        raise refusal("this is not a topology", cure, str(folder))
    faults = Faults()
    for file in files_of(folder):
        if (
            file.name not in _FILES
            and file.suffix.lower() in (".csv", ".gz", ".parquet", ".xlsx")
            and not is_remark(file.stem)
        ):
            faults.add("this is not a table of a topology", suggestion(file.name, _FILES), str(file))
    zones = _zones(_read(folder / "zones.csv", _ZONES), faults)
    lines, line_sets = (_session_table(folder, name, faults) for name in ("lines", "line_sets"))
    faults.raise_any()
    assert lines and line_sets
    check_unique(zones, faults, "zone", cure="Give a zone one row")
    totals = zones.frame["zone"].str.contains(r"(?i)^(grand |sub)?(total|sum)s?:?$")
    faults.where(zones, totals, "zone", "{zone} looks like a row of totals", "Delete it, or rename the zone")
    if not zones.frame["typical_load_mw"].sum():
        faults.add("no zone has any load", "Give one a typical_load_mw above 0", zones.file)
    _check_lines(lines, set(zones.frame["zone"]), faults)
    check_line_sets(line_sets, lines, faults)
    faults.raise_any()
    return Topology(zones.frame, lines.frame.drop("period", "previous_flow"), line_sets.frame)


def _read(file: Path, columns: Collection[str]) -> Table:
    return read_delimited(read_bytes(file), str(file), columns)


def _session_table(folder: Path, name: str, faults: Faults) -> Table | None:
    file = folder / f"{name}.csv"
    if file.exists() and (table := _read(file, TABLES[name])).frame.height:
        return typed_table(name, table, faults)
    return Table(empty_table(name), str(file))


def _zones(table: Table, faults: Faults) -> Table:
    given: dict[str, pl.Series] = {}
    for series in table.frame.get_columns():
        column = known_as(series.name, (*_ZONES, *_PASSED_OVER))
        if column and column not in given:
            given[column] = series
        elif not is_remark(series.name) and series.null_count() < len(series):
            faults.add(
                f"column {series.name!r} is unknown or repeated", suggestion(series.name, _ZONES), table.file
            )
    for name, wanted in _ZONES.items():
        if wanted.required and name not in given:
            faults.add("the column is missing", "Add it", table.file, column=name)
    faults.raise_any()
    cells = Cells(table, {name: given[name] for name in given.keys() & _ZONES.keys()}, _ZONES, faults)
    return table.holding(pl.DataFrame([cells.column(name) for name in _ZONES]))


def _check_lines(lines: Table, zones: set[str], faults: Faults) -> None:
    check_lines(lines, faults)
    frame = lines.frame
    for end in ("from_zone", "to_zone"):
        check_known(lines, faults, end, zones, "zone", "Add it to zones.csv")
    for column in ("period", "previous_flow"):
        problem = f"a topology has no {column}"
        faults.where(lines, frame[column].is_not_null(), column, problem, "Leave it empty")
    for column in ("capacity_forward", "capacity_backward"):
        problem = "a forced flow could leave a random day infeasible"
        faults.where(lines, frame[column] < 0, column, problem, "Give 0 or more")
        problem = "flow-based line {id} has no capacity, from which its domain would be drawn"
        faults.where(lines, frame["flow_based"] & frame[column].is_null(), column, problem, "Give typical MW")
