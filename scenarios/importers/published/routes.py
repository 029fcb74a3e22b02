"""Which way each published position went: over ATC borders, through the meshed region, or to the outside."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from polars import col

from ....clearing.arrays import Flags, Floats
from ....clearing.market.tables import PTDF
from ....clearing.tabular.faults import refusal
from ..jao.region import CABLES
from .days import Day

NEAR_MW = 30.0  # a flow this close to its limit may be what set the prices
SAME_PRICE = 1e-4  # EUR/MWh
_ROUNDING_MW = 0.5
_UNROUTED = 100.0  # what a MW without a route costs, in MW by which a border misses its capacity


@dataclass(frozen=True, kw_only=True)
class Borders:
    """The ATC lines. Arrays are by period and line."""

    ids: list[str]
    ends: list[tuple[str, str]]
    incidence: Floats  # by line and node: 1 at its start and -1 at its end
    forward: Floats
    backward: Floats
    flow: Floats


@dataclass(frozen=True, kw_only=True)
class Routes:
    """Arrays are by period and node. A zone's position is its `inside`, `outside` and flows on `borders`."""

    borders: Borders
    in_domain: Flags  # by node: it has PTDFs
    meshed: Flags  # by node: it is in the region, where branches or the inferred limit hold
    position: Floats  # as published, but for rounding
    inside: Floats
    outside: Floats


def routes(day: Day) -> Routes:
    """Raises InputError if the positions of a domain's zones do not balance."""
    in_domain = np.array([PTDF + node in day.branches.columns for node in day.nodes])
    is_hub = np.arange(len(day.nodes)) >= len(day.zones)
    borders = _borders(day, in_domain, is_hub)
    linked, sent = borders.incidence.any(axis=0), borders.flow @ borders.incidence
    inside = np.where(is_hub, day.position, day.position - sent)
    inside = np.where(is_hub & (np.abs(inside + sent) <= _ROUNDING_MW), -sent, inside)
    unrouted = np.abs(inside).max(axis=0) > NEAR_MW
    meshed = in_domain | np.where(is_hub, linked, unrouted | ~linked)
    meshed &= meshed.sum() > 1
    inside = inside * meshed
    excess, sharing = inside.sum(axis=1), meshed & ~is_hub
    if in_domain.any() and abs(excess[worst := np.abs(excess).argmax()]) > NEAR_MW:
        raise refusal(
            f"the net positions sum to {excess[worst]:,.0f} MW in period {worst + 1}, and not to zero",
            "Give every zone and hub of the domain, each with its export to the others alone",
        )
    inside -= excess[:, None] * sharing / max(sharing.sum(), 1)
    outside = day.position * ~is_hub - inside - sent
    rounding = np.where(~is_hub & (np.abs(outside) <= _ROUNDING_MW), outside, 0.0)
    return Routes(
        borders=borders,
        in_domain=in_domain,
        meshed=meshed,
        position=day.position - rounding,
        inside=inside,
        outside=outside - rounding,
    )


def _borders(day: Day, in_domain: Flags, is_hub: Flags) -> Borders:
    """Those of `capacities`, and the known cables between the domain's hubs."""
    nodes = day.nodes
    rows = day.capacities.filter(col("from_zone").is_in(nodes), col("to_zone").is_in(nodes))
    given = rows.partition_by("from_zone", "to_zone", as_dict=True)
    hubs = {node for node, has in zip(nodes, in_domain & is_hub, strict=True) if has}
    cables = {pair: cable for pair, cable in CABLES.items() if set(pair) <= hubs}
    ends: list[tuple[str, str]] = list(cables)
    for first, second in given:
        if (first, second) not in ends and (second, first) not in ends:
            ends.append((first, second))
    capacity, flow = np.full((2, 2, day.periods, len(ends)), np.nan)
    incidence = np.zeros((len(ends), len(nodes)))
    for line, pair in enumerate(ends):
        incidence[line, [nodes.index(end) for end in pair]] = 1, -1
        for way, direction in enumerate((pair, pair[::-1])):
            capacity[way, :, line] = cables[pair][1] if pair in cables else 0.0
            if (own := given.get(direction)) is not None:
                capacity[way, own["period"] - 1, line] = own["capacity"]
                flow[way, own["period"] - 1, line] = own["flow"].to_numpy()
    # A flow may be given in its own direction, as a negative one in the other, or as both.
    net = np.fmax(np.fmax(flow[0], -flow[1]), 0) - np.fmax(np.fmax(flow[1], -flow[0]), 0)
    net[np.isnan(flow).any(axis=0) & (net == 0)] = np.nan
    if np.isnan(net).any():
        net = _flows(day, incidence, capacity, net, ~in_domain | is_hub, np.where(is_hub, -1, 1))
    ids = [cables[pair][0] if pair in cables else "-".join(pair) for pair in ends]
    return Borders(
        ids=ids, ends=ends, incidence=incidence, forward=capacity[0], backward=capacity[1], flow=net
    )


def _flows(
    day: Day, incidence: Floats, capacity: Floats, known: Floats, bound: Flags, sign: Floats
) -> Floats:
    """Flows that carry the `bound` nodes' positions, within their capacities, and full toward a dearer zone.

    Each of those gives way only where it must. What no border can carry falls to the larger zones.
    """
    from scipy import optimize, sparse

    forward, backward = capacity
    spread = np.nan_to_num(day.price) @ -incidence.T * ~(np.isnan(day.price) @ (incidence.T != 0))
    full, unknown = np.abs(spread) > SAME_PRICE, np.isnan(known)
    usual = np.where(
        full, np.where(spread > 0, forward, -backward), np.minimum(np.maximum(0, -backward), forward)
    )
    start = np.where(unknown, usual, known)
    carried = sparse.kron(sparse.eye(day.periods), incidence.T[bound])
    left = sparse.eye(carried.shape[0])
    size = np.abs(day.position).mean(axis=0)[bound]
    unrouted = np.tile(_UNROUTED - size / (1 + size.max(initial=0)), day.periods)
    within, beyond = np.where(full, 1.0, 0.01).ravel(), np.full(start.size, 1.5)
    room = [(forward - start).clip(0), (start + backward).clip(0), np.inf, np.inf]
    most = np.r_[np.ravel([np.where(unknown, each, 0) for each in room]), np.full(2 * len(unrouted), np.inf)]
    solved = optimize.linprog(
        np.r_[within, within, beyond, beyond, unrouted, unrouted],
        A_eq=sparse.hstack([carried, -carried, carried, -carried, left, -left]),
        b_eq=(day.position * sign - start @ incidence)[:, bound].ravel(),
        bounds=np.c_[np.zeros(len(most)), most],
    )
    up, down, over, under = solved.x[: 4 * start.size].reshape(4, *start.shape)
    return np.asarray(start + up - down + over - under).round(6)


def by_period_and_node(day: Day, rows: pl.DataFrame, column: str) -> Floats:
    """A column of a table by zone and period. NaN where it has no row."""
    values = np.full(day.position.shape, np.nan)
    rows = rows.filter(col("zone").is_in(day.nodes))
    values[rows["period"].to_numpy() - 1, [day.nodes.index(zone) for zone in rows["zone"]]] = rows[
        column
    ].to_numpy()
    return values
