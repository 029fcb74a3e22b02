"""Fit the `europe-2017` generator to the published monthly prices and daily shapes.

    python -m benchmarks.fit_2017

Rewrites the two `fitted_*.csv` tables in the package, in about two minutes. Each round clears six days
of each month as plain LPs, with no blocks, ramps or PUN, and corrects what `Fit` holds. It uses the
weather of a seed of its own, so the days of the shipped scenario are not the days that were fitted.
"""

import datetime as dt
from collections.abc import Iterator

import numpy as np
import polars as pl
from scipy import sparse
from scipy.optimize import linprog

from scenarios.generators.day import Day
from scenarios.generators.europe_2017 import network
from scenarios.generators.europe_2017.merit_order import DEMAND_PRICES, SUPPLY_PRICES, Stacks, stacks
from scenarios.generators.europe_2017.year import (
    DAY_TYPES,
    DAYS,
    FOLDER,
    Fit,
    day_type,
    year_2017,
)
from scenarios.generators.parts.curves import Floats, Integers
from scenarios.generators.parts.seasons import MONTH, published
from scenarios.generators.parts.topology import shipped_topology
from scenarios.generators.parts.weather import HOURS, weather

SEED, ROUNDS = 2017, 12
SAMPLE = (4, 2)  # days of each type in a month
WEEK = np.array([5, 2]) / 7
MAX_TIGHTNESS, MAX_SCHEDULE = 1.0, 0.15


def plain_prices(day: Day, market: Stacks) -> Floats:
    """[zone, hour]: the prices of the stacks and the day's network, each stretch of a stack being a step."""
    names = year_2017().zones["zone"].to_list()
    busy = len(names)
    names += [zone for zone in shipped_topology("europe-30").zones["zone"] if zone not in names]
    tables = network(day)
    lines, branches = tables["lines"], tables["branches"].sort("period", maintain_order=True)

    sign = np.repeat([1.0, -1.0], [len(SUPPLY_PRICES) - 1, len(DEMAND_PRICES) - 1])
    cost = sign * np.concatenate([(p[1:] + p[:-1]) / 2 for p in (SUPPLY_PRICES, DEMAND_PRICES)])
    width = np.concatenate([np.diff(market.supply), np.diff(market.demand)], axis=2).transpose(1, 0, 2)
    hour, zone, step = np.nonzero(width > 1e-6)
    rows = (hour * len(names) + zone, np.arange(len(step)))
    steps = sparse.csc_array((sign[step], rows), shape=(24 * len(names), len(step)))

    starts, ends = (
        np.eye(len(names))[[names.index(z) for z in lines[end]]].T for end in ("from_zone", "to_zone")
    )
    kept = 1 - lines["loss"].to_numpy()
    arrivals = np.hstack([ends * kept - starts, starts * kept - ends])  # forward flows, then backward
    limits = pl.concat([lines["capacity_forward"], lines["capacity_backward"]]).fill_null(np.inf).to_numpy()
    ptdf = branches.select(
        f"ptdf_{z}" if f"ptdf_{z}" in branches.columns else pl.lit(0.0).alias(z) for z in names
    )
    loading = ptdf.to_numpy() @ (-arrivals * np.tile(lines["flow_based"].to_numpy(), 2))
    upper = np.concatenate([width[hour, zone, step], np.tile(limits, 24)])
    solution = linprog(
        np.concatenate([cost[step], np.full(24 * len(limits), 1e-3)]),
        A_ub=sparse.hstack(
            [
                sparse.csc_array((branches.height, len(step))),
                sparse.block_diag([sparse.csc_array(part) for part in np.split(loading, 24)]),
            ]
        ),
        b_ub=branches["ram"].to_numpy(),
        A_eq=sparse.hstack([steps, sparse.block_diag([sparse.csc_array(arrivals)] * 24)]),
        b_eq=np.zeros(24 * len(names)),
        bounds=np.column_stack([np.zeros_like(upper), upper]),
        options={"presolve": False},
    )
    return np.asarray(solution.eqlin.marginals).reshape(24, -1).T[:busy]


def prices_on(days: Integers, seed: int, fit: Fit) -> Iterator[Floats]:
    """The plain prices of some days of one month."""
    sky = weather(year_2017().climate, seed, days)
    for index, number in enumerate(days):
        date: dt.date = DAYS[number]
        yield plain_prices(Day(seed, date, 60), stacks(date, HOURS, sky, index, fit))


def _sample(month: int, kind: int) -> Integers:
    days = [n for n in np.flatnonzero(month == MONTH) if day_type(DAYS[n]) == kind]
    days = [n for n in days if n not in (84, 301)]  # the clocks change
    return np.array([days[int((pick + 0.5) * len(days) / SAMPLE[kind])] for pick in range(SAMPLE[kind])])


def improved(fit: Fit, seed: int, gain: float) -> Fit:
    """One round: more tightness where a month is too cheap, more schedule where an hour is too dear."""
    keys = year_2017().zones["prices_of"]
    prices = np.array(
        [
            [
                np.mean(np.clip(list(prices_on(_sample(month, kind), seed, fit)), -100, 200), axis=0)
                for kind in (0, 1)
            ]
            for month in range(12)
        ]
    ).transpose(2, 0, 1, 3)  # [zone, month, day type, hour]
    means = prices.mean(axis=3) @ WEEK
    level_error = np.log(published("calibration", "price_mean", keys) / np.maximum(means, 1))
    shape_error = (prices / np.maximum(means, 1)[:, :, None, None]).mean(axis=1) - published(
        "shapes", "price_rel", keys
    )
    print(
        f"monthly error {np.nanmean(abs(level_error)):.1%}, shape error {np.nanmean(abs(shape_error)):.1%}",
        flush=True,
    )
    schedule = fit.schedule + 0.25 * gain * np.nan_to_num(shape_error)
    schedule -= (schedule.mean(axis=2) @ WEEK)[:, None, None]
    tightness = fit.tightness + gain * np.nan_to_num(level_error)
    return Fit(tightness.clip(-MAX_TIGHTNESS, MAX_TIGHTNESS), schedule.clip(-MAX_SCHEDULE, MAX_SCHEDULE))


def write(fit: Fit) -> None:
    """Store the fit in the package."""
    zones = year_2017().zones.select("zone")
    months = zones.join(pl.DataFrame({"month": range(1, 13)}), how="cross", maintain_order="left_right")
    hours = pl.DataFrame({"day_type": np.repeat(DAY_TYPES, 24), "hour": np.tile(np.arange(24), 2)})
    for name, rows, values in (
        ("tightness", months, fit.tightness),
        ("schedule", zones.join(hours, how="cross", maintain_order="left_right"), fit.schedule),
    ):
        table = rows.with_columns(pl.Series(name, values.ravel()))
        table.filter((pl.col(name) != 0).any().over("zone")).write_csv(
            FOLDER / f"fitted_{name}.csv", float_precision=3
        )


def main() -> None:
    """Fit from nothing. Each round has other weather, and later rounds move less, to average it out."""
    shipped = year_2017().fit
    fit = Fit(np.zeros_like(shipped.tightness), np.zeros_like(shipped.schedule))
    for number in range(ROUNDS):
        fit = improved(fit, SEED + number, gain=min(1.0, 2.5 / (number + 1)))
    write(fit)


if __name__ == "__main__":
    main()
