"""Gives a table, as it was written, the columns of the session table that it stands for."""

from ..tabular.cells import typed_columns
from ..tabular.columns import NUMBER
from ..tabular.faults import Faults, Table
from ..tabular.headers import match_columns
from ..tabular.margins import data_rows
from .tables import PTDF, TABLES


def typed_table(name: str, table: Table, faults: Faults) -> Table | None:
    """The table with every column of its kind, or None if it lacks one that it needs.

    A cell that cannot be read is noted and left empty, so that the other checks can still run.
    """
    table = data_rows(table, TABLES[name])
    given = match_columns(name, TABLES[name], table, faults, family=PTDF if name == "branches" else None)
    spec = TABLES[name] | {key: NUMBER for key in given if key.startswith(PTDF)}
    return typed_columns(table, given, spec, faults)
