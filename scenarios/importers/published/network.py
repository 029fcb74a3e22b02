"""Closes the published network, so that the published positions are its optimum at the published prices."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import polars as pl
from polars import col

from ....clearing.arrays import Floats
from ....clearing.market.regions import joined
from ....clearing.market.tables import PTDF, UNEXPLAINED
from ..jao.region import BORDERS, home_of
from .book import points
from .days import Day
from .routes import NEAR_MW, SAME_PRICE, Routes, by_period_and_node
from .shadow_prices import Fit, Period

_LIMITED_ELSEWHERE = ("PL",)  # Poland's limit is no part of Core's domain, and counts its other borders too
# A residual within the rounding of prices, or of the binding PTDFs, goes into those PTDFs. As a limit of its
# own it would block trade in a direction that means nothing.
_PRICE_ROUNDING, _PTDF_ROUNDING = 0.02, 0.001
_HULL_TOLERANCE = (
    0.1  # by how much the allocations' worth may miss the rent, where alpha says they are in use
)
_LEAST_ALPHA = 0.05


@dataclass(frozen=True)
class Network:
    """A session's network tables."""

    tables: dict[str, Any]  # frames, by their names in a session
    explained: float  # the share of the price spreads that named limits explain
    notes: list[str]


def closed(day: Day, routes: Routes) -> Network:
    """The network of a rebuilt day."""
    limits = np.stack(
        [by_period_and_node(day, day.position_limits, key) for key in ("max_export", "max_import")]
    )
    used = np.stack([routes.position, -routes.position])
    alpha = np.ones(day.periods)
    alpha[day.alpha["period"] - 1] = day.alpha["alpha"]
    alpha[alpha < _LEAST_ALPHA] = 1.0
    pairs = _meshed_pairs(day, routes)
    ways = [*pairs, *(pair[::-1] for pair in pairs)]
    allocated, exports = _allocations(day, ways)
    ptdfs = day.branches.select(
        col(PTDF + node) if has else pl.repeat(0.0, pl.len()).alias(node)
        for node, has in zip(day.nodes, routes.in_domain, strict=True)
    ).to_numpy(writable=True)
    rams, published = (day.branches[key].to_numpy(writable=True) for key in ("ram", "shadow_price"))
    firsts = np.searchsorted(day.branches["period"].to_numpy(), np.arange(1, day.periods + 2))
    fits, inferred = [], []
    for index in range(day.periods):
        rows = slice(*firsts[index : index + 2])
        fit = Period(
            routes=routes,
            index=index,
            price=day.price[index],
            ptdf=ptdfs[rows],
            ram=rams[rows],
            published=published[rows] / alpha[index],
            at_limit=limits[:, index] - used[:, index] <= NEAR_MW,
            may_be_limited=np.isin(day.nodes, _LIMITED_ELSEWHERE) & routes.in_domain & bool(len(rams[rows])),
        ).fit()
        point, allocated[index] = _in_domain(
            routes.inside[index], fit, alpha[index], allocated[index], exports
        )
        binds, largest = fit.shadow > 0, np.abs(fit.residual).max()
        if binds.any() and largest <= max(_PTDF_ROUNDING * fit.shadow.sum(), _PRICE_ROUNDING):
            ptdfs[rows][binds] -= fit.residual / fit.shadow.sum()
        elif largest > SAME_PRICE:
            inferred.append([index + 1, -fit.residual @ point / largest, *(-fit.residual / largest)])
        elif routes.meshed.any() and not len(binds):  # a period needs a branch, though nothing limits it
            inferred.append([index + 1, *np.zeros(len(point) + 1)])
        flows = ptdfs[rows] @ point
        rams[rows] = np.where(binds, flows, np.maximum(rams[rows], flows))
        fits.append(fit)

    prices, wedges = np.array([fit.price for fit in fits]), np.array([fit.wedge for fit in fits])
    lines, unnamed = _borders(routes, prices)
    binding = np.stack([wedges > 0, wedges < 0])
    max_export, max_import = np.where(binding, used, np.maximum(limits, used))
    bounds = points(day.nodes, max_export=max_export, max_import=max_import).fill_nan(None)
    tables = {
        "lines": pl.concat([_meshed_lines(pairs, allocated), lines], how="diagonal_relaxed"),
        "branches": _branches(day, routes, ptdfs, rams, inferred),
        "position_limits": bounds.filter(pl.any_horizontal(col("max_export", "max_import").is_not_null())),
    }
    notes = {
        "The limit on Poland's position is inferred from its price, in the periods in which it binds.": (
            binding & ~(limits - used <= NEAR_MW)
        ).any(),
        "A border that was not full, though its zones' prices differ, is limited to its flow.": unnamed,
        "Where no branches are given, the network is one limit in each period, inferred from the prices.": (
            routes.meshed.any() and (np.diff(firsts) == 0).any()
        ),
    }
    own = day.price[:, : len(day.zones)]
    spreads = np.abs(own - own.mean(axis=1, keepdims=True)).sum()
    left = unnamed + sum(np.abs(fit.residual[: len(day.zones)]).sum() for fit in fits)
    explained = max(0.0, 1 - left / spreads) if spreads > SAME_PRICE else 1.0
    return Network(tables, round(float(explained), 4), [note for note, holds in notes.items() if holds])


def _meshed_pairs(day: Day, routes: Routes) -> list[tuple[str, str]]:
    """The region's lines. A zone whose borders are not known gets one to every other."""
    meshed = [node for node, inside in zip(day.nodes, routes.meshed, strict=True) if inside]
    zones = [node for node in meshed if node in day.zones]
    named = {"DE" if zone in ("DE_LU", "DE-LU") else zone: zone for zone in zones}
    pairs = [(named[one], named[other]) for one, other in BORDERS if {one, other} <= named.keys()]
    pairs += [(named[home], hub) for hub in day.hubs if hub in meshed and (home := home_of(hub)) in named]
    ends = pl.DataFrame(pairs, schema={"from_zone": pl.String, "to_zone": pl.String}, orient="row")
    part = {node: number for number, nodes in enumerate(joined(ends)) for node in nodes}
    known = {zone for zone in zones if zone in part}
    pairs += [pair for pair in combinations(zones, 2) if not known.issuperset(pair)]
    heads = [
        next(node for node in meshed if part.get(node) == number) for number in sorted(set(part.values()))
    ]
    pairs += [(heads[0], head) for head in heads[1:]]
    pairs += [(meshed[0], hub) for hub in meshed[1:] if hub in day.hubs and hub not in part]
    distinct = {frozenset(pair): pair for pair in reversed(pairs)}
    return [pair for pair in dict.fromkeys(pairs) if distinct[frozenset(pair)] == pair]


def _allocations(day: Day, ways: list[tuple[str, str]]) -> tuple[Floats, Floats]:
    """The long-term allocations by period and way, and what a MW on each way exports from each node."""
    allocated, exports = np.zeros((day.periods, len(ways))), np.zeros((len(ways), len(day.nodes)))
    given = day.allocations.partition_by("from_zone", "to_zone", as_dict=True)
    for number, way in enumerate(ways):
        exports[number, [day.nodes.index(end) for end in way]] = 1, -1
        if way in given and day.branches.height:
            allocated[given[way]["period"] - 1, number] = given[way]["capacity"].clip(0)
    return allocated, exports


def _in_domain(
    inside: Floats, fit: Fit, alpha: float, allocated: Floats, exports: Floats
) -> tuple[Floats, Floats]:
    """The positions that the branches must hold, and the allocations that agree with the prices.

    The auction mixes a point of the domain with one of the allocations, which then earn the same rent.
    Allocations that would earn more than the auction did are scaled down to that.
    """
    spread = -exports @ fit.price
    rent, worth = max(float(-fit.price @ inside), 0.0), float(allocated @ spread.clip(0))
    if worth <= SAME_PRICE * allocated.sum():
        return inside, allocated
    if alpha < 1 and abs(rent / worth - 1) <= _HULL_TOLERANCE:
        allocated = allocated * rent / worth
        return (inside - (1 - alpha) * (allocated * (spread > 0)) @ exports) / alpha, allocated
    return inside, allocated * min(1.0, rent / worth)


def _meshed_lines(pairs: list[tuple[str, str]], allocated: Floats) -> pl.DataFrame:
    forward, backward = np.split(allocated, 2, axis=1)
    rows = _lines(["-".join(pair) for pair in pairs], pairs, lta_forward=forward, lta_backward=backward)
    return rows.with_columns(flow_based=True)


def _lines(ids: list[str], ends: list[tuple[str, str]], **figures: Floats) -> pl.DataFrame:
    names = pl.DataFrame(
        [(name, *pair) for name, pair in zip(ids, ends, strict=True)],
        schema=dict.fromkeys(("id", "from_zone", "to_zone"), pl.String),
        orient="row",
    )
    return names.join(points(ids, **figures).rename({"zone": "id"}), on="id", maintain_order="right")


def _borders(routes: Routes, prices: Floats) -> tuple[pl.DataFrame, float]:
    """The ATC lines, each full toward a dearer zone, and the spreads on those that were far from full."""
    borders = routes.borders
    spread = prices @ -borders.incidence.T
    given, flow = np.stack([borders.forward, borders.backward]), np.stack([borders.flow, -borders.flow])
    full = np.stack([spread, -spread]) > SAME_PRICE
    forward, backward = np.where(full, flow, np.maximum(given, flow))
    unnamed = (np.abs(spread) * (full & (given - flow > NEAR_MW))).sum()
    meshed = routes.meshed[np.nonzero(borders.incidence)[1]].reshape(-1, 2).prod(axis=1)
    ids = [
        f"{name} ATC" if both and name == "-".join(ends) else name
        for name, ends, both in zip(borders.ids, borders.ends, meshed, strict=True)
    ]
    return _lines(ids, borders.ends, capacity_forward=forward, capacity_backward=backward), float(unnamed)


def _branches(
    day: Day, routes: Routes, ptdfs: Floats, rams: Floats, inferred: list[list[float]]
) -> pl.DataFrame:
    columns = [PTDF + node for node in day.nodes]
    named = day.branches.select(
        "id", "period", "fmax", ram=pl.Series(rams), ram_moved=(pl.Series(rams) - col("ram")).round(3)
    )
    rest = pl.DataFrame(
        np.reshape(inferred, (-1, len(columns) + 2)), ["period", "ram", *columns], orient="row"
    )
    parts = [
        named.hstack(pl.DataFrame(ptdfs.reshape(-1, len(columns)), columns, orient="row")),
        rest.with_columns(col("period").cast(pl.Int64), id=pl.lit(UNEXPLAINED)),
    ]
    rows = pl.concat(parts, how="diagonal_relaxed").sort("period", maintain_order=True)
    return rows.drop(name for name, inside in zip(columns, routes.meshed, strict=True) if not inside)
