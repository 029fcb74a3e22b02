"""Each zone's supply and demand on a day of 2017, from its load, weather and power plants."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from ..parts.curves import PRICE_MAX, Floats
from ..parts.seasons import by_day
from ..parts.weather import HOURS, Weather
from .year import Fit, day_type, year_2017

SUPPLY_PRICES = np.array(
    [
        -500,
        -150,
        -80,
        -40,
        -15,
        0,
        *range(6, 24, 6),
        *range(24, 72, 4),
        72,
        80,
        90,
        105,
        125,
        150,
        220,
        600,
        1500,
    ],
    dtype=float,
)
DEMAND_PRICES = np.array([PRICE_MAX, PRICE_MAX, 500, 120, 70, 45, 15, -40])
_DEMAND_SHARES = np.array([0, 0.95, 0.95, 0.97, 0.98, 1, 1.04, 1.06])  # of the load; pumps buy the last
_RENEWABLE_BIDS = (-90.0, 0.0)  # EUR/MWh: subsidised output runs below zero


@dataclass(frozen=True)
class Stacks:
    """Cumulative MW as [zone, period, knot], at `SUPPLY_PRICES` and at `DEMAND_PRICES`."""

    supply: Floats
    demand: Floats


def _offered(low: Floats | float, high: Floats | float) -> Floats:
    """The share of a technology that is offered at each supply price, its costs being spread evenly."""
    return np.asarray((SUPPLY_PRICES - low) / (high - low)).clip(0, 1)


def stacks(date: dt.date, clock: Floats, sky: Weather, index: int, fit: Fit) -> Stacks:
    """The stacks at these wall-clock hours, in the weather of day number `index` of `sky`."""
    year, number, kind = year_2017(), date.timetuple().tm_yday - 1, day_type(date)

    def on_clock(hourly: Floats) -> Floats:
        return np.array([np.interp(clock, HOURS, row) for row in hourly])

    usual_load, mean_load = by_day(year.load)[:, number], year.load.mean(axis=1)
    season = np.where(mean_load > 0, usual_load / np.maximum(mean_load, 1), 1.0)
    heating = 0.015 + 0.12 * np.maximum(season - 1, 0)  # the load follows the cold most where it heats
    weekend = {5: 1.03, 6: 0.97}.get(date.weekday(), 1.0)
    load = (usual_load * weekend * (1 + heating * sky.cold[index]))[:, None] * on_clock(
        year.load_shape[:, kind]
    )
    schedule = mean_load[:, None] * on_clock(fit.schedule[:, kind])

    zone, outages = year.fleet["number"].to_numpy(), sky.outages[index]
    tightness = by_day(fit.tightness)[:, number] + 0.1 * (sky.cold[index] + outages)
    lost = 0.035 * outages + 0.035 * np.clip(outages - 0.8, 0, 1.3) ** 2  # now and then, much fails at once
    # Maintenance is planned for the seasons of low load.
    available = season**0.8 * np.exp(-0.15 * tightness - lost)
    costs = year.fleet.select("cost_low", "cost_high").to_numpy().astype(float)
    costs = np.where(costs > 0, costs * np.exp(0.55 * tightness)[zone, None], costs)
    capacity = year.fleet["capacity_mw"].to_numpy() * available[zone]
    plant = np.zeros((len(load), len(SUPPLY_PRICES)))
    np.add.at(plant, zone, capacity[:, None] * _offered(costs[:, :1], costs[:, 1:]))

    renewable = on_clock(sky.wind[index] + sky.solar[index])[:, :, None] * _offered(*_RENEWABLE_BIDS)
    sold, bought = np.maximum(schedule, 0)[:, :, None], np.maximum(-schedule, 0)[:, :, None]
    return Stacks(
        supply=plant[:, None, :] + renewable + sold * _offered(*SUPPLY_PRICES[:2]),
        demand=load[:, :, None] * _DEMAND_SHARES + bought * (_DEMAND_SHARES > 0),
    )
