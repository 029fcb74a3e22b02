"""Fewer blocks for a smaller day. The others become orders that span the same hours.

Such an order is a divisible block, so the market keeps the stiffness that its blocks give it. Returning
their MW to the quarter-hours would make a summer day a tenth cheaper.
"""

from collections.abc import Callable, Collection

import numpy as np
import polars as pl

from ..parts.curves import Floats
from .market import PRICE_MAX, PRICE_MIN, Tranche, zones

_TRADE, _TRADE_SPREAD = 0.3, 15.0  # a zone trades up to this share of its load, at about these EUR/MWh


def rough_prices(market: Collection[Tranche]) -> Floats:
    """[zone, period]: the price with some trade against the price that all zones would have as one."""
    load = sum(tranche.mw for tranche in market if tranche.side == "buy")

    def excess(price: Floats) -> Floats:
        total = np.zeros_like(load)
        for tranche in market:
            low, high = np.sort([tranche.first, tranche.last], axis=0)[:, :, None]
            below = np.clip((price - low) / np.maximum(high - low, 1e-9), 0, 1)
            total += tranche.mw * (below if tranche.side == "sell" else below - 1)
        return total

    shared = _root(lambda price: excess(price).sum(axis=0))
    return _root(lambda price: excess(price) - _TRADE * load * np.tanh((shared - price) / _TRADE_SPREAD))


def _root(rising: Callable[[Floats], Floats]) -> Floats:
    """The price at which each element of a rising function passes zero, by bisection."""
    price, step = np.array((PRICE_MIN + PRICE_MAX) / 2), (PRICE_MAX - PRICE_MIN) / 4
    while step > 0.05:
        price, step = price - step * np.sign(rising(price)), step / 2
    return price


def thin(blocks: pl.DataFrame, count: int, prices: Floats) -> tuple[pl.DataFrame, pl.DataFrame]:
    """About `count` blocks, in whole bids, and orders for the rest.

    Of an exclusive group, the block that gains most at the rough `prices` becomes an order. The two blocks
    of a loop share what it gains.
    """
    column = pl.col
    bid = pl.coalesce("exclusive_group", "loop", "id")
    number = blocks["id"].rle_id()  # of the whole table: as an expression, it would start again in each bid
    stays = blocks.with_columns(number=number).select(column("number").max().over(bid) < count).to_series()
    rest = blocks.filter(~stays)
    zone = rest["zone"].replace_strict(zones()["zone"], range(zones().height), return_dtype=pl.Int64)
    rest = rest.with_columns(market=prices[zone, rest["period"] - 1])
    heads = rest.group_by("id", maintain_order=True).agg(
        pl.exclude("market").first(), column("market").mean(), span=pl.len().cast(pl.Int32)
    )
    sign, volume = pl.when(side="sell").then(1).otherwise(-1), column("quantity") * column("span")
    heads = heads.with_columns(gain=sign * (column("market") - column("price")) * volume, bid=bid)
    in_loop = column("loop").is_not_null()
    shared = column("market") - sign * (column("gain").sum() / volume.sum()).over("bid")
    orders = heads.filter(
        in_loop | (column("gain").rank("ordinal", descending=True).over("bid") == 1)
    ).select(
        "zone",
        "period",
        "span",
        "side",
        "quantity",
        "technology",
        "participant",
        price=pl.when(in_loop).then(shared.round(2).clip(PRICE_MIN, PRICE_MAX)).otherwise("price"),
    )
    return blocks.filter(stays), orders
