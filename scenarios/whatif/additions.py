"""Add a folder of tables to a session."""

from pathlib import Path

import polars as pl

from ...clearing.market.checks import check_known
from ...clearing.market.columns import typed_table
from ...clearing.market.options import KEYS, Options
from ...clearing.market.read import read_tables, session_files
from ...clearing.market.session import Session
from ...clearing.market.tables import TABLES
from ...clearing.market.validate import checked_fields
from ...clearing.tabular.faults import Faults, Table
from .periods import on_the_clock

_NEW_IDS = ("orders", "blocks", "flexible", "units", "storage", "lines", "branches")
_IN_A_ZONE = ("orders", "blocks", "flexible", "storage", "exchanges", "position_limits")


def add_tables(session: Session, folder: Path, period_minutes: int | None = None) -> Session:
    """The session with the rows of the tables in `folder`. They may name its zones, units and parents."""
    faults = Faults()
    written, options = read_tables(folder, faults)
    typed = {
        name: typed_table(name, rows, faults) for name, rows in written.items() if rows and rows.frame.height
    }
    faults.raise_any()
    if period_minutes is None and (
        options != Options() or (folder.is_dir() and session_files(folder, "session"))
    ):
        period_minutes = options.period_minutes
    added = on_the_clock({name: table for name, table in typed.items() if table}, period_minutes, session)
    if not added:
        faults.add(
            "there is nothing to add", "Put a table of a session there, such as orders.csv", str(folder)
        )
    _check_names(session, added, faults)
    faults.raise_any()
    tables = {name: _joined(name, getattr(session, name), added.get(name)) for name in TABLES}
    options = Options(**{key: getattr(session, key) for key in KEYS})
    return Session(**checked_fields(tables, options, faults, zones_may_grow=True))


def _check_names(session: Session, added: dict[str, Table], faults: Faults) -> None:
    zones = set(session.zones["zone"])
    for name, column in (("zones", "zone"), ("lines", "from_zone"), ("lines", "to_zone")):
        if name in added:
            zones.update(added[name].frame[column])
    for name, table in added.items():
        if name in _IN_A_ZONE:
            check_known(
                table, faults, "zone", zones, "zone", "Name a zone of the session, or add it in zones"
            )
        if name in _NEW_IDS:
            taken = table.frame["id"].is_in(getattr(session, name)["id"].implode())
            faults.where(table, taken, "id", "the session already has {id}", "Give it another id")


def _joined(name: str, own: pl.DataFrame, added: Table | None) -> Table:
    """One table, whose faults are reported at the added file's rows."""
    if added is None:
        return Table(own, name)
    first = added.first_row
    rows = pl.int_range(first, first + added.frame.height, eager=True) if added.rows is None else added.rows
    no_row = pl.zeros(own.height, rows.dtype, eager=True)
    return Table(pl.concat([own, added.frame], how="diagonal"), added.file, rows=pl.concat([no_row, rows]))
