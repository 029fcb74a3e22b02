"""What the stores of a result bought and sold."""

import polars as pl

from clearrun.clearing.market.session import Session
from clearrun.clearing.result import Result


def store_trades(session: Session, result: Result) -> list[pl.DataFrame]:
    """Their purchases, and their sales, by period. A store's payment is spread over both, as `uplift`."""
    paid = result.payments.filter(table="storage").group_by("id").agg(pl.sum("payment"))
    moved = (pl.col("charged") + pl.col("discharged")).sum().over("id") * session.hours
    rows = (
        result.storage.join(session.storage, on="id", maintain_order="left")
        .join(result.prices.select("zone", "period", "price"), on=["zone", "period"], maintain_order="left")
        .join(paid, on="id", how="left", maintain_order="left")
        .with_columns(kind=pl.lit("store"), uplift=(-pl.col("payment") / moved).fill_null(0.0))
    )
    return [
        rows.with_columns(
            side=pl.lit(side),
            energy=pl.col(way) * session.hours,
            bid=pl.col("cost") * (side == "sell"),
            settlement_price=pl.col("price") + sign * pl.col("uplift"),
        ).filter(pl.col("energy") > 0)
        for side, way, sign in (("buy", "charged", 1), ("sell", "discharged", -1))
    ]
