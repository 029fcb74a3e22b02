"""A made-up Core market, in which one branch parts Germany's price from the others'."""

import datetime as dt

import numpy as np
import polars as pl
from typer.testing import CliRunner

from clearing.market.clock import day_start
from runner.cli import app

ZONES = ["BE", "DE_LU", "RO"]
HUBS = ["ALBE", "ALDE", "DE_DK1_VH"]


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def times(first, last, every="1h"):
    start, end = (
        day_start(dt.date.fromisoformat(day) + dt.timedelta(n)) for n, day in enumerate((first, last))
    )
    return pl.datetime_range(start, end, every, closed="left", eager=True).to_list()


def core(first, last, every="1h"):
    """The tables `market` and `branches`."""
    random, market, branches = np.random.default_rng(1), [], []
    ptdfs = {f"ptdf_{node}": 0.0 for node in ZONES + HUBS} | dict.fromkeys(
        ("ptdf_DE_LU", "ptdf_DE_DK1_VH", "ptdf_ALDE"), 0.5
    )
    for time in times(first, last, every):
        loads, export = random.integers(9000, 11000, len(ZONES)).tolist(), 10.0 * random.integers(100, 200)
        price = round(sum(loads) / 300, 2)
        for zone, load in zip(ZONES, loads, strict=True):
            own = (price - 20, export + 700) if zone == "DE_LU" else (price, -export / 2 - 500)
            market.append((time, zone, *own, float(load), 2000.0))
        market += [
            (time, hub, None, mw, None, None) for hub, mw in zip(HUBS, (1000.0, -1000.0, 300.0), strict=True)
        ]
        for name, ram, shadow in (("Alder", export / 2, 40.0), ("Birch", export / 2 + 150, None)):
            row = {"time": time, "id": name, "ram": ram, "fmax": 2000, "shadow_price": shadow}
            branches.append(row | {"presolved": name == "Alder"} | ptdfs)
    columns = ["time", "zone", "price", "net_position", "load", "renewables"]
    return pl.DataFrame(market, columns, orient="row"), pl.DataFrame(branches)
