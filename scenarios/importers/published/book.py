"""A zone's orders: its load, its renewables, and a line through its published point for the rest."""

from itertools import pairwise

import numpy as np
import polars as pl
from polars import col

from ....clearing.arrays import Floats
from ....clearing.market.tables import BORDER
from ...whatif.response import OTHER

LOAD, RENEWABLES = "load", "renewables"
_CURTAILED_OVER = 100.0  # EUR/MWh below zero, over which the renewables withdraw
_NEAR = 300.0  # EUR/MWh: the line is cut this far from its point, so that a shift never meets a price limit


def points(zones: list[str], **figures: Floats) -> pl.DataFrame:
    """Arrays by period and zone, as a row for each zone and period."""
    periods = len(next(iter(figures.values())))
    return pl.DataFrame(
        {
            "zone": pl.Series(np.repeat(zones, periods).tolist(), dtype=pl.String),
            "period": np.tile(np.arange(1, periods + 1), len(zones)),
            **{name: values.T.ravel() for name, values in figures.items()},
        }
    )


def book(rows: pl.DataFrame, floor: float, cap: float) -> pl.DataFrame:
    """`rows` has zone, period, price, load, renewables, response, and the other `supply` at that price.

    Where that supply falls below zero it is a purchase, which stands for exports to the outside.
    """
    price, response = col("price"), col("response")

    def supply(at: pl.Expr | float) -> pl.Expr:
        return col("supply") + response * (at - price)

    def order(name: str, side: str, technology: str, **terms: pl.Expr | float) -> pl.LazyFrame:
        labels = {"side": pl.lit(side), "technology": pl.lit(technology)}
        return rows.lazy().select(
            "zone", "period", id=pl.format(f"{{}}-{{}}-{name}", "zone", "period"), **labels, **terms
        )

    willing = price.clip(upper_bound=0)
    orders = [
        order(LOAD, "buy", LOAD, quantity=col(LOAD) + (-col(RENEWABLES)).clip(0), price=cap),
        order(
            RENEWABLES,
            "sell",
            RENEWABLES,
            quantity=col(RENEWABLES),
            price=(willing - _CURTAILED_OVER).clip(floor),
            price_end=willing,
        ),
        order("must-run", "sell", OTHER, quantity=supply(floor), price=floor),
        order("must-export", "buy", BORDER, quantity=-supply(cap), price=cap),
    ]
    zero = price - col("supply") / response
    knots = [pl.lit(floor), (price - _NEAR).clip(floor), (price + _NEAR).clip(upper_bound=cap), pl.lit(cap)]
    for number, (low, high) in enumerate(pairwise(knots), 1):
        turn = pl.min_horizontal(pl.max_horizontal(zero, low), high)
        for name, side, technology, end in (("sale", "sell", OTHER, high), ("export", "buy", BORDER, low)):
            quantity = response * (end - turn).abs()
            orders.append(
                order(f"{name}-{number}", side, technology, quantity=quantity, price=turn, price_end=end)
            )
    return (
        pl.concat(orders, how="diagonal_relaxed")
        .with_columns(col("quantity").round(6), col("price", "price_end").round(9))
        .filter(col("quantity") > 0)
        .sort("zone", "period", maintain_order=True)
        .collect()
    )
