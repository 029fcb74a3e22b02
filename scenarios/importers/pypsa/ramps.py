"""The range of a generator's or a link's power in each period, and its ramps, as PyPSA has them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from polars import col

from ....clearing.arrays import Floats
from ....clearing.tabular.faults import refusal
from ..parts.timeline import Day
from .network import POWER, RAMPS, Network, named


class Range(NamedTuple):
    """By component and period. A ramp leads into its period, and is NaN where there is none."""

    low: Floats
    high: Floats
    up: Floats
    down: Floats


def bounds(network: Network, kind: str, day: Day) -> tuple[Floats, Floats]:
    """The least and the most while it is on."""
    size, fixed = network.size(kind, "p_nom"), network.values(kind, "p_set", day)
    low, high = (size * network.values(kind, name, day) for name in ("p_min_pu", "p_max_pu"))
    if kind == "generators":  # a piecewise cost holds it between its first and last breakpoint
        ends = network.pieces.group_by("name").agg(first=col("start").min(), last=col("end").max())
        ends = network[kind].select("name").join(ends, "name", "left", maintain_order="left")
        first, last = (size * ends[end].to_numpy()[:, None] for end in ("first", "last"))
        low, high = np.fmax(low, first), np.fmin(high, last)
    return np.fmax(low, fixed), np.fmin(high, fixed)


def limits(network: Network, kind: str, day: Day) -> list[tuple[Floats, Floats]]:
    """Up, then down: the ramp while running, and that of a start or a stop. Both are NaN, or neither."""
    size, found = network.size(kind, "p_nom"), []
    for names in RAMPS:
        running, switching = (network.values(kind, name, day) for name in names)
        scale = np.where(np.isnan(running) & np.isnan(switching), np.nan, size)
        found.append((scale * np.nan_to_num(running, nan=1), scale * np.nan_to_num(switching, nan=1)))
    return found


def power_range(network: Network, kind: str, day: Day, status: Floats) -> Range:
    """`status` is 1 where it is on, from the snapshot before the day to the one after it.

    Where the power beside a period is known, as at midnight or before a start, the ramp narrows the range.
    """
    low, high = bounds(network, kind, day)
    after = day.first + day.periods
    steps = replace(day, periods=day.periods + (after < network.snapshots))
    was, now = status[:, : steps.periods], status[:, 1 : steps.periods + 1]
    (rising, starting), (falling, stopping) = limits(network, kind, steps)
    up, down = np.full((2, len(low), day.periods + 1), np.nan)
    up[:, : steps.periods] = rising * was + starting * (now - was)
    down[:, : steps.periods] = falling * now + stopping * (was - now)
    known = np.full(status.shape, np.nan)
    known[:, :1] = (
        network.at(kind, POWER[kind], day.first - 1) if day.first else network.column(kind, "p_init")
    )
    known[:, -1:] = network.at(kind, POWER[kind], after)
    known[status == 0] = 0
    on = status[:, 1:-1] > 0
    least = np.fmax(known[:, :-2] - down[:, :-1], known[:, 2:] - up[:, 1:])
    most = np.fmin(known[:, :-2] + up[:, :-1], known[:, 2:] + down[:, 1:])
    low, high = np.where(on, np.fmax(low, least), low), np.where(on, np.fmin(high, most), high)
    if (crossed := (low > high + 1e-4 * (1 + np.abs(high))).any(axis=1)).any():
        problem = f"no power fits the limits of {named(network[kind].filter(crossed))}"
        cure = "Compare its p_min_pu, p_max_pu, p_set and ramp limits"
        raise refusal(problem, cure, network.tables[kind].file)
    steady = (status[:, 1:-1] == status[:, :-2]) & (np.arange(day.periods) > 0)
    up, down = (np.where(steady, ramp[:, : day.periods], np.nan) for ramp in (rising, falling))
    return Range(np.minimum(low, high), high, up, down)
