"""Traces a price back to the orders that fix it.

Whatever lies strictly between its bounds (an order accepted in part, a line with room to spare) gains
nothing from one MW more or less. That is a linear equation in the prices and in the shadow prices of the
limits that it enters. A price is fixed exactly when some weighted sum of those equations leaves that price
alone on the left. The weights then say how much of each order's bid is in the price, through whatever
losses, branches, ramps and blocks lie between. A small linear program finds the shortest such sum.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl
from scipy.optimize import linprog
from scipy.sparse import coo_array, hstack

from .bidders import breaking_even
from .day import MW, PARTLY, PRICE, RATIO, SIGN, Day
from .limits import (
    Limit,
    Terms,
    at_capacity,
    flow_terms,
    links,
    position_terms,
    shadow_prices,
)
from .words import Row, covered

Node = tuple[str, int]  # a zone and a period
Kind = Literal["order", "block", "loop", "store", "pun", "line", "link", "costless", "price_limit", "even"]


@dataclass(frozen=True)
class Equation:
    """`sum(coefficient * unknown) = value`, in EUR/MWh. An unknown is a node's price or a shadow price.

    An `edge` equation comes from something that stands at a bound. The dispatch does not need it to hold,
    but it does hold: it marks the end of a range of possible prices.
    """

    kind: Kind
    row: Row
    terms: dict[Node | Limit, float]
    value: float
    edge: bool = False


def trace(day: Day, node: Node, *, edges: bool) -> list[tuple[float, Equation]]:
    """Weights and equations whose sum is the price at `node`; empty if they leave it open."""
    found = [
        *_orders(day),
        *_blocks(day),
        *_loops(day),
        *_stores(day),
        *_lines(day),
        *_links(day),
        *_pun(day),
    ]
    if edges:
        found += [*_break_evens(day), *_price_limits(day), *_costless_limits(day)]
    equations = [equation for equation in found if edges or not equation.edge]
    if not equations:
        return []

    index: dict[Node | Limit, int] = {node: 0}
    entries = [
        (coefficient, index.setdefault(unknown, len(index)), column)
        for column, equation in enumerate(equations)
        for unknown, coefficient in equation.terms.items()
    ]
    values, rows, columns = zip(*entries, strict=True)
    matrix = coo_array((values, (rows, columns)), shape=(len(index), len(equations)))
    target = np.zeros(len(index))
    target[0] = 1.0
    lengths = np.array([_length(equation) for equation in equations])
    solution = linprog(np.tile(lengths, 2), A_eq=hstack([matrix, -matrix]), b_eq=target, method="highs-ds")
    if not solution.success:
        return []

    weights = solution.x[: len(equations)] - solution.x[len(equations) :]
    parts = [(float(weights[k]), equations[k]) for k in np.flatnonzero(np.abs(weights) > 1e-9)]
    total = sum(weight * equation.value for weight, equation in parts)
    slack = PRICE * (1 + np.abs(weights).sum())
    return parts if abs(total - day.prices[node]["dual"]) <= slack else []


def _length(equation: Equation) -> float:
    """What an equation costs a reader: a plain order or line is the shortest explanation."""
    shadows = sum(isinstance(unknown, Limit) for unknown in equation.terms)
    plain = equation.kind in ("order", "line", "costless")
    return (1 if plain else 50) + 5 * shadows + (100 if equation.edge else 0)


def _orders(day: Day) -> Iterator[Equation]:
    at_money = (pl.col("margin") - pl.col("dual")).abs() <= PRICE
    orders = day.orders.filter("free", pl.col("quantity") > MW).with_columns(partly=PARTLY, at_money=at_money)
    # Orders at one price in one place say the same, so the largest stands for the others.
    standing = (
        orders.filter("at_money")
        .with_columns(peers=pl.col("partly").sum().over("zone", "period", "span") - pl.col("partly"))
        .sort("partly", pl.col("unit").is_null(), "quantity", "id", descending=[True, True, True, False])
        .unique(["zone", "period", "span"], keep="first", maintain_order=True)
    )
    for order in standing.iter_rows(named=True):
        mean: dict[Node | Limit, float] = {(order["zone"], t): 1 / order["span"] for t in covered(order)}
        if not (order["partly"] and _gradients(day, order)):
            yield Equation("order", order, mean, order["margin"], edge=not order["partly"])
    for order in orders.filter("partly", pl.col("unit").is_not_null()).sort("id").iter_rows(named=True):
        if gradients := _gradients(day, order):
            terms: dict[Node | Limit, float] = {(order["zone"], order["period"]): 1.0}
            yield Equation("order", {**order, "peers": 0}, terms | gradients, order["margin"])


def _gradients(day: Day, order: Row) -> Terms:
    unit, period = order["unit"], order["period"]
    return {
        Limit("gradient", unit, into): sign
        for into, sign in ((period, 1.0), (period + 1, -1.0))
        if unit is not None and day.gradient_binds(unit, into)
    }


def _profile(block: Row, scale: float) -> dict[Node | Limit, float]:
    steps = zip(block["period"], block["quantity"], strict=True)
    return {(block["zone"], period): quantity * scale for period, quantity in steps}


def _blocks(day: Day) -> Iterator[Equation]:
    for block in day.blocks.values():
        ratio, total = block["ratio"], sum(block["quantity"])
        if block["loop"] is not None or not total or not block["min_ratio"] + RATIO < ratio < 1 - RATIO:
            continue
        terms = _profile(block, 1 / total)
        share = (1 if block["side"] == "sell" else -1) / total
        if block["parent"] is not None and day.blocks[block["parent"]]["ratio"] <= ratio + RATIO:
            terms[Limit("parent", block["id"])] = share
        for child in day.children[block["id"]]:
            if child["ratio"] >= ratio - RATIO:
                terms[Limit("parent", child["id"])] = -share
        group = block["exclusive_group"]
        if group is not None and sum(member["ratio"] for member in day.groups[group]) >= 1 - RATIO:
            terms[Limit("group", group)] = share
        # A design that keeps losers out may cut a block in the money, which then sets no price.
        tied = any(isinstance(key, Limit) for key in terms)
        if day.design.keeps_optimum or tied or abs(_dual_mean(day, block) - block["price"]) <= PRICE:
            yield Equation("block", block, terms, block["price"])


def _dual_mean(day: Day, block: Row) -> float:
    steps = zip(block["period"], block["quantity"], strict=True)
    return float(sum(mw * day.prices[block["zone"], t]["dual"] for t, mw in steps) / sum(block["quantity"]))


def _loops(day: Day) -> Iterator[Equation]:
    """A curtailed loop breaks even: its sales less its purchases, per MWh traded, equal its bids."""
    for name, loop in day.loops.items():
        ratio, total = loop[0]["ratio"], sum(sum(block["quantity"]) for block in loop)
        if not total or ratio <= RATIO:
            continue
        terms: dict[Node | Limit, float] = defaultdict(float)
        for block in loop:
            for node, share in _profile(block, SIGN[block["side"]] / total).items():
                terms[node] += share
        bids = sum(SIGN[block["side"]] * block["price"] * sum(block["quantity"]) for block in loop) / total
        curtailed = max(block["min_ratio"] for block in loop) + RATIO < ratio < 1 - RATIO
        even = abs(sum(block["gain"] for block in loop)) <= PRICE * total * day.session.hours
        if even or (curtailed and day.design.keeps_optimum):
            yield Equation("loop", {"id": name, "ratio": ratio}, terms, bids, edge=not curtailed)


def _stores(day: Day) -> Iterator[Equation]:
    """A stored MWh has one worth until the store is next full or empty. Below full power, prices meet it."""
    since = 1
    for row in day.stores.iter_rows(named=True):
        since = 1 if row["period"] == 1 else since
        node, worth = (row["zone"], row["period"]), Limit("level", row["id"], since)
        if MW < row["charged"] < row["charge"] - MW:
            yield Equation("store", row, {node: 1.0, worth: -row["efficiency"]}, 0.0)
        if MW < row["discharged"] < row["discharge"] - MW:
            yield Equation("store", row, {node: 1.0, worth: -1.0}, row["cost"])
        if not MW < row["level"] < row["capacity"] - MW:
            since = row["period"] + 1


def _lines(day: Day) -> Iterator[Equation]:
    """`(1 - loss) * price[receiver] - price[sender] = tariff`, but for the limits that the flow enters."""
    on_flows, on_positions, shadows = flow_terms(day), position_terms(day), shadow_prices(day)
    for (name, period), line in day.lines.items():
        flow, limits = line["flow"], on_flows[name, period]
        patched = any(limit.kind == "patched_branch" for limit in limits)
        kinked = abs(flow) <= MW and bool(line["loss"] or line["tariff"] or patched)
        edge = kinked or at_capacity(line)
        for sign in (1, -1) if kinked else (1 if flow >= 0 else -1,):
            sender, receiver = [line["from_zone"], line["to_zone"]][::sign]
            ends = {(receiver, period): 1 - line["loss"], (sender, period): -1.0}
            entered = {
                limit: -sign * load
                for limit, load in limits.items()
                if limit.kind != "patched_branch" or sign * load > 0
            }
            for node, share in ends.items():
                entered |= {limit: share * entry for limit, entry in on_positions[node].items()}
            spread = sum(share * day.prices[node]["dual"] for node, share in ends.items())
            spread += sum(entry * shadows.get(limit, 0) for limit, entry in entered.items())
            closed = line["capacity_forward"] == line["capacity_backward"] == 0
            if not edge or (not closed and abs(spread - line["tariff"]) <= PRICE):
                yield Equation("line", line, dict([*ends.items(), *entered.items()]), line["tariff"], edge)


def _links(day: Day) -> Iterator[Equation]:
    for terms in filter(None, links(day)):
        size = max(map(abs, terms.values())) or 1.0
        yield Equation("link", {}, {limit: weight / size for limit, weight in terms.items()}, 0.0)


def _costless_limits(day: Day) -> Iterator[Equation]:
    """Limits that are reached, but whose shadow price is zero."""
    shadows = shadow_prices(day)
    for limit in sorted(set().union(*flow_terms(day).values(), *position_terms(day).values())):
        if abs(shadows.get(limit, 0)) <= PRICE:
            yield Equation("costless", {}, {limit: 1.0}, 0.0, edge=True)


def _pun(day: Day) -> Iterator[Equation]:
    """A PUN that stands at a bid's price ties the mean of the zonal prices to that bid."""
    orders = day.orders.filter("pun").with_columns(partly=PARTLY)
    for period, pun in day.pun.items():
        here = orders.filter(period=period)
        at_money = here.filter((pl.col("price") - pun["mcp"]).abs() <= PRICE, pl.col("quantity") > MW)
        volume = float(here["accepted"].sum())
        balanced = day.design.rules.balance_pun or pun["search"] == "vertical"
        if at_money.height and volume > MW and balanced:
            order = at_money.sort("partly", "quantity", "id").row(-1, named=True)
            shares = here.group_by("zone").agg(pl.col("accepted").sum() / volume).sort("zone").rows()
            mean = sum(share * day.prices[zone, period]["dual"] for zone, share in shares)
            yield Equation("pun", order, {(zone, period): share for zone, share in shares}, mean, edge=True)


def _break_evens(day: Day) -> Iterator[Equation]:
    """Accepted blocks, flexible orders and units that these prices just keep from a loss."""
    for row in breaking_even(day):
        nodes: list[Node | Limit] = [(row["zone"], period) for period in row["period"]]
        yield Equation("even", row, dict(zip(nodes, row["share"], strict=True)), row["price"], edge=True)


def _price_limits(day: Day) -> Iterator[Equation]:
    for node, row in day.prices.items():
        for limit in (day.session.price_min, day.session.price_max):
            if abs(row["dual"] - limit) <= PRICE:
                yield Equation("price_limit", row, {node: 1.0}, limit, edge=True)
