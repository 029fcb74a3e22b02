"""Iberia's gas plants as scalable units, and Europe's stores."""

from dataclasses import replace

import numpy as np
import polars as pl

from ..day import Day
from ..parts.curves import apportion, numbered, positions
from ..parts.seasons import data_table
from .market import Tranche, zones

_UNIT_MW = 150.0
_STEP_SHARES, _STEP_PREMIUMS = np.array([0.4, 0.35, 0.25]), np.array([-6.0, -1.0, 4.0])  # MW, EUR/MWh
_START_COST = 25.0  # EUR/MW
_EVENING = 18  # from this hour an active unit runs at its first step at least; every fourth does all day


def carve_units(
    day: Day, market: dict[str, Tranche], count: int, shrink: float
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The `units` table and its sub-orders, whose MW are taken out of the gas in `market`."""
    rng, gas = day.random("units"), market["gas"]
    counts = apportion(count, zones()["unit_share"])
    zone, rank = positions(counts)
    size = _UNIT_MW / shrink * rng.uniform(0.6, 1.4, count)
    cost = gas.first[zone] + (gas.last - gas.first)[zone] * (rank + rng.random(count)) / counts[zone]
    taken = np.bincount(zone, size, zones().height)
    market["gas"] = replace(gas, mw=np.maximum(gas.mw - taken[:, None], 0))

    ids, ramps = numbered("U", np.arange(1, count + 1)), (size * day.hours).round(1).clip(0.1)
    ramp = pl.Series(np.where(np.arange(count) % 10 == 9, ramps, np.nan), nan_to_null=True)
    units = pl.DataFrame(
        {"id": ids, "fixed_term": (_START_COST * size).round(), "ramp_up": ramp, "ramp_down": ramp}
    )
    unit, period, step = (axis.ravel() for axis in np.indices((count, day.periods, len(_STEP_SHARES))))
    mw = (size[unit] * _STEP_SHARES[step]).round(1).clip(0.1)
    held = (step == 0) & ((day.clock()[period] > _EVENING) | (unit % 4 == 3))
    sub_orders = pl.DataFrame(
        {
            "zone": zones()["zone"].gather(zone[unit]),
            "period": (period + 1).astype(np.int32),
            "quantity": mw,
            "minimum": mw * held,
            "price": (cost[unit] + _STEP_PREMIUMS[step]).round(2),
            "unit": ids.gather(unit),
            "participant": ids.gather(unit),
        }
    )
    units = units.with_columns(kind=pl.lit("scalable"), technology=pl.lit("gas"))
    return units, sub_orders.with_columns(side=pl.lit("sell"))


def stores() -> pl.DataFrame:
    """The `storage` table. Each store starts and ends the day a third full."""
    capacity = pl.col("mw") * pl.col("hours")
    return data_table("2026/stores").select(
        "id",
        "zone",
        "efficiency",
        "technology",
        charge="mw",
        discharge="mw",
        capacity=capacity,
        initial=capacity // 3,
        cost=pl.lit(2.0),
        participant="id",
    )
