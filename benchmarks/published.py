"""Synthetic published results, from a made-up market whose slopes are known.

`python -m benchmarks.published FOLDER` writes the example of `clearrun init published`.
"""

import datetime as dt
import sys
from pathlib import Path

import numpy as np
import polars as pl
from scipy.optimize import nnls

from clearing.arrays import Floats
from clearing.market.clock import MARKET_TIME, day_start

# Mean load, MW.
LOADS = {"DE_LU": 55e3, "FR": 50e3, "NL": 13e3, "BE": 9e3, "PL": 19e3, "AT": 7e3, "CZ": 7e3, "RO": 6e3}
LOADS |= {"HU": 5e3, "SK": 3e3, "HR": 2e3, "SI": 1.5e3}
RESPONSE = 0.006  # of a zone's mean load, for each EUR/MWh
_SCALE = 1e3  # MW, to keep the least squares well conditioned


def tables(
    first: dt.date,
    days: int,
    zones: int,
    branches: int,
    *,
    minutes: int = 60,
    fuel: float = 3.0,
    seed: int = 1,
) -> dict[str, pl.DataFrame]:
    """`market` and `branches`. `fuel` is the daily noise in each zone's costs, EUR/MWh."""
    rng, names = np.random.default_rng(seed), list(LOADS)[:zones]
    ends = day_start(first), day_start(first + dt.timedelta(days))
    times = pl.datetime_range(*ends, f"{minutes}m", closed="left", eager=True)
    local = times.dt.convert_time_zone(MARKET_TIME.key)
    hour = (local.dt.hour() + local.dt.minute() / 60).to_numpy()[:, None]
    day = (local.dt.date() - first).dt.total_days().to_numpy()
    size = np.array([LOADS[name] for name in names])

    def daily(spread: float, shared: float = 0.0) -> Floats:
        return np.asarray((rng.normal(0, spread, (days, zones)) + rng.normal(0, shared, (days, 1)))[day])

    weekend = (local.dt.weekday() > 5).to_numpy()[:, None]
    shape = 1 - 0.12 * np.cos((hour - 3) * np.pi / 12) + 0.1 * np.exp(-((hour - 19) ** 2) / 6) - 0.1 * weekend
    load = (size * (shape + daily(0.01, 0.02))).round()
    sun = 0.25 * np.cos((hour - 12.5) * np.pi / 12).clip(0) ** 2 * (1 + daily(0.2))
    green = np.resize([1.4, 0.5, 1.1, 0.8], zones)
    renewables = (size * green * (sun + 0.2 + daily(0.03, 0.08)).clip(0.02)).round()
    response = RESPONSE * size
    alone = 90 + daily(fuel) + (load - renewables - size * (1 - 0.26 * green)) / response

    ptdf = rng.uniform(-0.2, 0.2, (-(-branches // 2), zones)).round(3)
    ptdf = np.stack([ptdf, -ptdf], axis=1).reshape(-1, zones)[:branches]
    level = (alone @ response / response.sum())[:, None]
    free_flows = (response * (level - alone)) @ ptdf.T
    ram = (free_flows.std(axis=0) * rng.uniform(0.6, 1 + branches / 40, branches)).round()
    shadow = _shadow_prices(ptdf, response, free_flows - ram)
    charge = shadow @ ptdf
    price = level - charge + (charge @ response / response.sum())[:, None]
    stamps = times.dt.strftime("%Y-%m-%dT%H:%MZ")

    def rows(key: str, labels: list[str], **figures: Floats) -> pl.DataFrame:
        cells = stamps.to_frame("time").join(
            pl.DataFrame({key: labels}), how="cross", maintain_order="left_right"
        )
        shape = len(stamps), len(labels)
        return cells.with_columns(pl.Series(k, np.broadcast_to(v, shape).ravel()) for k, v in figures.items())

    market = rows(
        "zone",
        names,
        price=price.round(2),
        net_position=(response * (price - alone)).round(1),
        load=load.astype(int),
        renewables=renewables.astype(int),
    )
    domain = rows(
        "id",
        [f"line-{number // 2 + 1}{'ab'[number % 2]}" for number in range(branches)],
        ram=ram.astype(int),
        fmax=(2 * ram).astype(int),
        shadow_price=shadow.round(2),
        **{f"ptdf_{name}": ptdf[:, place] for place, name in enumerate(names)},
    )
    return {"market": market, "branches": domain}


def _shadow_prices(ptdf: Floats, response: Floats, overloads: Floats) -> Floats:
    """The cheapest redispatch is a least-distance problem, and these are its multipliers."""
    root = np.sqrt(response)
    relief = ptdf @ (np.diag(root) - np.outer(response, root) / response.sum())
    last, shadow = np.eye(len(response) + 1)[-1], np.zeros(overloads.shape)
    for period in np.flatnonzero((overloads > 0).any(axis=1)):
        weights = nnls(np.r_[relief.T, overloads[[period]] / _SCALE], last)[0]
        shadow[period] = _SCALE * weights / (1 - overloads[period] @ weights / _SCALE)
    return shadow


def write(frames: dict[str, pl.DataFrame], folder: Path) -> Path:
    """As `clearrun import published` reads them."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, frame in frames.items():
        frame.write_csv(folder / f"{name}.csv")
    (folder / "session.yaml").write_text("# Delete this file if the tables are real.\nsynthetic: true\n")
    return folder


if __name__ == "__main__":
    example = tables(dt.date(2026, 4, 6), days=33, zones=4, branches=6)
    write(example | {"branches": example["branches"].tail(5 * 24 * 6)}, Path(sys.argv[1]))
