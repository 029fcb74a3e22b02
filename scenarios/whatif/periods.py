"""Bring added tables from their own period length to the session's."""

from dataclasses import replace

import numpy as np
import polars as pl

from ...clearing.market.session import Session
from ...clearing.market.true_values import true
from ...clearing.tabular.faults import Table, refusal

_RAMPS = ("ramp_up", "ramp_down")  # MW a period
_VOLUMES = {
    "orders": ("quantity", "true_quantity", "minimum"),
    "blocks": ("quantity", "true_quantity"),
    "exchanges": ("export",),
}


def on_the_clock(tables: dict[str, Table], minutes: int | None, session: Session) -> dict[str, Table]:
    """The tables in the session's periods. `minutes` is the length of their own, if that is stated."""
    own = session.period_minutes
    if minutes is None:
        _refuse_doubt(tables, session)
        minutes = own
    converted = {}
    for name, table in tables.items():
        ramps = [pl.col(column) * own / minutes for column in _RAMPS if column in table.frame.columns]
        table = table.holding(table.frame.with_columns(ramps))
        if _last_period(table) and minutes != own:
            if max(minutes, own) % min(minutes, own):
                problem = f"periods of {minutes} minutes do not fit into the session's of {own}"
                raise refusal(problem, "Give the rows in the session's periods", table.file)
            table = (
                _finer(name, table, minutes // own)
                if minutes > own
                else _coarser(name, table, own // minutes)
            )
        converted[name] = _within_short_day(table, session)
    return converted


def _last_period(table: Table) -> int:
    return int(table.frame["period"].fill_null(0).to_numpy().max()) if "period" in table.frame.columns else 0


def _refuse_doubt(tables: dict[str, Table], session: Session) -> None:
    """On a day of short periods, small period numbers could as well be hours or half-hours."""
    own, latest = session.period_minutes, max(tables.values(), key=_last_period, default=None)
    last = _last_period(latest) if latest else 0
    longer = 30 if own < 30 else 60
    if latest and own < 60 and 0 < last * longer <= max(session.periods * own, 1440 * bool(session.date)):
        raise refusal(
            f"the session's periods last {own} minutes, but rows that end in period {last} may mean hours",
            f"State their length beside `add`: `period_minutes: 60` for hours, or `period_minutes: {own}`",
            latest.file,
        )


def _finer(name: str, table: Table, parts: int) -> Table:
    """Each row once for each part of its period. An order with a span stays one order, over the same time."""
    frame = table.frame
    whole = frame["period"].is_null() | (frame["span"] > 1 if name == "orders" else False)
    copies = np.where(whole, 1, parts)
    index = np.repeat(np.arange(frame.height), copies)
    part = pl.Series(np.arange(len(index)) - (np.cumsum(copies) - copies)[index] + 1, dtype=pl.Int32)
    rows = frame[index].with_columns(period=(pl.col("period") - 1) * parts + part)
    if name == "orders":
        spans = pl.col("span") > 1
        rows = rows.with_columns(
            id=pl.when(spans).then("id").otherwise(pl.col("id") + "." + part.cast(pl.String)),
            span=pl.when(spans).then(pl.col("span") * parts).otherwise("span"),
        )
    return _with_rows(table, rows, pl.Series(index))


def _coarser(name: str, table: Table, parts: int) -> Table:
    """The same energy, spread over the longer period that holds it."""
    if name not in _VOLUMES or (name == "orders" and (table.frame["span"] > 1).any()):
        problem = "these rows have shorter periods than the session, and cannot be averaged"
        raise refusal(problem, "Give them in the session's periods", table.file)
    rows = table.frame.with_row_index().with_columns(
        pl.col(_VOLUMES[name]) / parts, period=(pl.col("period") - 1) // parts + 1
    )
    if name == "blocks":
        same = [column for column in table.frame.columns if column not in _VOLUMES[name]]
        truly = pl.when(pl.col("true_quantity").count() > 0).then(true("quantity").sum()).over(same)
        rows = rows.with_columns(pl.col("quantity").sum().over(same), true_quantity=truly).unique(
            same, keep="first", maintain_order=True
        )
    return _with_rows(table, rows.drop("index"), rows["index"])


def _with_rows(table: Table, frame: pl.DataFrame, index: pl.Series) -> Table:
    """New rows, whose faults are reported at the rows `index` that they came from."""
    numbers = index.cast(pl.Int64) + table.first_row if table.rows is None else table.rows.gather(index)
    return replace(table, frame=frame, rows=numbers, numbers=None)


def _within_short_day(table: Table, session: Session) -> Table:
    """On the day that has 23 hours, the table without its 24th, so that one folder serves a whole year."""
    if "period" not in table.frame.columns or not session.date or session.periods * session.hours != 23:
        return table
    missing = table.frame["period"].is_between(session.periods + 1, 24 / session.hours).fill_null(False)
    return table.keeping(~missing)
