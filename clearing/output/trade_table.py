"""Who bought and sold what in a result: the table that explanations, reports and sweeps read."""

import polars as pl
from polars import col

from ..market.session import Session
from ..market.true_values import true
from ..result import Result

SOLD = pl.when(side="sell").then("energy").otherwise(-col("energy"))  # MWh: negative for a purchase

_COLUMNS = (
    *("table", "id"),  # as the session names the order or store
    *("bidder_table", "bidder"),  # the same, or its unit
    "kind",  # step, interpolated, pun, unit, block, flexible or store
    *("zone", "period", "side", "participant"),
    "energy",  # MWh, above 0
    "bid",  # the mean price of the accepted part. A store bids its cost to sell, and 0 to buy
    "value",  # the same at its true prices
    *("uplift", "settlement_price"),  # of the whole order
)


def trade_table(session: Session, result: Result) -> pl.DataFrame:
    """A row for each order or store, and each period in which it has accepted energy."""
    kinds = {
        "orders": _hourly(session, result),
        "blocks": _joined(session.blocks, result.blocks).with_columns(
            kind=pl.lit("block"), mw=col("quantity") * col("ratio"), bid="price", value=true("price")
        ),
        "flexible": _joined(session.flexible, result.flexible.drop_nulls("period")).with_columns(
            kind=pl.lit("flexible"), mw="quantity", bid="price", value=true("price")
        ),
        "storage": _stores(session, result),
    }
    bidders = {"bidder_table": pl.when(kind="unit").then(pl.lit("units")).otherwise("table")}
    return pl.concat(
        rows.filter(col("mw") > 0)
        .with_columns(table=pl.lit(name), energy=col("mw") * session.hours)
        .with_columns(**bidders, bidder=pl.coalesce(col("^unit$"), "id"))
        .select(_COLUMNS)
        for name, rows in kinds.items()
    )


def _joined(given: pl.DataFrame, cleared: pl.DataFrame) -> pl.DataFrame:
    if given["id"].equals(cleared["id"]):
        return given.hstack(cleared.drop("id"))
    return given.join(cleared, on="id", maintain_order="left")


def _hourly(session: Session, result: Result) -> pl.DataFrame:
    means = {
        name: read("price")
        + ((read("price_end") - read("price")) / col("quantity") * col("accepted") / 2).fill_null(0.0)
        for name, read in (("bid", col), ("value", true))
    }
    kind = pl.coalesce(
        pl.when("pun").then(pl.lit("pun")),
        pl.when(col("unit").is_not_null()).then(pl.lit("unit")),
        pl.when(col("price_end").is_not_null()).then(pl.lit("interpolated")),
        pl.lit("step"),
    )
    accepted = _joined(session.orders, result.orders).filter(col("accepted") > 0)
    rows = accepted.with_columns(kind=kind, mw="accepted", **means)
    if not (rows["span"] > 1).any():
        return rows
    covered = pl.int_ranges("period", col("period") + col("span"), dtype=pl.Int32)
    return rows.with_columns(period=covered).explode("period")


def _stores(session: Session, result: Result) -> pl.DataFrame:
    """A store's payment is spread over all that it buys and sells."""
    paid = result.payments.filter(table="storage").group_by("id").agg(pl.sum("payment"))
    moved = (col("charged") + col("discharged")).sum().over("id") * session.hours
    rows = (
        _joined(result.storage, session.storage)
        .join(result.prices.select("zone", "period", "price"), on=["zone", "period"], maintain_order="left")
        .join(paid, on="id", how="left", maintain_order="left")
        .with_columns(kind=pl.lit("store"), uplift=(-col("payment") / moved).fill_null(0.0))
    )
    return pl.concat(
        rows.with_columns(
            side=pl.lit(side),
            mw=way,
            bid=bid,
            value=value,
            settlement_price=col("price") + sign * col("uplift"),
        )
        for side, way, bid, value, sign in (
            ("buy", "charged", 0.0, 0.0, 1),
            ("sell", "discharged", "cost", true("cost"), -1),
        )
    )
