"""Puts a network's parts together as the session of some snapshots."""

from collections.abc import Collection
from typing import Any

import polars as pl
from polars import col

from ....clearing.arrays import Flags
from ....clearing.market.build import make_session
from ....clearing.market.session import NO_EXCHANGE
from ..parts.day import ANY_BLOCK_MW, Imported
from ..parts.timeline import Day
from .books import add_generators, add_loads
from .grid import Mesh, add_links
from .network import LEVEL, Network, Parts
from .stores import add_stores

PRICE_LIMITS = (-500.0, 4000.0)
# Fixing a size or a level leaves prices open that the whole problem had settled. A sliver bought and sold at
# the solution's price stands for the margin that was lost. It cannot move a price that is not open.
_MARGIN = 0.001  # MW
_FIXED = (
    "Optimised sizes, and levels and outputs at midnight, are fixed as in the solution. Where that leaves a "
    f"price open, orders of {_MARGIN} MW at the solution's price settle it."
)


def session_of(
    network: Network, mesh: Mesh, day: Day, held: Collection[str], simplify: bool = True
) -> Imported:
    """`held` names the stretches that are no units. Without `simplify`, each store has its own zone."""
    parts, buses = Parts(day, notes=[*network.notes, *day.notes]), network["buses"].select(zone="name")
    add_generators(network, parts, held)
    add_loads(network, parts)
    mesh.add(network, parts)
    add_links(network, parts, mesh.lines["id"])
    positive = _never_negative(network, parts)
    for kind in LEVEL:
        add_stores(network, parts, kind, positive, simplify)
    if ("buses", "marginal_price") in network.series:
        prices = network.values("buses", "marginal_price", day)
        if network.solved:
            parts.rows["reference_prices"].append(parts.by_period(buses, price=prices))
            parts.notes.append("The reference prices are PyPSA's own marginal prices.")
        if (network.solved and network.extendable) or (network.tied and day.periods < network.snapshots):
            owners = network["buses"].select("name", zone="name")
            for side, edge in (("buy", 1e-4), ("sell", -1e-4)):  # so that each takes all of the other
                parts.order(owners, f"margin {side} ", side, quantity=_MARGIN, price=prices + edge)
            parts.notes.append(_FIXED)
    if abs((weight := network.weights["objective"][day.first]) - day.minutes / 60) > 1e-3:
        parts.notes.append(
            f"PyPSA counts a period for {weight:g} h, and the welfare for {day.minutes} minutes."
        )
    orders, units = parts.table("orders"), parts.table("units")
    bid = orders.select("price", "price_end").fill_null(0).to_numpy()
    floor, cap = min(PRICE_LIMITS[0], 2 * bid.min(initial=0)), max(PRICE_LIMITS[1], 2 * bid.max(initial=0))
    parts.notes.append(f"Loads buy at any price up to {cap:g} EUR/MWh.")
    any_price = pl.when(side="buy").then(cap).otherwise(floor)
    once = pl.when(col("id").is_first_distinct()).then("id").otherwise(col("id") + " again")
    names = ("blocks", "storage", "branches", "reference_prices")
    optional: dict[str, Any] = {name: parts.table(name) for name in names if parts.rows[name]}
    session = make_session(
        orders=orders.with_columns(once, col("price").fill_null(any_price), col("unit").replace("", None)),
        units=units.filter(col("id").is_in(orders["unit"].implode())),
        zones=pl.concat([buses, *parts.rows["zones"]]),
        lines=parts.table("lines"),
        **optional,
        date=day.date,
        periods=day.periods,
        period_minutes=day.minutes,
        price_min=floor,
        price_max=cap,
        flow_based="plain" if mesh.lines.height else None,
        exchange_design=NO_EXCHANGE,
        max_block_mw=ANY_BLOCK_MW if parts.rows["blocks"] else None,
        source=f"the PyPSA network {network.name}",
    )
    return Imported(session, list(dict.fromkeys(parts.notes)))


def _never_negative(network: Network, parts: Parts) -> Flags:
    """By bus: whether the solution's price is always above 0, or nothing could push it below."""
    sales, lines = parts.table("orders").filter(side="sell"), parts.table("lines")
    causes = (
        (sales["price"].fill_null(-1) < 0).any(),
        network["generators"]["committable"].any() or network.ramped,
        parts.rows["branches"] or (lines.select(pl.min_horizontal("^capacity_.*$")).to_series() < 0).any(),
        network.extremes("storage_units", "spill_cost")[1].any()
        or network.extremes("stores", "marginal_cost")[0].any(),
    )
    return (network.extremes("buses", "marginal_price")[0] > 1e-6) | (not any(causes))
