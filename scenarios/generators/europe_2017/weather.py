"""A synthetic year of weather: neighbouring zones share it, and it carries over from day to day."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from clearrun.scenarios.generators.europe_2017.year import MONTH, by_day, year_2017
from clearrun.scenarios.generators.parts.curves import Floats, Integers

HOURS: Floats = np.arange(24, dtype=float) + 0.5  # on the Central European wall clock
_SUMMER_TIME = range(84, 301)  # days of the year, from 0
_WIND_KNOTS = 4  # a day
_WIND_PEAK = 3.7  # a fleet's full output over its yearly mean


@dataclass(frozen=True)
class Weather:
    """Some days of one month."""

    wind: Floats  # [day, zone, hour], MW; so is solar
    solar: Floats
    cold: Floats  # [day, zone]: the anomaly that moves the load, in standard deviations
    outages: Floats  # [day, zone]: the anomaly that takes plant away, likewise


def _field(rng: np.random.Generator, steps: int, reach_km: float, memory: float) -> Floats:
    """[step, zone] of standard normal values. `memory` is their correlation from one step to the next."""
    zones = year_2017().zones
    north, east = zones["latitude"].to_numpy(), zones["longitude"].to_numpy()
    km = np.hypot(111 * (north[:, None] - north), 75 * (east[:, None] - east))
    mixing = np.linalg.cholesky(np.exp(-((km / reach_km) ** 1.5)))
    values: Floats = rng.standard_normal((steps, len(north))) @ mixing.T
    for step in range(1, steps):
        values[step] = memory * values[step - 1] + np.sqrt(1 - memory**2) * values[step]
    return values


@lru_cache(maxsize=4)
def _fields(seed: int) -> tuple[Floats, Floats, Floats, Floats]:
    rng = np.random.default_rng([2017, seed])
    wind = _field(rng, 365 * _WIND_KNOTS + 1, 850, 0.82)
    return wind, _field(rng, 365, 600, 0.45), _field(rng, 365, 1500, 0.8), _field(rng, 365, 500, 0.75)


def weather(seed: int, days: Integers) -> Weather:
    """The weather on these days of the year (from 0, all in one month), with that month's real means."""
    year, month = year_2017(), MONTH[days[0]]
    gusts, clouds, cold, outages = _fields(seed)
    knot, part = np.divmod((days[:, None] + HOURS / 24) * _WIND_KNOTS, 1)
    before, part = knot.astype(np.int64), part[:, :, None]
    strength = 1.25 * (gusts[before] * (1 - part) + gusts[before + 1] * part).transpose(0, 2, 1)
    peak = np.maximum(_WIND_PEAK * year.wind.mean(axis=1), 1e-9)
    wanted = np.maximum(year.wind[:, month] / peak, 1e-9)
    for _ in range(8):
        output = 1 / (1 + np.exp(-strength))
        strength += np.log(wanted / output.mean(axis=(0, 2)))[:, None]

    clear = 1 / (1 + np.exp(-0.8 - clouds[days]))
    sun = _daylight(days) * clear[:, :, None]
    sun *= (by_day(year.solar)[:, days].T / _daylight(days).mean(axis=2))[:, :, None]
    return Weather(
        wind=output * (year.wind[:, month] / output.mean(axis=(0, 2)))[:, None],
        solar=sun * (year.solar[:, month] / np.maximum(sun.mean(axis=(0, 2)), 1e-9))[:, None],
        cold=cold[days] - cold[days].mean(axis=0),
        outages=outages[days] - outages[days].mean(axis=0),
    )


def _daylight(days: Integers) -> Floats:
    """[day, zone, hour]: what a panel makes of the sun's height under a clear sky."""
    zones = year_2017().zones
    latitude, longitude = (
        np.radians(zones["latitude"].to_numpy())[:, None],
        zones["longitude"].to_numpy()[:, None],
    )
    declination = np.radians(-23.44 * np.cos(2 * np.pi * (days + 10) / 365))[:, None, None]
    noon = 13 - longitude / 15 + np.array([day in _SUMMER_TIME for day in days.tolist()])[:, None, None]
    turn = np.cos(np.pi * (HOURS - noon) / 12)
    height: Floats = np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * turn
    return np.maximum(height, 0) ** 1.4
