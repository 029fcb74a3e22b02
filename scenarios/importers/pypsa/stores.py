"""Storage units and stores.

A session's store has steady terms, no inflow, and a known level at each end of the day, and never charges and
discharges at once. Any other is put in a zone of its own, with no losses. Lines to its bus then hold its
power, losses and cost, and orders in that zone its inflow and its open ends.
"""

from typing import NamedTuple

import numpy as np
import polars as pl
from polars import col

from ....clearing.arrays import Flags, Floats
from ....clearing.tabular.faults import refusal
from ..parts.timeline import Day
from .network import LEVEL, UNLIMITED, Network, Parts, apart, named

_CYCLIC = {"storage_units": "cyclic_state_of_charge", "stores": "e_cyclic"}
_EMPTY = 1e-6  # MWh


class _Terms(NamedTuple):
    """By store and period."""

    charge: Floats
    discharge: Floats
    kept: Floats  # the share of what is charged
    given: Floats  # the share of what is taken out
    cost: Floats
    inflow: Floats
    spill_cost: Floats


def store_ids(network: Network, kind: str) -> pl.Series:
    taken = network["storage_units"]["name"].filter([kind == "stores"])
    return network[kind].select(id=apart(col("name"), taken, "store")).to_series()


def room(network: Network, kind: str, day: Day) -> tuple[Floats, Floats, float]:
    """The lowest and highest level, and the session's MWh for each of PyPSA's."""
    scale = day.minutes / 60 / (network.weights["stores"][day.first] or 1)
    if kind == "stores":
        low, high = (
            network.size(kind, "e_nom") * network.at(kind, f"e_{end}_pu", 0) for end in ("min", "max")
        )
    else:
        high = network.size(kind, "p_nom") * network.column(kind, "max_hours").clip(max=UNLIMITED)
        low = 0 * high
    level = network.column(kind, f"{LEVEL[kind]}_initial")  # an endless store reaches far enough from it
    return np.maximum(low, level - UNLIMITED * 10), np.minimum(high, level + UNLIMITED * 10), scale


def _terms(network: Network, kind: str, day: Day, capacity: Floats) -> _Terms:
    if kind == "stores":
        one = np.ones((len(capacity), day.periods))
        rate = one * capacity * 60 / day.minutes
        return _Terms(rate, rate, one, one, 0 * one, 0 * one, 0 * one)
    names = ("p_min_pu", "p_max_pu", "efficiency_store", "efficiency_dispatch", "marginal_cost", "inflow")
    low, high, *others = (network.values(kind, name, day) for name in (*names, "spill_cost"))
    power = network.size(kind, "p_nom").clip(max=UNLIMITED)
    return _Terms(-low * power, high * power, *others)


def _ends(network: Network, kind: str, day: Day) -> tuple[Floats, Floats, Flags]:
    """The levels before and after the day, and which are cyclic. NaN where the auction chooses a level."""
    level, last, after = LEVEL[kind], network.snapshots - 1, day.first + day.periods - 1
    cyclic = network.column(kind, _CYCLIC[kind]) > 0
    if network.period is not None:
        again, anew = (
            network.column(kind, f"{n}_per_period") > 0 for n in (_CYCLIC[kind], f"{level}_initial")
        )
        cyclic = again | (cyclic & ~anew)
    whole = day.periods == network.snapshots
    before, end = (network.at(kind, level, step) for step in ((day.first - 1) % network.snapshots, after))
    if not whole and np.isnan(before + np.where(cyclic | (after < last), end, 0)).any():
        cure = "Solve it for all its snapshots, or export it unsolved"
        raise refusal(
            f"the solution lacks the {level} of some {kind} at midnight", cure, network.tables[kind].file
        )
    if not day.first:
        before = np.where(cyclic, np.nan if whole else before, network.column(kind, f"{level}_initial"))
    return before, np.where(cyclic & whole, np.nan, end), cyclic


def add_stores(network: Network, parts: Parts, kind: str, positive: Flags, simplify: bool) -> None:
    """`positive` marks the buses whose price is never below 0. Only with `simplify` is any store plain."""
    day, items, hours = parts.day, network[kind], parts.day.minutes / 60
    if not items.height:
        return
    floor, full, scale = room(network, kind, day)
    before, end, cyclic = _ends(network, kind, day)
    if (outside := ((before < floor - 1e-3) | (before > full + 1e-3))[:, 0] & (day.first == 0)).any():
        problem = f"the initial level of {named(items.filter(outside))} is outside its limits"
        raise refusal(problem, f"Change {LEVEL[kind]}_initial", network.tables[kind].file)
    capacity = (full - floor) * scale
    before, end = (((level - floor) * scale).clip(0, capacity) for level in (before, end))
    terms = _terms(network, kind, day, capacity)
    positive = items["bus"].is_in(network["buses"]["name"].filter(positive).implode()).to_numpy()[:, None]
    worth = network.at(kind, "marginal_cost", 0) * (kind == "stores")  # of what is left: it was not sold
    if day.first + day.periods == network.snapshots:  # it may end at any level, and often ends empty
        dry = ~terms.inflow.any(axis=1, keepdims=True)
        emptied = ((end < _EMPTY) & network.solved) | ((before < _EMPTY) & positive & dry)
        end = np.where(cyclic, end, np.where(emptied & (worth == 0) & simplify, 0, np.nan))
    steady = np.all([term == term[:, :1] for term in terms[:5]], axis=(0, 2))
    efficiency = terms.kept * terms.given
    fits = (terms.inflow == 0) & (efficiency > 0) & ((efficiency == 1) | positive) & ~np.isnan(before + end)
    plain = steady & fits.all(axis=1) & simplify
    own = ~plain & (np.c_[capacity, terms.charge, terms.discharge] > 0).any(axis=1)

    ids = store_ids(network, kind)
    zone = apart(pl.lit(ids + " level"), network["buses"]["name"], "zone")
    owners = items.select(
        "name", zone=pl.when(pl.Series(plain)).then("bus").otherwise(zone), technology="carrier"
    )
    # A plain store's level counts what can be given back, so both its losses fall on charging.
    out, rate = np.where(plain, terms.given[:, 0], 1), capacity[:, 0] / hours
    initial, final = (out * np.nan_to_num(level[:, 0]) for level in (before, end))
    stores = owners.rename({"name": "participant"}).with_columns(
        id=ids,
        charge=np.where(plain, terms.charge[:, 0], rate).clip(max=1e9),
        discharge=np.where(plain, terms.discharge[:, 0], rate).clip(max=1e9),
        capacity=out * capacity[:, 0],
        efficiency=np.where(plain, efficiency[:, 0], 1),
        cost=plain * terms.cost[:, 0],
        initial=initial,
        final=final,
    )
    # A solution can be a hair beyond what the store can reach.
    rise, fall = (col(name) * day.periods * hours for name in ("charge", "discharge"))
    reached = col("final").clip(col("initial") - fall, col("initial") + col("efficiency") * rise)
    parts.rows["storage"].append(stores.with_columns(reached).filter(col("capacity") > 0))

    parts.rows["zones"].append(owners.select("zone").filter(own))
    ends = owners.select(id=ids, from_zone="zone", to_zone=items["bus"])
    if kind == "stores":
        parts.line(ends.with_columns(col("id") + " in and out"), own, -terms.charge, terms.discharge)
    else:
        out, into = terms.given, np.where(terms.kept > 0, terms.kept, 1)
        outward = ends.with_columns(col("id") + " out")
        parts.line(outward, own, 0, terms.discharge / out, loss=1 - out, tariff=terms.cost * out)
        inward = ends.select(col("id") + " in", from_zone="to_zone", to_zone="from_zone")
        parts.line(inward, own & (terms.charge > 0).any(1), 0, terms.charge * (terms.kept > 0), loss=1 - into)
        wasting = owners.with_columns(zone=items["bus"])
        parts.order(wasting, "wastes ", "buy", quantity=terms.charge * (terms.kept == 0), price=0.0)
    owners = owners.with_columns(name=ids)
    parts.order(owners, "inflow ", "sell", quantity=terms.inflow * own[:, None], price=-terms.spill_cost)
    parts.order(owners, "outflow ", "buy", quantity=-terms.inflow * own[:, None])
    left = (np.isnan(end) & ~cyclic) * capacity / hours * (np.arange(day.periods) == day.periods - 1)
    parts.order(owners, "left ", "buy", quantity=left, price=worth)
    looped = owners.with_columns(quantity=rate, loop=ids).filter(np.isnan(before[:, 0]) & (rate > 0))
    for word, side, period in ((" start", "sell", 1), (" end", "buy", day.periods)):
        block = looped.with_columns(
            id=col("loop") + word, side=pl.lit(side), period=period, price=0, min_ratio=0
        )
        parts.rows["blocks"].append(block.rename({"name": "participant"}))
    text = "These stores have a zone of their own, whose price is what a stored MWh is worth"
    parts.note(text, items, own)
