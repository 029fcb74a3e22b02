"""The figures behind `europe-2017`, as arrays by zone. `data/README.md` says where each comes from."""

import datetime as dt
from dataclasses import dataclass
from functools import cache

import numpy as np
import polars as pl

from ..parts.curves import Floats
from ..parts.seasons import by_key, data_table, published
from ..parts.topology import DATA
from ..parts.weather import Climate

FOLDER = DATA / "2017"
DAYS = [dt.date(2017, 1, 1) + dt.timedelta(number) for number in range(365)]
DAY_TYPES = ("weekday", "weekend")
_HOLIDAYS = {(1, 1), (4, 17), (5, 1), (12, 25), (12, 26)}  # those that most of the zones share


def day_type(day: dt.date) -> int:
    """The index into `DAY_TYPES`. A holiday behaves as a weekend."""
    return int(day.weekday() >= 5 or (day.month, day.day) in _HOLIDAYS)


@dataclass(frozen=True)
class Fit:
    """What `benchmarks.fit_2017` adjusts, so that the cleared prices resemble the published ones."""

    tightness: Floats  # [zone, month]: above 0, fuel and water are dearer and less plant is available
    schedule: Floats  # [zone, day type, hour]: price-taking net supply, as a share of the mean load


@dataclass(frozen=True)
class Year:
    """The zones that have orders, in the order of `zones`."""

    zones: pl.DataFrame
    fleet: pl.DataFrame  # with `number`, the zone's index
    load: Floats  # [zone, month], MW
    climate: Climate
    load_shape: Floats  # [zone, day type, hour], over the month's mean
    fit: Fit


@cache
def year_2017() -> Year:
    """The package's figures."""
    zones = data_table("2017/zones")

    def monthly(name: str, source: str) -> Floats:
        """The source's monthly means, brought to the zone's own yearly mean where one is given."""
        means = published("calibration", f"{name}_mean_mw", zones[source])
        own = zones[f"{name}_mw"].cast(pl.Float64).to_numpy()[:, None]
        return np.nan_to_num(np.where(np.isnan(own), means, means * own / means.mean(axis=1, keepdims=True)))

    return Year(
        zones=zones,
        fleet=data_table("2017/fleet").join(
            zones.with_row_index("number").select("zone", "number"), on="zone", maintain_order="left"
        ),
        load=monthly("load", "load_of"),
        climate=Climate(
            2017, zones, wind=monthly("wind", "weather_of"), solar=monthly("solar", "weather_of")
        ),
        load_shape=published("shapes", "load_rel", zones["load_of"]),
        fit=Fit(
            np.nan_to_num(by_key(data_table("2017/fitted_tightness"), "tightness", zones["zone"], (12,))),
            np.nan_to_num(by_key(data_table("2017/fitted_schedule"), "schedule", zones["zone"], (2, 24))),
        ),
    )
