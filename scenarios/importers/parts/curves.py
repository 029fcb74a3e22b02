"""Turns an exchange's aggregated curve into orders."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

NOISE_MW = 0.001  # a curve may step back by this much through rounding


def segments(prices: NDArray[np.float64], volumes: NDArray[np.float64], side: str) -> pl.DataFrame | None:
    """An order for each stretch between points of price and cumulative volume, the keenest first.

    The first is the volume that takes any price, and may be zero. None if the volume ever falls.
    """
    order = np.lexsort((volumes, prices if side == "sell" else -prices))
    prices, volumes = prices[order], volumes[order]
    if (np.diff(volumes, prepend=0) < -NOISE_MW).any():
        return None
    quantity = np.diff(np.maximum.accumulate(volumes), prepend=0).round(9)
    stretches = {"quantity": quantity, "price": np.r_[prices[0], prices[:-1]], "price_end": prices}
    return pl.DataFrame(stretches).with_columns(side=pl.lit(side))
