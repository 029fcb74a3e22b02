"""Hourly orders: steps, interpolated orders (A2) and PUN orders."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from ...arrays import Flags, Floats, Ints, Sparse, codes, floats
from ...market.session import Session
from ..draft import Draft
from ..index import Index, by_period
from ..rules import DispatchRules
from .curves import Curves, Members, merge_curves
from .kind import LABELS, Acceptance, Day, Parts, Quote, Solve, sides


@dataclass(frozen=True, kw_only=True)
class Hourly:
    """Hourly orders, in the session's own order."""

    day: Day
    names: pl.DataFrame  # `LABELS`
    node: Ints  # of its first period
    span: Ints  # how many periods it covers, with the same MW in each
    rank: Floats  # among orders at the money. A lower one is served first
    unranked: float  # the rank of whatever has none: one past the highest, or 0 on a day without ranks
    sign: Floats  # +1 sells, -1 buys
    quantity: Floats
    price: Floats
    price_end: Floats  # equal to price for a step
    pun: Flags
    unit: Ints  # -1 for none

    @cached_property
    def ordinary(self) -> Flags:
        return ~self.pun & (self.unit < 0)

    def mean_price(self, accepted: Floats) -> Floats:
        """The mean bid price of each order's accepted part (A2)."""
        share = np.divide(accepted, self.quantity, out=np.zeros_like(accepted), where=self.quantity > 0)
        return self.price + (self.price_end - self.price) * share / 2

    @cached_property
    def spread(self) -> Sparse:
        """By order and node: `spread @ prices` is the price that each order is judged at."""
        return self.day.spread(self.node, self.span)

    @cached_property
    def hours(self) -> Floats:
        return self.span.astype(np.float64) * self.day.hours

    @cached_property
    def alone(self) -> Ints:
        """The orders that are their own owners: all but the units'."""
        return np.flatnonzero(self.unit < 0)

    @cached_property
    def pun_nodes(self) -> Ints:
        return np.unique(self.node[self.pun & (self.quantity > 0)])

    @cached_property
    def curves(self) -> Curves:
        nodes = self.day.nodes
        of_order = np.where(self.pun, nodes + np.searchsorted(self.pun_nodes, self.node), self.node)
        used, pun = (self.unit < 0) & (self.quantity > 0), nodes + np.arange(len(self.pun_nodes))
        long = np.flatnonzero(used & (self.span > 1))
        kinds, kind = np.unique(self.span[long] * nodes + self.node[long], return_inverse=True)
        of_order[long] = nodes + len(pun) + kind
        of_order[~used] = -1
        node = np.r_[np.arange(nodes), self.pun_nodes, kinds % nodes]
        span = np.r_[np.ones(nodes + len(pun), dtype=np.int64), kinds // nodes]
        low, high = np.minimum(self.price, self.price_end)[used], np.maximum(self.price, self.price_end)[used]
        members = Members(of_order[used], (self.quantity * self.span)[used], self.sign[used] < 0, low, high)
        return merge_curves(members, node, self.day.spread(node, span), pun, of_order)

    def add_rows(self, draft: Draft, rules: DispatchRules) -> None:
        if draft.whole:
            _add_one_by_one(draft, self)
        else:
            _add_curves(draft, self.curves)
            _add_pun_demand(draft, self.day, self.pun_nodes)

    def owners(self) -> pl.DataFrame:
        empty = {column.name: pl.lit(None, pl.String) for column in self.names if not column.count()}
        names = (
            self.names.drop(*empty).filter(self.unit < 0).with_columns(**empty)
        )  # which copies none of them
        return names.select(pl.lit("orders").alias("kind"), *LABELS)

    def part_names(self) -> pl.DataFrame:
        return self.names.select("id").filter(self.unit < 0).select(table=pl.lit("orders"), id="id")

    def trades(self, state: Acceptance) -> Parts:
        each = np.arange(len(self.alone))
        cells = self.day.spread(self.node[self.alone], self.span[self.alone])
        cells.data = np.repeat((self.sign * state.hourly * self.day.hours)[self.alone], self.span[self.alone])
        return Parts(owner=each, place=self.alone, energy=cells, bids=self.cost(state, declared=False))

    def cost(self, state: Acceptance, declared: bool) -> Floats:
        return (self.sign * state.hourly * self.mean_price(state.hourly) * self.hours)[self.alone]

    def best_profit(self, quote: Quote, solve: Solve) -> Floats:
        """Each order takes the part of its quantity that is in the money."""
        price = np.where(self.pun, quote.national[self.node % self.day.periods], self.spread @ quote.zonal)
        gain, rise = self.sign * (price - self.price), np.abs(self.price_end - self.price)
        share = np.clip(np.divide(gain, rise, out=np.sign(gain), where=rise > 0), 0, 1)
        return np.asarray((self.quantity * share * (gain - rise * share / 2) * self.hours)[self.alone])


def read_hourly(session: Session, day: Day, units: list[str]) -> Hourly:
    orders = session.orders
    unranked = float(floats(orders["rank"], -1).max(initial=-1)) + 1
    return Hourly(
        day=day,
        names=orders.select(LABELS),
        node=codes(orders["zone"], day.zones) * day.periods + orders["period"].to_numpy() - 1,
        span=orders["span"].cast(pl.Int64).to_numpy(),
        rank=floats(orders["rank"], unranked),
        unranked=unranked,
        sign=sides(orders),
        quantity=floats(orders["quantity"]),
        price=floats(orders["price"]),
        price_end=floats(orders["price_end"].fill_null(orders["price"])),
        pun=orders["pun"].to_numpy(),
        unit=codes(orders["unit"], units),
    )


def _add_one_by_one(draft: Draft, orders: Hourly) -> None:
    """`accepted` is MW. An interpolated order's price moves over its quantity, so its cost is quadratic.

    Pyomo holds an object for each order, which is why the engine merges them into curves.
    """
    ids, periods = orders.names["id"].to_list(), orders.day.periods
    index = Index("orders", lambda order: (ids[order], int(orders.node[order]) % periods + 1))
    own = (orders.unit < 0) & (orders.quantity > 0)
    accepted = draft.variables("accepted", np.zeros(len(own)), orders.quantity, over=index, where=own)
    sign, members = orders.sign[own], list(accepted.values())
    weight = sign * orders.span[own]
    draft.cost += zip((weight * orders.price[own]).tolist(), members, strict=True)
    curvature = weight * (orders.price_end - orders.price)[own] / orders.quantity[own] / 2
    draft.squares += [term for term in zip(curvature.tolist(), members, strict=True) if term[0]]
    cells = orders.spread[own].tocoo()
    for order, node, side in zip(
        cells.row.tolist(), cells.col.tolist(), sign[cells.row].tolist(), strict=True
    ):
        draft.supply[node].append((side, members[order]))


def _add_curves(draft: Draft, curves: Curves) -> None:
    """Each curve's net supply, MW. Its convex cost is added after compiling, as tangents."""
    supply = draft.variables(
        "curve", curves.base, curves.right[curves.last], over=Index("curves", lambda k: (k,))
    )
    cells = curves.spread.tocoo()
    for curve, node, share in zip(cells.row.tolist(), cells.col.tolist(), cells.data.tolist(), strict=True):
        draft.supply[node].append((share, supply[curve]))


def _add_pun_demand(draft: Draft, day: Day, pun_nodes: Ints) -> None:
    """The demand that the PUN search sets in place of a PUN node's curve, MW (14). Closed until then.

    `pun_served` is bid at the price cap, so that only a short zone curtails it. `pun_marginal` is the step
    at the PUN. `pun_excess` is rejected demand, bid so low that only an otherwise infeasible market takes it.
    """
    closed = np.zeros(len(pun_nodes))
    zones = by_period("nodes", day.zones, day.periods)
    nodes = Index("pun_nodes", lambda place: zones.label(int(pun_nodes[place])))
    values = {"pun_served": day.cap, "pun_marginal": 0.0, "pun_excess": 100 * (day.floor - day.cap)}
    for name, value in values.items():
        demand = draft.variables(name, closed, closed, over=nodes)
        for place, node in enumerate(pun_nodes.tolist()):
            draft.supply[node].append((-1.0, demand[place]))
            draft.cost.append((-value, demand[place]))
