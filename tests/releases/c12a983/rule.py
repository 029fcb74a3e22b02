"""A pricing rule of a user: one euro more on every price, and a payment between two orders."""

import polars as pl


def dearer(session, pure):
    prices = pure.prices.select("zone", "period", price=pl.col("mcp") + 1)
    return prices, pl.DataFrame({"table": "orders", "id": ["wind1", "town1"], "payment": [10.0, -10.0]})
