"""`price_limits`: another cap or floor on the price."""

from typing import Self

import polars as pl
from polars import col
from pydantic import model_validator

from ....clearing.market.session import Session
from ....clearing.market.tables import PIECE
from ....clearing.market.true_values import remembering, true
from ....clearing.tabular.faults import refusal
from ...spec.values import Filled, Number
from ..change import Change, noting, where
from ..filters import PRICED
from ..structure.tables import volumes_times
from .remove import with_dependants


class Limits(Filled):
    """EUR/MWh. One that is left out stays."""

    min: Number | None = None
    """The floor."""
    max: Number | None = None
    """The cap."""

    @model_validator(mode="after")
    def _some(self) -> Self:
        if not self.model_fields_set:
            raise ValueError("Give max, min or both")
        return self


class PriceLimits(Change):
    """Move the price limits, and the price takers' bids with them. True values stay as they were."""

    price_limits: Limits
    """`min`, `max` or both. Past a narrower limit, a bid that would still trade there moves to it, and any
    other is withdrawn."""

    def apply(self, session: Session) -> Session:
        given = self.price_limits
        floor = session.price_min if given.min is None else given.min
        cap = session.price_max if given.max is None else given.max
        if floor >= cap:
            problem = f"`price_limits`: the floor of {floor:g} is not below the cap of {cap:g}"
            raise refusal(problem, "Give a `min` below `max`")
        tables = {name: getattr(session, name) for name in PRICED}
        tables["orders"] = _cut_at(_cut_at(session.orders, floor), cap)
        buys, withdrawn = col("side") == "buy", {}
        for name, table in tables.items():
            prices = ("price", "price_end") if name == "orders" else ("price",)
            low, high = pl.min_horizontal(prices), pl.max_horizontal(prices)
            taking = pl.when(buys).then(low >= session.price_max).otherwise(high <= session.price_min)
            limit = pl.when(buys).then(cap).otherwise(floor)
            moved = {c: pl.when(taking).then(limit).otherwise(col(c).clip(floor, cap)) for c in prices}
            changes = (moved["price"] != col("price")) | (low < floor) | (high > cap)
            withdrawn[name] = table.select(pl.when(buys).then(low < floor).otherwise(high > cap)).to_series()
            tables[name] = table.with_columns(where(changes, remembering(moved)))
        nothing = remembering({"quantity": pl.lit(0.0)})
        gone = any(rows.any() for rows in withdrawn.values())
        withdrawn["blocks"] = with_dependants(session.blocks, withdrawn["blocks"])
        for name, rows in withdrawn.items():
            minimum = {"minimum": pl.lit(0.0)} if name == "orders" else {}
            tables[name] = tables[name].with_columns(where(rows, nothing | minimum))
        day = session.replace(**tables, price_min=floor, price_max=cap)
        note = "Sales above the new cap and purchases below the new floor are withdrawn."
        return noting(day, note) if gone else day


def _cut_at(orders: pl.DataFrame, limit: float) -> pl.DataFrame:
    """An interpolated order that crosses this price becomes two, which meet there."""
    share = (limit - col("price")) / (col("price_end") - col("price"))
    crosses = share.is_between(0, 1, closed="none").fill_null(False)
    start, end = col("true_price"), true("price_end")
    meet = start + (end - start) * share  # null where the bid is true, or truly a step
    first = volumes_times("orders", share)
    second = volumes_times("orders", 1 - share)
    first |= {"price_end": pl.lit(limit), "true_price_end": meet}
    second |= {
        "price": pl.lit(limit),
        "true_price": meet.fill_null(start),
        "id": col("id") + f"{PIECE}{limit:g}",
    }
    return pl.concat(
        [orders.with_columns(where(crosses, first)), orders.filter(crosses).with_columns(**second)]
    )
