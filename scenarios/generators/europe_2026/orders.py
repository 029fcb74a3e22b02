"""Cut each technology's range of prices into orders, of a period or of an hour."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from ..day import Day
from ..parts.curves import TRADERS, apportion, positions
from .market import Tranche, zones

_STEP_SHARE, _WIDEST_STEP = 0.3, 2.0  # where orders are interpolated: a share of those within these EUR/MWh
_STEPS_NEEDED = 3  # for each interpolated order, to trace a curve
_SMALLEST_MW = 0.05


def cut_tranches(day: Day, tranches: Iterable[Tranche], total: int, *, coarse: bool) -> pl.DataFrame:
    """`total` orders without ids, and at least one for each tranche, zone and period.

    On a `coarse` day a wide order is interpolated in any zone: it stands for many steps.
    """
    rng = day.random("orders")
    cells = pl.concat(_cells(tranche, round(1 / day.hours)) for tranche in tranches)
    cells = cells.filter(pl.col("mw") >= _SMALLEST_MW)
    spread = (cells["last"] - cells["first"]).abs().clip(5, 100)
    in_steps = ~zones()["interpolated"].to_numpy()[cells["zone"]]
    weights = (cells["mw"] * spread).sqrt().to_numpy() * np.where(in_steps, _STEPS_NEEDED, 1)
    cell, rank = positions(apportion(total, weights, least=1))

    sizes = rng.uniform(0.4, 1.6, len(cell))
    share = sizes / np.bincount(cell, sizes)[cell]
    before = np.cumsum(share) - share
    before -= before[rank == 0][cell]
    orders = cells[cell]
    width = (orders["last"] - orders["first"]).to_numpy()
    start, rise = orders["first"].to_numpy() + width * before, width * share
    wide = np.abs(rise) > _WIDEST_STEP
    stays_step = ~wide & (rng.random(len(cell)) < _STEP_SHARE)
    sloped = np.where(in_steps[cell], wide & coarse, ~stays_step)
    traders = pl.Series([f"{zone}-T{n + 1}" for zone in zones()["zone"] for n in range(TRADERS)])
    return orders.select(
        "period",
        "span",
        "side",
        "technology",
        zone=zones()["zone"].gather(orders["zone"]),
        quantity=np.maximum((orders["mw"].to_numpy() * share).round(3), 0.001),
        price=np.where(sloped, start, start + rise / 2).round(2),
        price_end=pl.Series(np.where(sloped, start + rise, np.nan).round(2), nan_to_null=True),
        pun=False,
        participant=traders.gather(
            orders["zone"].to_numpy() * TRADERS + rng.integers(TRADERS, size=len(cell))
        ),
    )


def _cells(tranche: Tranche, periods_an_hour: int) -> pl.DataFrame:
    """A row for each zone and period, or hour."""
    span = periods_an_hour if tranche.hourly else 1
    mw = tranche.mw.reshape(len(tranche.mw), -1, span).mean(axis=2)
    zone, slot = (axis.ravel() for axis in np.indices(mw.shape))
    return pl.DataFrame(
        {
            "zone": zone,
            "period": (slot * span + 1).astype(np.int32),
            "mw": mw.ravel(),
            "first": tranche.first[zone].astype(float),
            "last": tranche.last[zone].astype(float),
        }
    ).with_columns(
        span=pl.lit(span, pl.Int32), side=pl.lit(tranche.side), technology=pl.lit(tranche.technology)
    )
