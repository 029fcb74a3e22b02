"""How far each zone's net supply follows its price, estimated from the days before.

Least squares of price on supply is biased, since a zone's exports themselves follow prices. So the estimate
compares the periods in which residual load, the region's and the zone's own, rose from the day before with
those in which it fell. That is Wald's instrumental-variable estimate, which one extreme day cannot decide.
"""

import numpy as np
import polars as pl
from polars import col

from ....clearing.arrays import Floats
from ...whatif.borders import ELASTICITY, LEAST_MEAN_PRICE
from ..parts.times import MARKET_CLOCK
from .days import FIGURES, Day

WINDOW_DAYS, LEAST_DAYS = 28, 14
HALF_LIFE_DAYS = 5  # fuel prices, and the slopes with them, move within a month
_LEAST_RESPONSE = 0.0005  # of a zone's mean load, for each EUR/MWh
_LEAST_SIGNAL = 0.1  # the share of a zone's price changes that must go the instrument's way, on balance


class History:
    """Every zone's hourly means, by day and hour of the clock."""

    def __init__(self, market: pl.DataFrame, zones: list[str]) -> None:
        local = col("time").dt.convert_time_zone(MARKET_CLOCK)
        hours = (
            market.filter(col("zone").is_in(zones))
            .group_by("zone", date=local.dt.date(), hour=local.dt.hour())
            .agg(col(FIGURES).implode().list.mean())
            .sort("date")
        )
        self._zones, self._first = zones, hours["date"][0]
        places = hours.select(
            day=(col("date") - self._first).dt.total_days(),
            hour=col("hour").cast(pl.Int64),
            zone=col("zone").replace_strict(zones, range(len(zones))),
        ).to_numpy()
        self._values = np.full((places[-1, 0] + 1, 24, len(zones), len(FIGURES)), np.nan)
        self._values[tuple(places.T)] = hours.select(FIGURES).to_numpy()

    def window(self, day: Day) -> Floats:
        """`FIGURES`, each by day, hour and zone. Renewables that a zone never publishes are zero."""
        end, zones = (day.date - self._first).days, [self._zones.index(zone) for zone in day.zones]
        values = np.moveaxis(self._values[max(end - WINDOW_DAYS, 0) : end, :, zones], -1, 0)
        values[-1][..., np.isnan(values[-1]).all(axis=(0, 1))] = 0.0
        return values


def slopes(day: Day, window: Floats, load: Floats) -> pl.DataFrame:
    """The session's table `slopes`. `load` is the day's, without holes."""
    price, position, loads, renewables = window
    days = np.count_nonzero(np.isfinite(window.sum(axis=0)).sum(axis=1), axis=0)
    d_price, d_position, d_residual = (
        np.diff(each, axis=0) for each in (price, position, loads - renewables)
    )
    weight = 0.5 ** (np.arange(len(d_price))[::-1, None, None] / HALF_LIFE_DAYS)
    usual_load = np.nansum(loads, axis=(0, 1)) / np.maximum((~np.isnan(loads)).sum(axis=(0, 1)), 1)
    in_region = np.nansum(d_residual, axis=2, keepdims=True) / max(usual_load.sum(), 1)
    instrument = np.sign(in_region + d_residual / np.maximum(usual_load, 1)) * weight
    instrument = np.where(np.isnan(d_price + d_position + d_residual), np.nan, instrument)
    supplied, paid, swing = (
        np.nansum(terms, axis=(0, 1))
        for terms in (
            (d_residual + d_position) * instrument,
            d_price * instrument,
            np.abs(d_price * instrument),
        )
    )
    estimated = (days >= LEAST_DAYS) & (paid > _LEAST_SIGNAL * swing)
    estimate = np.maximum(supplied / np.where(estimated, paid, 1), _LEAST_RESPONSE * usual_load)
    estimated &= estimate > 0
    own_price, own_position = (each[:, : len(day.zones)] for each in (day.price, day.position))
    default = ELASTICITY * load.mean(axis=0) / np.maximum(own_price.mean(axis=0), LEAST_MEAN_PRICE)

    def reach(changes: Floats, own: Floats) -> Floats:
        """The largest change from one day to the next. With no window, the range of the day itself."""
        largest = np.nan_to_num(np.abs(changes)).max(axis=(0, 1), initial=0)
        spanned = np.maximum(largest, np.ptp(own, axis=0))
        return np.asarray(np.where(days >= LEAST_DAYS, largest, spanned)).round(2)

    return pl.DataFrame(
        {
            "zone": day.zones,
            "response": np.maximum(np.where(estimated, estimate, default).round(4), 1e-4),
            "origin": np.where(estimated, "window", "default"),
            "window_days": days,
            "price_reach": reach(d_price, own_price),
            "position_reach": reach(d_position, own_position),
        }
    )
