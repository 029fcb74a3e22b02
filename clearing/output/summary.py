"""The summary's figures, from the session and the result's tables. So they hold for any pricing rule."""

import math
from typing import Any

import numpy as np
import polars as pl

from clearrun.clearing.arrays import MW_TOLERANCE, Floats, codes, floats
from clearrun.clearing.market.session import Session
from clearrun.clearing.result import Result


def _total(values: Floats) -> float:
    """Exactly rounded, so the same in any order of rows."""
    return math.fsum(values[values != 0].tolist())


def _trades(session: Session, result: Result) -> dict[str, Floats]:
    """For each accepted order, and each period of an accepted block: its energy, side, bid and prices."""
    common = ("zone", "period", "side", "uplift")
    hourly = session.orders.drop("id").hstack(result.orders.drop("id")).filter(pl.col("accepted") > 0)
    rise = (pl.col("price_end") - pl.col("price")).fill_null(0) * pl.col("accepted") / pl.col("quantity")
    blocks = session.blocks.join(result.blocks.filter(pl.col("ratio") > 0), on="id")
    flexible = session.flexible.join(result.flexible.drop_nulls("period"), on="id")
    trades = pl.concat(
        [
            hourly.select(*common, "pun", mw="accepted", bid=pl.col("price") + rise / 2),
            blocks.select(*common, pun=False, mw=pl.col("quantity") * pl.col("ratio"), bid="price"),
            flexible.select(*common, pun=False, mw="quantity", bid="price"),
        ]
    )
    period, pun = trades["period"].to_numpy() - 1, trades["pun"].to_numpy()
    zones = result.prices["zone"].gather_every(session.periods).to_list()
    node = codes(trades["zone"], zones) * session.periods + period
    found = {"sign": np.where((trades["side"] == "sell").to_numpy(), 1.0, -1.0)}
    for name in ("mcp", "price"):
        national = np.zeros(session.periods)
        national[result.pun["period"].to_numpy() - 1] = floats(result.pun[name])
        found[name] = np.where(pun, national[period], floats(result.prices[name])[node])
    return (
        found
        | {"energy": floats(trades["mw"]) * session.hours}
        | {n: floats(trades[n]) for n in ("bid", "uplift")}
    )


def _undeclared_cost(session: Session, result: Result) -> tuple[float, float]:
    """The fixed terms that count in welfare; and what running units require beyond their accepted bids."""
    if session.units.is_empty():
        return 0.0, 0.0
    steps = session.orders.select("unit", "price").hstack([result.orders["accepted"]]).drop_nulls("unit")
    bids = steps.group_by(id="unit").agg(bids=(pl.col("price") * pl.col("accepted") * session.hours).sort())
    units = session.units.join(result.units, on="id").join(bids, on="id", how="left")
    scalable = (units["kind"] == "scalable").to_numpy()
    beyond = floats(units["required_income"]) - floats(units["bids"].list.sum(), 0)
    charged = ~scalable & (floats(units["required_income"]) != 0)
    return _total(floats(units["fixed_term"]) * scalable * floats(units["active"])), _total(
        np.maximum(beyond, 0) * charged
    )


def figures(session: Session, result: Result) -> dict[str, Any]:
    """Fields of `Summary`."""
    trades = _trades(session, result)
    energy, sign, uplift = trades["energy"], trades["sign"], trades["uplift"]
    sold, bought = energy * (sign > 0), energy * (sign < 0)
    settled = trades["price"] - sign * uplift
    sent = np.abs(floats(result.flows["flow"])) * session.hours
    tariffs = _total(sent * floats(session.lines.sort("id", "period")["tariff"]))
    fixed_terms, undeclared = _undeclared_cost(session, result)
    welfare = _total(-sign * energy * trades["bid"]) - tariffs - fixed_terms
    given = floats(result.flows["tso_contribution"])
    loaded = sent > MW_TOLERANCE * session.hours
    statuses = pl.concat([result.blocks["status"], result.flexible["status"]])
    return {
        "welfare": welfare,
        "welfare_at_declared_cost": welfare - undeclared,
        "volume": _total(sold),
        "buyer_price": _total(bought * settled) / _total(bought) if bought.any() else None,
        "payments": _total(bought * settled),
        "revenue": _total(sold * settled),
        "side_payments": _total(energy * np.maximum(-uplift, 0)),
        "congestion_rent": _total(floats(result.flows["rent"])),
        "tso_contribution": _total(given),
        "max_uplift": float(np.r_[uplift, given[loaded] / sent[loaded]].max(initial=0)),
        "max_price_move": float(np.abs(floats(result.prices["price"] - result.prices["mcp"])).max(initial=0)),
        "buyer_surplus": _total(bought * (trades["bid"] - trades["mcp"])),
        "seller_surplus": _total(sold * (trades["mcp"] - trades["bid"])),
        "buyer_surplus_change": _total(bought * (trades["mcp"] - settled)),
        "seller_surplus_change": _total(sold * (settled - trades["mcp"])),
        "pab": int((statuses == "paradoxically_accepted").sum()),
        "prb": int((statuses == "paradoxically_rejected").sum()),
        "pamic": int((result.units["status"] == "paradoxically_accepted").sum()),
        "prmic": int((result.units["status"] == "paradoxically_rejected").sum()),
    }
