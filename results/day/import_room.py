"""The MW that an area could import, if its sellers were to hold back. Areas are those of `concentration`."""

import numpy as np
import polars as pl
import scipy.sparse as sp
from polars import col

from ...clearing.arrays import Floats, Ints, Sparse, codes, floats, sum_by
from ...clearing.market.regions import regions
from ...clearing.market.session import Session
from ...clearing.market.tables import BORDER, PTDF
from ...clearing.result import Result

_NO_LIMIT = 1e9  # MW


def nodes_of(session: Session, rows: pl.DataFrame, zone: str = "zone") -> Ints:
    zones = codes(rows[zone], session.zones["zone"].to_list())
    return np.asarray(zones * session.periods + rows["period"].to_numpy() - 1, dtype=np.int64)


def room_from_outside(session: Session) -> Floats:
    """By node: the most that it can get from markets outside the session. Negative if it must export."""
    parts = [session.exchanges.select("zone", "period", mw=-col("export"))]
    if session.neighbours.height and session.borders != "fixed":
        parts.append(session.neighbours.select("zone", "period", mw=col("more_import").fill_null(np.inf)))
    else:
        parts.append(
            session.orders.filter(technology=BORDER, side="sell").select("zone", "period", mw="quantity")
        )
    rows = pl.concat(parts)
    return sum_by(nodes_of(session, rows), floats(rows["mw"]), session.zones.height * session.periods)


def room_by_line(session: Session, result: Result, members: Sparse) -> Floats:
    """By area: what its lines let in. Ramps and the limits of line sets are left out."""
    lines = session.lines.join(result.flows.select("id", "period", "flow"), on=["id", "period"])
    start, end = (members[:, nodes_of(session, lines, zone)] for zone in ("from_zone", "to_zone"))
    inner = start.multiply(end)
    forward, backward = end - inner, start - inner  # by area and line: the way that leads in
    meshed, kept = lines["flow_based"].to_numpy(), 1 - floats(lines["loss"])
    most = (floats(lines[f"capacity_{way}"], _NO_LIMIT) * kept * ~meshed for way in ("forward", "backward"))
    room = forward @ next(most) + backward @ next(most)
    if meshed.any():
        imported = (forward - backward) @ (floats(lines["flow"]) * meshed)
        room += np.maximum(imported, _from_one_partner(session, members))
    limits = _import_limits(session)
    np.minimum.at(room, nodes_of(session, limits), floats(limits["max_import"]))
    return np.asarray(np.maximum(room, 0))


def _import_limits(session: Session) -> pl.DataFrame:
    """A row with no period holds for those that have none of their own."""
    day = pl.int_ranges(1, session.periods + 1, dtype=pl.Int32)
    limits = session.position_limits.sort("period", nulls_last=True)
    each = pl.when(col("period").is_null()).then(day).otherwise(pl.concat_list("period"))
    limits = limits.with_columns(period=each).explode("period").unique(["zone", "period"], keep="first")
    return limits.select("zone", "period", "max_import").drop_nulls()


def _from_one_partner(session: Session, members: Sparse) -> Floats:
    """By area: the most that the branches let one other zone of its region send to one of its own."""
    periods, names = session.periods, session.zones["zone"].to_list()
    best = np.zeros(members.shape[0])
    period = members.indices[members.indptr[:-1]] % periods
    cells = members.tocoo()
    inside = (
        sp.csr_array((cells.data, (cells.row, cells.col // periods)), (len(best), len(names))).toarray() > 0
    )
    when, margins = session.branches["period"].to_numpy(), floats(session.branches["ram"])
    for zones in regions(session):
        within = inside[:, [names.index(zone) for zone in zones]]
        factors = session.branches.select(PTDF + zone for zone in zones).to_numpy()
        for number in np.unique(when):
            ptdf, ram = factors[when == number], margins[when == number, None, None]
            load = ptdf[:, :, None] - ptdf[:, None, :]  # by branch, sender and receiver
            most = np.divide(ram, load, out=np.full(load.shape, _NO_LIMIT), where=load > 1e-9).min(axis=0)
            now = np.flatnonzero(period == number - 1)
            crosses = ~within[now, :, None] & within[now, None, :]
            best[now] = np.maximum(best[now], (most * crosses).max(axis=(1, 2)))
    return best
