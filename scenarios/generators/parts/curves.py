"""Cut supply and demand curves into hourly orders."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

PRICE_MIN, PRICE_MAX = -500.0, 3000.0
TRADERS = 8  # participants with hourly orders in each zone
_STEEPEST = 100.0  # EUR/MWh: an order that spans more is a step


@dataclass(frozen=True, kw_only=True)
class Curve:
    """One side of a zone's book for each period, as straight lines between knots in merit order."""

    zone: str
    side: str
    volume: Floats  # [period, knot]: cumulative MW from 0
    price: Floats  # [period, knot]
    detail: Floats  # [knot] or [period, knot]: the cumulative share of the orders, rising from 0 to 1
    weight: float  # its claim on the session's orders
    interpolated_share: float = 0.0
    pun_share: float = 0.0


def apportion(total: int, weights: ArrayLike, least: int = 0) -> Integers:
    """Whole numbers in proportion to `weights`, each `least` or more, adding up to `total` if they can."""
    shares = np.cumsum(np.asarray(weights, dtype=float))
    edges = np.rint(shares / shares[-1] * max(total - least * len(shares), 0)).astype(np.int64)
    return np.asarray(least + np.diff(edges, prepend=0))


def positions(counts: Integers) -> tuple[Integers, Integers]:
    """For `counts` rows of each owner in turn: each row's owner, and its rank there from 0."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def numbered(prefix: str, numbers: ArrayLike) -> pl.Series:
    """Names such as B1, B2 ..."""
    return prefix + pl.Series(np.asarray(numbers)).cast(pl.String)


def cut_into_orders(
    rng: np.random.Generator, curves: Sequence[Curve], total: int, least: int = 1
) -> pl.DataFrame:
    """`total` orders without ids that trace the curves, and at least `least` for each curve and period."""
    periods = len(curves[0].volume)
    counts = apportion(total, np.repeat([curve.weight for curve in curves], periods), least)
    cell, rank = positions(counts)
    sizes = np.cumsum(rng.uniform(0.2, 1.8, len(cell)))
    ends = sizes[np.cumsum(counts) - 1]
    starts = np.concatenate([[0.0], ends[:-1]])
    upper = (sizes - starts[cell]) / (ends - starts)[cell]
    lower = np.where(rank == 0, 0.0, np.roll(upper, 1))

    # All cells share one axis, two apart, so that one interpolation serves them.
    detail = np.concatenate(
        [(c.detail + 2.0 * (n * periods + np.arange(periods))[:, None]).ravel() for n, c in enumerate(curves)]
    )
    volume = np.concatenate([curve.volume.ravel() for curve in curves])
    price = np.concatenate([curve.price.ravel() for curve in curves])
    lower, upper = lower + 2.0 * cell, upper + 2.0 * cell
    volume_before, volume_after = np.interp(lower, detail, volume), np.interp(upper, detail, volume)
    first, last = np.interp(lower, detail, price).round(2), np.interp(upper, detail, price).round(2)
    # A step bids the price at the middle of its volume.
    stride = volume.max() + 1.0
    spread_out = volume + stride * (detail // 2)
    middle = np.interp((volume_before + volume_after) / 2 + stride * cell, spread_out, price).round(2)

    curve = cell // periods
    pun = rng.random(len(cell)) < np.array([c.pun_share for c in curves])[curve]
    sloped = rng.random(len(cell)) < np.array([c.interpolated_share for c in curves])[curve]
    sloped &= ~pun & (first != last) & (np.abs(last - first) <= _STEEPEST)
    traders = pl.Series([f"{c.zone}-T{n + 1}" for c in curves for n in range(TRADERS)])
    return pl.DataFrame(
        {
            "zone": pl.Series([c.zone for c in curves]).gather(curve),
            "period": (cell % periods + 1).astype(np.int32),
            "side": pl.Series([c.side for c in curves]).gather(curve),
            "quantity": np.maximum((volume_after - volume_before).round(3), 0.001),
            "price": np.where(sloped, first, middle),
            "price_end": pl.Series(np.where(sloped, last, np.nan), nan_to_null=True),
            "pun": pun,
            "participant": traders.gather(curve * TRADERS + rng.integers(TRADERS, size=len(cell))),
        }
    )


def with_ids(*tables: pl.DataFrame) -> pl.DataFrame:
    """Tables of hourly orders as one, numbered."""
    orders = pl.concat(tables, how="diagonal")
    flags = pl.col("pun").fill_null(False)
    return orders.with_columns(flags, id=numbered("O", np.arange(1, orders.height + 1)))
