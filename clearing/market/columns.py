"""Gives a table, as it was written, the columns of the session table that it stands for."""

from clearrun.clearing.market.tables import PTDF, TABLES
from clearrun.clearing.tabular.cells import typed_columns
from clearrun.clearing.tabular.columns import NUMBER
from clearrun.clearing.tabular.faults import Faults, Table
from clearrun.clearing.tabular.headers import match_columns
from clearrun.clearing.tabular.margins import data_rows


def typed_table(name: str, table: Table, faults: Faults) -> Table | None:
    """The table with every column of its kind, or None if it lacks one that it needs.

    A cell that cannot be read is noted and left empty, so that the other checks can still run.
    """
    table = data_rows(table, TABLES[name])
    given = match_columns(name, TABLES[name], table, faults, family=PTDF if name == "branches" else None)
    spec = TABLES[name] | {key: NUMBER for key in given if key.startswith(PTDF)}
    return typed_columns(table, given, spec, faults)
