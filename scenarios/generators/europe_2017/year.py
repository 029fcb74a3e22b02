"""The figures behind `europe-2017`, as arrays by zone. `data/README.md` says where each comes from."""

import datetime as dt
from dataclasses import dataclass
from functools import cache

import numpy as np
import polars as pl

from clearrun.scenarios.generators.parts.curves import Floats
from clearrun.scenarios.generators.parts.topology import DATA

FOLDER = DATA / "2017"
DAYS = [dt.date(2017, 1, 1) + dt.timedelta(number) for number in range(365)]
MONTH = np.array([day.month - 1 for day in DAYS])
DAY_TYPES = ("weekday", "weekend")
_HOLIDAYS = {(1, 1), (4, 17), (5, 1), (12, 25), (12, 26)}  # those that most of the zones share


def day_type(day: dt.date) -> int:
    """The index into `DAY_TYPES`. A holiday behaves as a weekend."""
    return int(day.weekday() >= 5 or (day.month, day.day) in _HOLIDAYS)


@cache
def _month_to_day() -> Floats:
    middles = [np.flatnonzero(month == MONTH).mean() for month in range(12)]
    linear = np.array([np.interp(np.arange(365), middles, unit) for unit in np.eye(12)])
    means = np.array([linear[:, month == MONTH].mean(axis=1) for month in range(12)]).T
    return np.linalg.solve(means, linear).astype(float)


def by_day(monthly: Floats) -> Floats:
    """[zone, month] as [zone, day of the year]: a line with no jumps that keeps each month's mean."""
    return monthly @ _month_to_day()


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
    load: Floats  # [zone, month], MW; so are wind and solar
    wind: Floats
    solar: Floats
    load_shape: Floats  # [zone, day type, hour], over the month's mean
    fit: Fit


def published(table: str, column: str, keys: pl.Series) -> Floats:
    """A column of `calibration` as [key, month], or of `shapes` as [key, day type, hour]; NaN if unknown."""
    order, shape = (["month"], (12,)) if table == "calibration" else (["day_type", "hour"], (2, 24))
    return _arrays(_table(table).sort(order), column, keys, shape)


@cache
def _table(name: str) -> pl.DataFrame:
    return pl.read_csv(FOLDER / f"{name}.csv", infer_schema_length=None)


def _arrays(table: pl.DataFrame, column: str, keys: pl.Series, shape: tuple[int, ...]) -> Floats:
    zone, values = table["zone"].to_numpy(), table[column].cast(pl.Float64).to_numpy()
    found = [values[zone == key] for key in keys]
    return np.array([rows.reshape(shape) if len(rows) else np.full(shape, np.nan) for rows in found])


@cache
def year_2017() -> Year:
    """The package's figures."""
    zones = _table("zones")

    def monthly(name: str, source: str) -> Floats:
        """The source's monthly means, brought to the zone's own yearly mean where one is given."""
        means = published("calibration", f"{name}_mean_mw", zones[source])
        own = zones[f"{name}_mw"].cast(pl.Float64).to_numpy()[:, None]
        return np.nan_to_num(np.where(np.isnan(own), means, means * own / means.mean(axis=1, keepdims=True)))

    return Year(
        zones=zones,
        fleet=_table("fleet").join(
            zones.with_row_index("number").select("zone", "number"), on="zone", maintain_order="left"
        ),
        load=monthly("load", "load_of"),
        wind=monthly("wind", "weather_of"),
        solar=monthly("solar", "weather_of"),
        load_shape=published("shapes", "load_rel", zones["load_of"]),
        fit=Fit(
            np.nan_to_num(_arrays(_table("fitted_tightness"), "tightness", zones["zone"], (12,))),
            np.nan_to_num(_arrays(_table("fitted_schedule"), "schedule", zones["zone"], (2, 24))),
        ),
    )
