"""Turn a priced dispatch and its settlement into the result's tables."""

from typing import Any

import numpy as np
import polars as pl

from clearrun.clearing.arrays import MW_TOLERANCE, Flags, Floats, sum_by
from clearrun.clearing.dispatch.problem import WelfareProblem
from clearrun.clearing.formulation.book import Book
from clearrun.clearing.market.session import Session
from clearrun.clearing.result import SCHEMAS
from clearrun.clearing.steps.auction import Auction, PricedDispatch
from clearrun.clearing.steps.prices.congestion import binding_constraints, rent_by_cause
from clearrun.clearing.steps.uplift.settle import Settlement

_STATUSES = np.array(
    ["rejected", "accepted", "paradoxically_rejected", "paradoxically_accepted"], dtype=object
)


def accepted_hourly(problem: WelfareProblem, priced: PricedDispatch) -> Floats:
    """MW by hourly order."""
    accepted = priced.margins.accepted(problem.book, problem.curves)
    accepted[problem.book.units.step_order] = priced.state.output
    return accepted


def result_tables(
    auction: Auction,
    session: Session,
    priced: PricedDispatch,
    accepted: Floats,
    settlement: Settlement | None,
) -> dict[str, pl.DataFrame]:
    """With no settlement, prices stay at `mcp` and nobody has an uplift."""
    problem, book = auction.problem, auction.book
    price = priced.mcp if settlement is None else np.clip(priced.mcp + settlement.move, book.floor, book.cap)
    pun = _pun(book, priced, accepted, price, settlement)
    blocks = _blocks(book, priced, price, settlement)
    flexible = (
        blocks.filter("flexible").sort("ratio", pl.col("status") != "rejected").unique("id", keep="last")
    )
    return {
        "prices": _prices(problem, priced, accepted, price, auction.settings.price_ranges),
        "orders": _orders(book, session, accepted, price, pun, settlement),
        "blocks": blocks.filter(~pl.col("flexible")).select(*SCHEMAS["blocks"]),
        "flexible": flexible.select(*SCHEMAS["flexible"]),
        "units": _units(book, priced),
        "flows": _flows(problem, priced, price),
        "pun": pun,
        "constraints": binding_constraints(problem, priced.network),
    }


def in_session_order(tables: dict[str, pl.DataFrame], session: Session) -> dict[str, pl.DataFrame]:
    """Rows in the order of the input, with one for each order that screening dropped."""
    rejected: dict[str, Any] = {"status": "rejected", "active": False}
    rejected |= dict.fromkeys(
        ["accepted", "uplift", "ratio", "surplus", "energy", "income", "required_income"], 0.0
    )
    for name in ("orders", "blocks", "flexible", "units"):
        table, ids = tables[name], getattr(session, name).select("id")
        if name != "orders" or table.height < ids.height:
            table = ids.unique(maintain_order=True).join(table, on="id", how="left", maintain_order="left")
            tables[name] = table.with_columns(
                pl.col(c).fill_null(rejected[c]) for c in table.columns if c in rejected
            )
    return tables


def _table(name: str, **columns: Any) -> pl.DataFrame:
    """NaN stands for an empty cell."""
    series = (
        pl.Series(
            key,
            values.tolist() if _holds_objects(values) else values,
            SCHEMAS[name].get(key),
        )
        for key, values in columns.items()
    )
    return pl.DataFrame([part.fill_nan(None) if part.dtype.is_float() else part for part in series])


def _holds_objects(values: Any) -> bool:
    return isinstance(values, np.ndarray) and values.dtype.hasobject


def _by_period(owners: list[str], periods: int) -> tuple[pl.Series, Any]:
    names = pl.Series(owners, dtype=pl.String).gather(np.repeat(np.arange(len(owners)), periods))
    return names, np.tile(np.arange(1, periods + 1), len(owners))


def _status(priced: PricedDispatch) -> Any:
    standing = priced.standing
    paradox = (standing.loss > 0) | (standing.forgone > 0)
    return _STATUSES[(standing.accepted & (standing.forgone == 0)) + 2 * paradox]


def _prices(
    problem: WelfareProblem, priced: PricedDispatch, accepted: Floats, price: Floats, ranges: bool
) -> pl.DataFrame:
    book, found = problem.book, priced.network.prices
    orders, blocks, lines = book.hourly, book.blocks, book.network.lines
    flow = problem.flows(priced.network.values)
    sender, receiver = (end.ravel() for end in lines.oriented(flow))
    sent = np.abs(flow).ravel()
    position = sum_by(sender, sent, book.nodes) - sum_by(
        receiver, sent * (1 - lines.loss.ravel()), book.nodes
    )

    def volume(sign: int) -> Floats:
        hourly = sum_by(orders.node, accepted * (orders.sign == sign), book.nodes)
        return np.asarray(hourly + (priced.state.ratio * (blocks.sign == sign)) @ blocks.profile)

    national = np.full(book.periods, np.inf)
    national[[pun.period for pun in priced.national]] = [pun.price for pun in priced.national]
    at_limit = np.where(orders.sign > 0, orders.price_end <= book.floor, orders.price_end >= book.cap)
    takers: Flags = (at_limit & (orders.unit < 0)) | (
        orders.pun & (orders.price > national[orders.node % book.periods])
    )
    zone, period = _by_period(book.zones, book.periods)
    ends = dict(zip(("mcp_low", "mcp_high"), found.ranges(), strict=True)) if ranges else {}
    return _table(
        "prices",
        zone=zone,
        period=period,
        mcp=found.mcp,
        price=price,
        net_position=position + book.network.export,
        bought=volume(-1),
        sold=volume(1),
        curtailed=sum_by(orders.node, (orders.quantity - accepted) * takers, book.nodes),
        dual=found.duals[: book.nodes],
        **ends,
    ).sort("zone", "period")


def _pun(
    book: Book, priced: PricedDispatch, accepted: Floats, price: Floats, settlement: Settlement | None
) -> pl.DataFrame:
    orders, national = book.hourly, priced.national
    period, mcp = (
        np.array([pun.period for pun in national], np.int64),
        np.array([pun.price for pun in national]),
    )
    demand = sum_by(orders.node, accepted * orders.pun, book.nodes).reshape(-1, book.periods)[:, period]
    paid, total = (demand * price.reshape(-1, book.periods)[:, period]).sum(axis=0), demand.sum(axis=0)
    averaged = (total > MW_TOLERANCE) & (settlement is not None)
    return _table(
        "pun",
        period=period + 1,
        mcp=mcp,
        price=np.divide(paid, total, out=mcp.copy(), where=averaged),
        uplift=np.zeros(len(period)) if settlement is None else settlement.uplifts.pun[period],
        imbalance=[pun.imbalance for pun in national],
        search=["horizontal" if pun.horizontal else "vertical" for pun in national],
    )


def _orders(
    book: Book,
    session: Session,
    accepted: Floats,
    price: Floats,
    pun: pl.DataFrame,
    settlement: Settlement | None,
) -> pl.DataFrame:
    orders, national = book.hourly, np.full(book.periods, np.nan)
    national[pun["period"].to_numpy() - 1] = pun["price"].to_numpy()
    uplift = np.zeros(len(accepted)) if settlement is None else settlement.uplifts.hourly
    paid = (
        np.where(orders.pun, national[orders.node % book.periods], price[orders.node]) - orders.sign * uplift
    )
    paid[accepted <= 0] = np.nan
    return _table("orders", id=session.orders["id"], accepted=accepted, uplift=uplift, settlement_price=paid)


def _blocks(book: Book, priced: PricedDispatch, price: Floats, settlement: Settlement | None) -> pl.DataFrame:
    """Blocks, and each flexible order's block in each period."""
    blocks, ratio = book.blocks, priced.state.ratio
    uplift = np.zeros(len(ratio)) if settlement is None else settlement.uplifts.blocks
    mean = np.divide(
        blocks.profile @ price, blocks.quantity, out=ratio * np.nan, where=ratio * blocks.quantity > 0
    )
    period = (np.cumsum(blocks.flexible) - 1) % book.periods + 1
    return _table(
        "blocks",
        id=blocks.ids,
        ratio=ratio,
        uplift=uplift,
        settlement_price=mean - blocks.sign * uplift,
        surplus=ratio * blocks.margin(priced.mcp) * book.hours + 0.0,
        status=_status(priced)[: len(ratio)],
        flexible=blocks.flexible,
        period=np.where(ratio > 0, period, np.nan),
    ).with_columns(pl.col("period").cast(pl.Int32))


def _units(book: Book, priced: PricedDispatch) -> pl.DataFrame:
    state = priced.state
    return _table(
        "units",
        id=book.units.ids,
        active=state.on,
        energy=book.units.total(state.output) * book.hours,
        income=book.units.income(state.output, priced.mcp),
        required_income=book.units.required_income(state.output, state.on),
        status=_status(priced)[len(state.ratio) :],
    )


def _flows(problem: WelfareProblem, priced: PricedDispatch, price: Floats) -> pl.DataFrame:
    book, flow = problem.book, problem.flows(priced.network.values)
    rents = {name: rent.ravel() + 0.0 for name, rent in rent_by_cause(problem, priced.network).items()}
    per_mwh = -book.network.lines.spread(flow, price - priced.mcp)
    given = (
        np.where(np.abs(per_mwh) > 1e-11, per_mwh, 0)
        * np.abs(flow)
        * book.hours
        * (np.abs(flow) > MW_TOLERANCE)
    )
    line, period = _by_period(book.network.lines.ids, book.periods)
    table = _table(
        "flows", id=line, period=period, flow=flow.ravel() + 0.0, tso_contribution=given.ravel(), **rents
    )
    return table.select(*SCHEMAS["flows"]).sort("id", "period")
