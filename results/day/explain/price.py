"""Why a zone has its price in a period."""

from collections.abc import Iterator

import polars as pl

from . import bidders
from .borders import describe_borders, limits_at, price_area
from .cause_text import describe_causes, describe_limits
from .causes import Node, trace
from .day import MW, PRICE, RATIO, Day
from .words import (
    SIDE_NOUN,
    indented,
    listing,
    mw,
    number,
    per_mwh,
    periods,
)


def explain_price(day: Day, zone: str, period: int) -> Iterator[str]:
    node, row = (zone, period), day.prices[zone, period]
    yield f"The clearing price of {zone} in period {period} is {per_mwh(row['mcp'])}."
    if abs(row["dual"] - row["mcp"]) > PRICE:
        limit = "cap" if row["dual"] > row["mcp"] else "floor"
        yield f"That is the price {limit}. Before it was clipped, it was {per_mwh(row['dual'])}."
        takers = day.orders.filter(pl.col("accepted") > MW, zone=zone, period=period, price=row["mcp"])
        if limit == "cap" and day.session.branches.height and (takers["side"] == "buy").any():
            yield (
                "Under flow-based coupling, buyers at the cap are served first and share any shortage "
                f"(the adequacy patch). That is what their last MWh in {zone} costs the others."
            )

    area = price_area(day, node)
    parts = trace(day, node, edges=False)
    yield from describe_causes(day, node, parts, "set") if parts else _open_price(day, node, area)
    if row.get("mcp_low") is not None and row["mcp_high"] - row["mcp_low"] > PRICE:
        low, high = number(row["mcp_low"], least=2), per_mwh(row["mcp_high"])
        yield f"Prices from {low} to {high} support the same dispatch."
    if row["curtailed"] > MW:
        yield f"{mw(row['curtailed'])} of orders in {zone} are curtailed: no price clears them."
    yield from describe_borders(day, node, area)

    if abs(row["price"] - row["mcp"]) >= 5e-5:
        yield f"{day.design.words.price_move} the final price {per_mwh(row['price'])}."
    if period in day.pun and day.orders.filter("pun", zone=zone, period=period).height:
        pun = day.pun[period]
        how = "the weighted mean of zonal prices" if pun["search"] == "vertical" else "the marginal PUN bid"
        yield f"PUN orders in {zone} are judged at the national price, {per_mwh(pun['mcp'])}: {how}."


def _open_price(day: Day, node: Node, area: list[str]) -> Iterator[str]:
    """No order fixes the price, so the rules for an indeterminate price chose it."""
    zone, period = node
    price = day.prices[node]["dual"]
    (low, below), (high, above) = _own_interval(day, node)
    middle = (low + high) / 2
    yield (
        f"No order fixes it alone. The hourly orders of {zone} allow any price from "
        f"{number(low, least=2)} ({below}) to {per_mwh(high)} ({above})."
    )
    middles = [sum(end for end, _ in _own_interval(day, (other, period))) / 2 for other in area]
    if high - low <= PRICE:
        yield "Together, those two leave one price."
    elif (choice := day.result.summary.settings["price_choice"]) != "middle":
        yield f"Of the prices that fit the dispatch with the least loss, price_choice takes the {choice}."
    elif abs(price - middle) <= PRICE:
        yield "The mid-point rule takes the middle."
    elif len(area) > 1 and abs(price - sum(middles) / len(area)) <= PRICE:
        each = listing(
            f"{other} {number(value, least=2)}" for other, value in zip(area, middles, strict=True)
        )
        yield f"The mid-point rule takes the mean of the middles of the zones that share the price: {each}."
    else:
        losers = list(bidders.losers(day, area, period))
        if losers:
            yield f"Of the prices that fit, the rule takes those with the least loss for {listing(losers)}."
        else:
            yield (
                f"The mid-point rule takes the prices nearest to each zone's middle (here "
                f"{number(middle, least=2)}) that fit the dispatch and put no accepted order at a loss."
            )
        ties = [*_curtailed_blocks(day, area, period), *describe_limits(day, limits_at(day, area, period))]
        if parts := trace(day, node, edges=True):
            yield from describe_causes(day, node, parts, "held there")
        elif ties:
            yield "These tie it to other prices:"
            yield from indented(ties)


def _own_interval(day: Day, node: Node) -> tuple[tuple[float, str], tuple[float, str]]:
    """The least and the greatest price that fit the zone's own hourly orders, each with its cause."""
    unbound = [
        name
        for name in day.units
        if not (day.gradient_binds(name, node[1]) or day.gradient_binds(name, node[1] + 1))
    ]
    orders = day.orders.filter(
        "free",
        ~pl.col("pun"),
        pl.col("unit").is_null() | pl.col("unit").is_in(unbound),
        zone=node[0],
        period=node[1],
        span=1,
    ).sort("margin", "id")
    sells, price = pl.col("side") == "sell", day.prices[node]["dual"]
    taken, left = pl.col("accepted") > pl.col("minimum") + MW, pl.col("accepted") < pl.col("quantity") - MW
    below = orders.filter(pl.when(sells).then(taken).otherwise(left), pl.col("margin") <= price + PRICE)
    above = orders.filter(pl.when(sells).then(left).otherwise(taken), pl.col("margin") >= price - PRICE)

    def end(rows: pl.DataFrame, limit: float, name: str) -> tuple[float, str]:
        for order in rows.iter_rows(named=True):
            state = "accepted" if order["accepted"] > order["minimum"] + MW else "rejected"
            return order["margin"], f"{SIDE_NOUN[order['side']]} {order['id']}, {state}"
        return limit, name

    floor, cap = day.session.price_min, day.session.price_max
    return end(below.tail(1), floor, "the floor"), end(above.head(1), cap, "the cap")


def _curtailed_blocks(day: Day, area: list[str], period: int) -> Iterator[str]:
    for block in day.blocks.values():
        curtailed = block["min_ratio"] + RATIO < block["ratio"] < 1 - RATIO
        ties = day.design.keeps_optimum or abs(block["average"] - block["price"]) <= PRICE
        if curtailed and ties and block["zone"] in area and period in block["period"]:
            yield f"curtailed block {block['id']}, at {per_mwh(block['price'])} in {periods(block['period'])}"
