"""Generators and loads as orders and units."""

from collections.abc import Collection
from typing import Any

import numpy as np
import polars as pl
from polars import col

from ....clearing.arrays import Flags, Floats
from ..parts.timeline import Day
from .network import UNLIMITED, Network, Parts, apart
from .ramps import Range, power_range

KIND = "generators"
OF_GENERATOR = (
    col("id").str.strip_prefix(col("participant")).str.contains(r"^ (buys |least )?\d")
)  # of an order


def add_loads(network: Network, parts: Parts) -> None:
    """Price-taking purchases; a negative load is a price-taking sale."""
    items = network["loads"].select("name", zone="bus", technology=pl.lit("load"))
    demand = -network.column("loads", "sign") * network.values("loads", "p_set", parts.day)
    parts.order(items, "load ", "buy", quantity=demand)
    parts.order(items, "load ", "sell", quantity=-demand)


def was_on(network: Network) -> Flags:
    """Before the first snapshot."""
    return (network.column(KIND, "up_time_before") > 0) & (network.column(KIND, "down_time_before") <= 0)


def _status(network: Network, day: Day) -> Floats:
    """1 where a generator is on, from the snapshot before the day to the one after it."""
    before = network.at(KIND, "status", day.first - 1) if day.first else was_on(network)
    after = network.at(KIND, "status", day.first + day.periods)
    status = np.c_[before, network.values(KIND, "status", day), np.nan_to_num(after, nan=1)].round()
    return np.where(network.column(KIND, "committable") > 0, status, 1)


def stretches(network: Network, day: Day) -> pl.DataFrame:
    """The stretches of the day in which a committable generator is on, or off, and what running costs."""
    status, hours = _status(network, day), day.minutes / 60
    start, stop, stand_by = (
        network.values(KIND, f"{n}_cost", day) for n in ("start_up", "shut_down", "stand_by")
    )
    on, before, after = status[:, 1:-1], status[:, :-2], status[:, 2:]
    stop = np.c_[stop[:, 1:], np.nan_to_num(network.at(KIND, "shut_down_cost", day.first + day.periods))]
    worth = hours / network.weights["objective"][day.first]  # PyPSA weights running costs, and not starts
    rows = Parts(day).by_period(
        network[KIND].select("name", "committable").with_row_index("row"),
        on=on > 0,
        start=worth * start * (1 - on * before),
        running=hours * stand_by + worth * stop * (on > after),
    )
    runs = rows.filter("committable").group_by(
        "row", "name", "on", run=col("on").rle_id(), maintain_order=True
    )
    cost = (col("start").first() + col("running").sum()).clip(lower_bound=0)
    whole, part = (
        col("last") - col("first") + 1 == day.periods,
        pl.format("{} {}-{}", "name", "first", "last"),
    )
    found = runs.agg(first=col("period").min(), last=col("period").max(), fixed_term=cost)
    return found.with_columns(id=pl.when(whole).then("name").otherwise(part))


def add_generators(network: Network, parts: Parts, held: Collection[str]) -> None:
    """Each stretch is a scalable unit, unless it is `held`: it then runs at any price, or not at all."""
    day, items, sign = parts.day, network[KIND], network.column(KIND, "sign")
    status, offered = _status(network, day), stretches(network, day).filter(~col("id").is_in(list(held)))
    unit = np.full((items.height, day.periods), "", dtype=object)
    for row, first, last, name in offered["row", "first", "last", "id"].iter_rows():
        unit[row, first - 1 : last] = name
    switched = unit != ""
    power = power_range(network, KIND, day, status)
    low, high = np.sort(np.array(power[:2]) * sign * (switched | (status[:, 1:-1] > 0)), axis=0)
    up, down = np.where(sign > 0, power[2:], power[:1:-1]) * np.abs(sign)
    up, down = (np.where(ramp < UNLIMITED, ramp, np.nan) for ramp in (up, down))
    least = np.maximum(low, 0) * ~switched
    slope = 2 * network.values(KIND, "marginal_cost_quadratic", day) / sign**2

    # A unit has one ramp each way, on steps that sell. Any other ramp is put on a line.
    ramped = ~np.isnan(np.c_[up, down]).all(axis=1)
    even = [_steady(up[:, 1:]), _steady(down[:, 1:]), _steady(least), _steady(status[:, 1:-1])]
    alone = ramped & ~(np.all(even, axis=0) & ((low >= 0) & (slope == 0)).all(axis=1))
    own = pl.format("{} generator", "name")
    zone = pl.when(pl.Series(alone)).then(apart(own, network["buses"]["name"], "zone")).otherwise("bus")
    ends = items.select(id=own, from_zone=zone, to_zone="bus")
    parts.line(ends, alone, -UNLIMITED, UNLIMITED, ramp_up=up, ramp_down=down)
    in_unit = ramped & ~alone
    plain = in_unit & ~switched.any(axis=1)
    unit[plain] = items["name"].to_numpy()[plain, None]
    ramps = {
        f"ramp_{way}": np.where(in_unit, ramp[:, -1], np.nan) for way, ramp in (("up", up), ("down", down))
    }
    terms = items.select(technology="carrier", **ramps).fill_nan(None)
    parts.rows["units"] += [
        terms[offered["row"]].with_columns(offered["id", "fixed_term"], kind=pl.lit("scalable")),
        terms.with_columns(id=items["name"]).filter(plain),
    ]
    owners = items.select("name", zone=zone, technology="carrier")
    parts.rows["zones"].append(owners.select("zone").filter(alone))
    _add_orders(network, parts, owners, Range(low, high, up, down), slope, unit.astype(str), switched)
    for which, what in (
        (
            items["committable"].to_numpy(),
            "have a scalable unit for each stretch in which they are on or off",
        ),
        (
            (least > 0).any(axis=1),
            "must run, and sell their least output at any price, which inflates welfare",
        ),
        (alone, "have a zone of their own, whose line holds their ramp limits"),
    ):
        parts.note(f"These generators {what}", items, which)


def _steady(values: Floats) -> Flags:
    known = np.nan_to_num(values, nan=-1)
    return np.asarray((known == known[:, :1]).all(axis=1))


def _add_orders(
    network: Network,
    parts: Parts,
    owners: pl.DataFrame,
    power: Range,
    slope: Floats,
    unit: Any,
    switched: Flags,
) -> None:
    """An order for each piece of a generator's cost, in MW at the bus."""
    pieces = owners.with_row_index("row").join(network.pieces, "name", "left", maintain_order="left_right")
    rows, sign = pieces["row"].to_numpy(), network.column(KIND, "sign")
    size = (network.size(KIND, "p_nom") * sign)[rows]
    start, end, price = (pieces[name].to_numpy()[:, None] for name in ("start", "end", "price"))
    start, end = np.sort([start * size, end * size], axis=0)
    price = (
        np.where(np.isnan(price), network.values(KIND, "marginal_cost", parts.day)[rows], price) / sign[rows]
    )
    least, most = np.maximum(power.low, 0) * ~switched, np.minimum(power.high, 0)
    low, high, sold, bought = (
        np.fmin(np.fmax(mw[rows], start), end) for mw in (power.low, power.high, least, most)
    )
    number = pl.format(".{}", col("name").cum_count().over("name"))
    items = pieces.select(
        *owners.columns, piece=pl.when(col("end").is_null()).then(pl.lit("")).otherwise(number)
    )
    minimum = (low - sold).clip(min=0) * switched[rows]
    for label, side, near, far, more in (
        ("", "sell", sold, high, {"minimum": minimum, "unit": unit[rows]}),
        ("buys ", "buy", bought, low, {}),
    ):
        quantity = (far - near if side == "sell" else near - far).clip(max=UNLIMITED)
        first = price + slope[rows] * near
        last = first + slope[rows] * np.copysign(quantity, far - near)
        parts.order(items, label, side, quantity=quantity, price=first, price_end=last, **more)
    parts.order(owners, "least ", "sell", quantity=least)
    parts.order(owners, "least ", "buy", quantity=-most)
