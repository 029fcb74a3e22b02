"""A synthetic year of weather: neighbouring zones share it, and it carries over from day to day."""

import datetime as dt
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import polars as pl

from .curves import Floats, Integers
from .seasons import MONTH, by_day

HOURS: Floats = np.arange(24, dtype=float) + 0.5  # on the Central European wall clock
_WIND_KNOTS = 4  # a day
_WIND_PEAK = 3.7  # a fleet's full output over its yearly mean


@dataclass(frozen=True, eq=False)
class Climate:
    """What the weather of a year comes to on average."""

    year: int
    zones: pl.DataFrame  # latitude, longitude
    wind: Floats  # [zone, month], mean MW; so is solar
    solar: Floats
    fair: Floats | float = 0.8  # [zone]: how seldom it is cloudy, in standard deviations


@dataclass(frozen=True)
class Weather:
    """Some days of one month."""

    wind: Floats  # [day, zone, hour], MW; so is solar
    solar: Floats
    cold: Floats  # [day, zone]: the anomaly that moves the load, in standard deviations
    outages: Floats  # [day, zone]: the anomaly that takes plant away, likewise


def _field(
    rng: np.random.Generator, zones: pl.DataFrame, steps: int, reach_km: float, memory: float
) -> Floats:
    """[step, zone] of standard normal values. `memory` is their correlation from one step to the next."""
    north, east = zones["latitude"].to_numpy(), zones["longitude"].to_numpy()
    km = np.hypot(111 * (north[:, None] - north), 75 * (east[:, None] - east))
    mixing = np.linalg.cholesky(np.exp(-((km / reach_km) ** 1.5)))
    values: Floats = rng.standard_normal((steps, len(north))) @ mixing.T
    for step in range(1, steps):
        values[step] = memory * values[step - 1] + np.sqrt(1 - memory**2) * values[step]
    return values


@lru_cache(maxsize=4)
def _fields(climate: Climate, seed: int) -> tuple[Floats, Floats, Floats, Floats]:
    rng, zones = np.random.default_rng([climate.year, seed]), climate.zones
    wind = _field(rng, zones, 365 * _WIND_KNOTS + 1, 850, 0.82)
    return (
        wind,
        _field(rng, zones, 365, 600, 0.45),
        _field(rng, zones, 365, 1500, 0.8),
        _field(rng, zones, 365, 500, 0.75),
    )


def weather(climate: Climate, seed: int, days: Integers) -> Weather:
    """The weather on these days of the year (from 0, all in one month), with that month's means."""
    month = MONTH[days[0]]
    gusts, clouds, cold, outages = _fields(climate, seed)
    knot, part = np.divmod((days[:, None] + HOURS / 24) * _WIND_KNOTS, 1)
    before, part = knot.astype(np.int64), part[:, :, None]
    strength = 1.25 * (gusts[before] * (1 - part) + gusts[before + 1] * part).transpose(0, 2, 1)
    peak = np.maximum(_WIND_PEAK * climate.wind.mean(axis=1), 1e-9)
    wanted = np.maximum(climate.wind[:, month] / peak, 1e-9)
    for _ in range(8):
        output = 1 / (1 + np.exp(-strength))
        strength += np.log(wanted / output.mean(axis=(0, 2)))[:, None]

    clear = 1 / (1 + np.exp(-climate.fair - clouds[days]))
    light = daylight(climate.zones, climate.year, days)
    sun = light * clear[:, :, None]
    sun *= (by_day(climate.solar)[:, days].T / np.maximum(light.mean(axis=2), 1e-9))[:, :, None]
    return Weather(
        wind=output * (climate.wind[:, month] / output.mean(axis=(0, 2)))[:, None],
        solar=sun * (climate.solar[:, month] / np.maximum(sun.mean(axis=(0, 2)), 1e-9))[:, None],
        cold=cold[days] - cold[days].mean(axis=0),
        outages=outages[days] - outages[days].mean(axis=0),
    )


def daylight(zones: pl.DataFrame, year: int, days: Integers, hours: Floats = HOURS) -> Floats:
    """[day, zone, hour]: what a panel makes of the sun's height under a clear sky."""
    latitude, longitude = (
        np.radians(zones["latitude"].to_numpy())[:, None],
        zones["longitude"].to_numpy()[:, None],
    )
    declination = np.radians(-23.44 * np.cos(2 * np.pi * (days + 10) / 365))[:, None, None]
    summer_time = (days >= _last_sunday(year, 3)) & (days < _last_sunday(year, 10))
    noon = 13 - longitude / 15 + summer_time[:, None, None]
    turn = np.cos(np.pi * (hours - noon) / 12)
    height: Floats = np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * turn
    return np.maximum(height, 0) ** 1.4


def _last_sunday(year: int, month: int) -> int:
    """The day of the year, from 0, on which the clocks change in March or October."""
    last = dt.date(year, month, 31)
    return last.timetuple().tm_yday - 1 - last.isoweekday() % 7
