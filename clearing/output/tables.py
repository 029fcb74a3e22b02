"""Turn a priced dispatch into the result's tables, at `mcp`. `settled.py` adds what settlement changes."""

from typing import Any

import numpy as np
import polars as pl

from ..arrays import Flags, Floats, sum_by
from ..dispatched import Dispatched
from ..formulation.book import Book
from ..market.session import Session
from ..result import SCHEMAS
from ..settle.congestion import binding_constraints, rent_by_cause

_STATUSES = np.array(
    ["rejected", "accepted", "paradoxically_rejected", "paradoxically_accepted"], dtype=object
)


def result_tables(day: Dispatched, session: Session) -> dict[str, pl.DataFrame]:
    book, blocks = day.book, _blocks(day.book, day)
    flexible = (
        blocks.filter("flexible").sort("ratio", pl.col("status") != "rejected").unique("id", keep="last")
    )
    return {
        "prices": _prices(day),
        "orders": _orders(session, day.state.hourly),
        "blocks": blocks.filter(~pl.col("flexible")).select(*SCHEMAS["blocks"]),
        "flexible": flexible.select(*SCHEMAS["flexible"]),
        "units": _units(book, day),
        "storage": _storage(day),
        "flows": _flows(day),
        "pun": _pun(day),
        "constraints": binding_constraints(day),
    }


def in_session_order(tables: dict[str, pl.DataFrame], session: Session) -> dict[str, pl.DataFrame]:
    """Rows in the order of the input, with one for each order that screening dropped."""
    rejected: dict[str, Any] = {"status": "rejected", "active": False}
    rejected |= dict.fromkeys(
        ["accepted", "uplift", "ratio", "surplus", "energy", "income", "required_income"], 0.0
    )
    for name in ("orders", "blocks", "flexible", "units"):
        table, ids = tables[name], getattr(session, name).select("id")
        if not table["id"].equals(ids["id"]):
            table = ids.unique(maintain_order=True).join(table, on="id", how="left", maintain_order="left")
            tables[name] = table.with_columns(
                pl.col(c).fill_null(rejected[c]) for c in table.columns if c in rejected
            )
    return tables


def _table(name: str, **columns: Any) -> pl.DataFrame:
    """NaN stands for an empty cell."""
    series = (pl.Series(key, _plain(values), SCHEMAS[name].get(key)) for key, values in columns.items())
    return pl.DataFrame([s.fill_nan(None) if s.dtype.is_float() and s.is_nan().any() else s for s in series])


def _plain(values: Any) -> Any:
    return values.tolist() if isinstance(values, np.ndarray) and values.dtype.hasobject else values


def _by_period(owners: list[str], periods: int) -> tuple[pl.Series, Any]:
    names = pl.Series(owners, dtype=pl.String).gather(np.repeat(np.arange(len(owners)), periods))
    return names, np.tile(np.arange(1, periods + 1), len(owners))


def _status(day: Dispatched) -> Any:
    standing = day.standing
    paradox = (standing.loss > 0) | (standing.forgone > 0)
    return _STATUSES[(standing.accepted & (standing.forgone == 0)) + 2 * paradox]


def _prices(day: Dispatched) -> pl.DataFrame:
    book, accepted = day.book, day.state.hourly
    orders, blocks = book.hourly, book.blocks.listed

    def in_each_period(mw: Floats) -> Floats:
        return np.asarray(mw @ orders.spread.sign())

    def volume(sign: int, stored: Floats) -> Floats:
        ratio = day.state.ratio[book.blocks.entry] * (blocks.sign == sign)
        hourly = in_each_period(accepted * (orders.sign == sign))
        return np.asarray(hourly + ratio @ blocks.profile + sum_by(book.stores.node, stored, book.nodes))

    national = np.full(book.periods, np.inf)
    national[[pun.period for pun in day.national]] = [pun.price for pun in day.national]
    at_limit = np.where(orders.sign > 0, orders.price_end <= book.floor, orders.price_end >= book.cap)
    takers: Flags = (at_limit & (orders.unit < 0)) | (
        orders.pun & (orders.price > national[orders.node % book.periods])
    )
    zone, period = _by_period(book.zones, book.periods)
    ends = dict(zip(("mcp_low", "mcp_high"), day.ranges or (), strict=False))
    return _table(
        "prices",
        zone=zone,
        period=period,
        mcp=day.mcp,
        price=day.mcp,
        net_position=book.network.outflow(day.network.flow) + book.network.export,
        bought=volume(-1, day.state.charged),
        sold=volume(1, day.state.discharged),
        curtailed=in_each_period((orders.quantity - accepted) * takers),
        dual=day.network.duals[: book.nodes],
        **ends,
    ).sort("zone", "period")


def _pun(day: Dispatched) -> pl.DataFrame:
    national = day.national
    mcp = np.array([pun.price for pun in national])
    return _table(
        "pun",
        period=np.array([pun.period + 1 for pun in national], np.int64),
        mcp=mcp,
        price=mcp,
        uplift=np.zeros(len(mcp)),
        imbalance=[pun.imbalance for pun in national],
        search=["horizontal" if pun.horizontal else "vertical" for pun in national],
    )


def _unsettled(count: int) -> dict[str, Floats]:
    return {"uplift": np.zeros(count), "settlement_price": np.full(count, np.nan)}


def _orders(session: Session, accepted: Floats) -> pl.DataFrame:
    return _table("orders", id=session.orders["id"], accepted=accepted, **_unsettled(len(accepted)))


def _blocks(book: Book, day: Dispatched) -> pl.DataFrame:
    """Blocks, and each flexible order's block in each period. A loop's blocks share its status."""
    blocks, ratio = book.blocks.listed, day.state.ratio[book.blocks.entry]
    period = (np.cumsum(blocks.flexible) - 1) % book.periods + 1
    return _table(
        "blocks",
        id=blocks.ids,
        ratio=ratio,
        **_unsettled(len(ratio)),
        surplus=ratio * blocks.margin(day.mcp) * book.hours + 0.0,
        status=_status(day)[book.blocks.entry],
        flexible=blocks.flexible,
        period=np.where(ratio > 0, period, np.nan),
    ).with_columns(pl.col("period").cast(pl.Int32))


def _units(book: Book, day: Dispatched) -> pl.DataFrame:
    state = day.state
    return _table(
        "units",
        id=book.units.ids,
        active=state.on,
        energy=book.units.total(state.output) * book.hours,
        income=book.units.income(state.output, day.mcp),
        required_income=book.units.required_income(state.output, state.on),
        status=_status(day)[len(state.ratio) :],
    )


def _storage(day: Dispatched) -> pl.DataFrame:
    stores, state, values = day.book.stores, day.state, day.network.values
    held = np.full(len(stores.node), None)
    if binaries := day.network.columns.get("charging"):
        held[binaries.keys] = np.where(values[binaries.at] > 0.5, "charging", "discharging")
    store, period = _by_period(stores.ids, day.book.periods)
    moved = {"charged": state.charged, "discharged": state.discharged, "level": stores.levels(state)}
    return _table("storage", id=store, period=period, **moved, held=held).sort("id", "period")


def _flows(day: Dispatched) -> pl.DataFrame:
    book, flow = day.book, day.network.flow
    grids = {"flow": flow, "tso_contribution": np.zeros(flow.shape)} | rent_by_cause(day)
    for limit in book.network.limits.values():
        grids |= limit.in_flows(day.network)
    line, period = _by_period(book.network.lines.ids, book.periods)
    table = _table(
        "flows", id=line, period=period, **{name: grid.ravel() + 0.0 for name, grid in grids.items()}
    )
    return table.select(*SCHEMAS["flows"]).sort("id", "period")
