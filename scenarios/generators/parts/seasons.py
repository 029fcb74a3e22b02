"""The seasons of a year of 365 days, and the published figures of 2017 that shape them."""

import datetime as dt
from functools import cache

import numpy as np
import polars as pl

from .curves import Floats
from .topology import DATA

MONTH = np.array([(dt.date(2017, 1, 1) + dt.timedelta(number)).month - 1 for number in range(365)])


@cache
def _month_to_day() -> Floats:
    middles = [np.flatnonzero(month == MONTH).mean() for month in range(12)]
    linear = np.array([np.interp(np.arange(365), middles, unit) for unit in np.eye(12)])
    means = np.array([linear[:, month == MONTH].mean(axis=1) for month in range(12)]).T
    return np.linalg.solve(means, linear).astype(float)


def by_day(monthly: Floats) -> Floats:
    """[zone, month] as [zone, day of the year]: a line with no jumps that keeps each month's mean."""
    return monthly @ _month_to_day()


def published(table: str, column: str, keys: pl.Series) -> Floats:
    """A column of `calibration` as [key, month], or of `shapes` as [key, day type, hour]; NaN if unknown."""
    order, shape = (["month"], (12,)) if table == "calibration" else (["day_type", "hour"], (2, 24))
    return by_key(data_table(f"2017/{table}").sort(order), column, keys, shape)


@cache
def data_table(name: str) -> pl.DataFrame:
    """A table of the generators' data, such as `2017/zones`."""
    return pl.read_csv(DATA / f"{name}.csv", infer_schema_length=None)


def by_key(table: pl.DataFrame, column: str, keys: pl.Series, shape: tuple[int, ...]) -> Floats:
    """A column as an array of this shape for each key in `zone`; NaN for a key that has no rows."""
    zone, values = table["zone"].to_numpy(), table[column].cast(pl.Float64).to_numpy()
    found = [values[zone == key] for key in keys]
    return np.array([rows.reshape(shape) if len(rows) else np.full(shape, np.nan) for rows in found])
