"""An asset's output as a share of its MW, brought from any period length to the session's."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...clearing.market.clock import MARKET_TIME, day_start, period_starts
from ...clearing.market.session import Session
from ...clearing.tabular.cells import typed_columns
from ...clearing.tabular.columns import Column
from ...clearing.tabular.dates import as_moment
from ...clearing.tabular.delimited import read_delimited
from ...clearing.tabular.faults import Faults, Table, refusal, shown
from ...clearing.tabular.files import read_bytes
from ...clearing.tabular.headers import match_columns

Floats = NDArray[np.float64]

_DAY = 1440  # minutes
_COLUMNS = {"share": Column("share", True), "time": Column("name"), "period": Column("period")}


def clock_minutes(session: Session) -> Floats:
    """The minute on the wall clock at which each period starts."""
    if session.date is None:
        return np.arange(session.periods, dtype=float) * session.period_minutes % _DAY
    local = period_starts(session.date, session.periods, session.period_minutes).dt.convert_time_zone(
        MARKET_TIME.key
    )
    return (local.dt.hour().cast(pl.Float64) * 60 + local.dt.minute()).to_numpy()


def from_values(session: Session, shares: Sequence[float] | Floats, file: str | None = None) -> Floats:
    """One share for each period as it is; any other number spread evenly from midnight to midnight."""
    values = np.asarray(shares, dtype=float)
    if len(values) == session.periods:
        return values
    if _DAY % len(values):
        cure = "Give 24, 48 or 96 shares, or one for each period. A file of many days needs a column `time`"
        raise refusal(f"{len(values):,} shares do not divide a day evenly", cure, file)
    edges = np.linspace(0, 2 * _DAY, 2 * len(values) + 1)  # The last period may pass midnight.
    return _means(edges, np.tile(values, 2), clock_minutes(session), session.period_minutes)


def from_file(session: Session, path: Path) -> Floats:
    """A CSV file's column `share`: one day's, or with a column `time` a series that covers the day."""
    faults = Faults()
    written = read_delimited(read_bytes(path), str(path), _COLUMNS)
    table = typed_columns(written, match_columns("a profile", _COLUMNS, written, faults), _COLUMNS, faults)
    faults.raise_any()
    if table is None or table.frame.is_empty():
        raise refusal("the profile has no rows", "Give a column `share`, with values from 0 to 1", path)
    frame = table.frame
    if frame["time"].count():
        return _from_series(session, table)
    if frame["period"].count():
        wrong = frame["period"].ne_missing(pl.int_range(1, frame.height + 1, eager=True))
        faults.where(table, wrong, "period", "this period is out of turn", "Number them 1, 2, 3 and so on")
        faults.raise_any()
    return from_values(session, frame["share"].to_numpy(), table.file)


def _from_series(session: Session, table: Table) -> Floats:
    if session.date is None:
        cure = "Give the session a date, or the profile one day without `time`"
        raise refusal("the session has no date to look up", cure, table.file)
    starts = (_moments(table) - day_start(session.date).timestamp()) / 60
    order = np.argsort(starts, kind="stable")
    starts, shares = starts[order], table.frame["share"].to_numpy()[order]
    step = float(np.median(np.diff(starts))) if len(starts) > 1 else _DAY
    length = session.periods * session.period_minutes
    used = (starts > -step) & (starts < length)
    edges = np.append(starts[used], starts[used][-1:] + step)
    if not used.any() or edges[0] > 0 or edges[-1] < length or (np.diff(edges) != step).any():
        cure = f"Give it one row every {step:g} minutes, from midnight to midnight"
        raise refusal(f"the profile lacks or repeats a part of {session.date}", cure, table.file)
    return _means(
        edges, shares[used], np.arange(0, length, session.period_minutes, dtype=float), session.period_minutes
    )


def _moments(table: Table) -> Floats:
    """Seconds since 1970. A time with no offset is on the market's clock, which has one hour twice a year."""
    seen: set[dt.datetime] = set()
    seconds = np.empty(table.frame.height)
    for index, text in enumerate(table.frame["time"]):
        try:
            moment = as_moment(text)
        except ValueError:
            problem, cure = f"{shown(text)} is not a time", "Write it as YYYY-MM-DD HH:MM"
            raise refusal(problem, cure, table.file, table.row_number(index), "time") from None
        local = moment if moment.tzinfo else moment.replace(tzinfo=MARKET_TIME, fold=int(moment in seen))
        seen.add(moment)
        seconds[index] = local.timestamp()
    return seconds


def _means(edges: Floats, values: Floats, starts: Floats, minutes: int) -> Floats:
    """The mean over each period of `values`, which hold from one of `edges` to the next."""
    total = np.append(0, np.cumsum(values * np.diff(edges)))
    within = np.interp(starts + minutes, edges, total) - np.interp(starts, edges, total)
    return np.asarray(within / minutes).round(9)
