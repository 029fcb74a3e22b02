"""What each zone offers and wants on a day of 2026, by technology. `data/README.md` has the sources."""

import datetime as dt
from dataclasses import dataclass
from functools import cache

import numpy as np
import polars as pl

from ..day import Day
from ..parts.curves import Floats
from ..parts.seasons import MONTH, by_day, data_table, published
from ..parts.weather import HOURS, Climate, weather

YEAR = 2026
PRICE_MIN, PRICE_MAX = -500.0, 4000.0
_HOLIDAYS = {(1, 1), (4, 6), (5, 1), (12, 25), (12, 26)}  # those that most of the zones share
_WATER = (0.55, 1.6)  # the cheapest and dearest reservoir, over the zone's water value
_HOURLY_LOAD = 0.3  # the share of the load that is bought by the hour


@dataclass(frozen=True, kw_only=True)
class Tranche:
    """A technology's MW in each zone, spread evenly over a range of prices."""

    technology: str
    side: str = "sell"
    mw: Floats  # [zone, period]
    first: Floats  # [zone]: the price that comes first in the merit order
    last: Floats
    hourly: bool = False  # bid by the hour, whatever the length of a period


def zones() -> pl.DataFrame:
    """The zones that have orders."""
    return data_table("2026/zones")


@cache
def _monthly(name: str) -> Floats:
    """[zone, month]: the zone's own yearly mean MW, through the seasons that 2017 had there or nearby."""
    means = published("calibration", f"{name}_mean_mw", zones()[f"{name}_of"])
    return np.asarray(means / means.mean(axis=1, keepdims=True) * zones()[f"{name}_mw"].to_numpy()[:, None])


@cache
def _climate() -> Climate:
    fair = np.interp(zones()["latitude"], (40, 50), (2.5, 1.0))
    return Climate(YEAR, zones(), wind=_monthly("wind"), solar=_monthly("solar"), fair=fair)


def tranches(day: Day) -> dict[str, Tranche]:
    """The day's supply and demand, before blocks and units are carved out of them."""
    assert day.date is not None
    date, clock, count = day.date, day.clock(), zones().height
    sky = weather(_climate(), day.seed, np.flatnonzero(date.month - 1 == MONTH))
    cold, outages = sky.cold[date.day - 1], sky.outages[date.day - 1]
    usual_load = by_day(_monthly("load"))[:, date.timetuple().tm_yday - 1]
    season = usual_load / zones()["load_mw"].to_numpy()

    def on_clock(hourly: Floats) -> Floats:
        return np.array([np.interp(clock, HOURS, row) for row in hourly])

    def tranche(name: str, side: str, mw: Floats, first: float, last: float, hourly: bool = False) -> Tranche:
        prices = {"first": np.full(count, first), "last": np.full(count, last)}
        return Tranche(technology=name, side=side, mw=mw, hourly=hourly, **prices)

    rests = date.weekday() >= 5 or (date.month, date.day) in _HOLIDAYS
    heating = 0.015 + 0.12 * np.maximum(season - 1, 0)  # the load follows the cold most where it heats
    shape = on_clock(published("shapes", "load_rel", zones()["load_of"])[:, int(rests)])
    load = (usual_load * (1 + heating * cold))[:, None] * shape
    return {
        **_plants(date, season**0.8 * np.exp(-0.04 * outages), cold, day.periods),
        "wind": tranche("wind", "sell", on_clock(sky.wind[date.day - 1]), -45, 4),
        "solar": tranche("solar", "sell", on_clock(sky.solar[date.day - 1]), -70, 0),
        "load": tranche("load", "buy", (0.95 - _HOURLY_LOAD) * load, PRICE_MAX, PRICE_MAX),
        "hourly load": tranche("load", "buy", _HOURLY_LOAD * load, PRICE_MAX, PRICE_MAX, hourly=True),
        "flexible load": tranche("flexible_load", "buy", 0.07 * load, 350, 50),
        "surplus load": tranche("flexible_load", "buy", 0.04 * load, 30, -60, hourly=True),
    }


def _plants(date: dt.date, available: Floats, cold: Floats, periods: int) -> dict[str, Tranche]:
    """Fuel and water are dearer in winter, and in the cold."""
    winter = np.cos(2 * np.pi * (date.timetuple().tm_yday - 20) / 365)
    fuel = np.full(len(cold), np.exp(0.08 * winter + 0.05 * cold.mean()))
    water = zones()["water_value"].to_numpy() * np.exp(0.15 * winter + 0.08 * cold)
    plants = {}
    for kind in data_table("2026/technologies").iter_rows(named=True):
        name, level = kind["technology"], fuel if kind["fuel"] else np.ones_like(fuel)
        low, high = _WATER if name == "hydro" else (kind["cost_low"], kind["cost_high"])
        level = water if name == "hydro" else level
        mw = np.outer(zones()[name].to_numpy() * available, np.ones(periods))
        plants[name] = Tranche(
            technology=name, mw=mw, first=low * level, last=high * level, hourly=kind["hourly"]
        )
    return plants
