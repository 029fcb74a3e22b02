"""Add a folder of tables to a session."""

from pathlib import Path

import polars as pl

from clearrun.clearing.market.checks import check_known
from clearrun.clearing.market.columns import typed_table
from clearrun.clearing.market.options import KEYS, Options
from clearrun.clearing.market.read import read_tables
from clearrun.clearing.market.session import Session
from clearrun.clearing.market.tables import TABLES
from clearrun.clearing.market.validate import validated
from clearrun.clearing.tabular.faults import Faults, Table

_NEW_IDS = ("orders", "blocks", "flexible", "units", "lines", "branches")
_IN_A_ZONE = ("orders", "blocks", "flexible", "exchanges")


def add_tables(session: Session, folder: Path) -> Session:
    """The session with the rows of the tables in `folder`. They may name its zones, units and parents."""
    faults = Faults()
    written, options = read_tables(folder, faults)
    typed = {
        name: typed_table(name, rows, faults) for name, rows in written.items() if rows and rows.frame.height
    }
    faults.raise_any()
    added = {name: _on_the_clock(table, session) for name, table in typed.items() if table}
    if not added:
        faults.add(
            "there is nothing to add", "Put a table of a session there, such as orders.csv", str(folder)
        )
    if options.period_minutes != session.period_minutes and options != Options():
        problem = (
            f"its periods last {options.period_minutes} minutes, and the session's {session.period_minutes}"
        )
        faults.add(problem, "Set period_minutes in its session.yaml, or remove that file", str(folder))
    _check_names(session, added, faults)
    faults.raise_any()
    tables = {name: _joined(name, getattr(session, name), added.get(name)) for name in TABLES}
    return validated(
        tables, Options(**{key: getattr(session, key) for key in KEYS}), faults, zones_may_grow=True
    )


def _on_the_clock(table: Table, session: Session) -> Table:
    """On the day that has 23 hours, the table without its 24th, so that one folder serves a whole year."""
    if "period" not in table.frame.columns or not session.date or session.periods * session.hours != 23:
        return table
    missing = table.frame["period"].is_between(session.periods + 1, 24 / session.hours).fill_null(False)
    return table.keeping(~missing)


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
