"""Why a zone has its price in a period."""

from collections import defaultdict
from collections.abc import Iterator

import polars as pl

from results.explain import words
from results.explain.causes import Equation, Node, trace
from results.explain.day import MW, PRICE, RATIO, Day
from results.explain.limits import Limit, at_capacity, flow_terms, position_terms
from results.explain.words import SIDE_NOUN, Row, listing, mw, named, number, per_mwh

_MOST_LINES = 6
_LIMIT_NAMES = {
    "branch": "branch {}",
    "patched_branch": "branch {} (patched to keep flows intuitive)",
    "line_ramp": "the ramp of line {}",
    "set_ramp": "the ramp of line set {}",
    "position_ramp": "the ramp on the net position of {}",
    "daily_ramp": "the daily energy ramp of {}",
    "gradient": "the load gradient of unit {}",
    "parent": "the link from block {} to its parent",
    "group": "exclusive group {}",
}


def explain_price(day: Day, zone: str, period: int) -> Iterator[str]:
    node, row = (zone, period), day.prices[zone, period]
    yield f"The clearing price of {zone} in period {period} is {per_mwh(row['mcp'])}."
    if abs(row["dual"] - row["mcp"]) > PRICE:
        limit = "cap" if row["dual"] > row["mcp"] else "floor"
        yield f"That is the price {limit}. Before it was clipped, it was {per_mwh(row['dual'])}."

    area = _price_area(day, node)
    parts = trace(day, node, edges=False)
    yield from _causes(day, node, parts, "set") if parts else _open_price(day, node, area)
    if row.get("mcp_low") is not None and row["mcp_high"] - row["mcp_low"] > PRICE:
        low, high = number(row["mcp_low"], least=2), per_mwh(row["mcp_high"])
        yield f"Prices from {low} to {high} support the same dispatch."
    if row["curtailed"] > MW:
        yield f"{mw(row['curtailed'])} of orders in {zone} are curtailed: no price clears them."
    yield from _borders(day, node, area)

    if abs(row["price"] - row["mcp"]) >= 5e-5:
        own = day.design != "uplift"
        why = f"The rule {day.design} makes" if own else "To keep the largest uplift low, settlement makes"
        yield f"{why} the final price {per_mwh(row['price'])}."
    if period in day.pun and day.orders.filter("pun", zone=zone, period=period).height:
        yield f"PUN orders in {zone} are judged at the national price, {per_mwh(day.pun[period]['mcp'])}."


def _causes(day: Day, node: Node, parts: list[tuple[float, Equation]], verb: str) -> Iterator[str]:
    """The orders in a trace, then the lines and limits between them and `node`."""
    bids = sorted((part for part in parts if part[1].kind != "line"), key=lambda part: -abs(part[0]))
    lines = [(weight, equation.row) for weight, equation in parts if equation.kind == "line"]
    tariffs = sum(weight * line["tariff"] for weight, line in lines)
    if len(bids) == 1:
        weight, equation = bids[0]
        yield f"It is {verb} by {_subject(day, node, equation)}."
        if abs(weight - 1) > 1e-9 or tariffs:
            added = (
                f" {'+' if tariffs > 0 else '-'} {number(abs(tariffs), least=2)} of tariffs"
                if tariffs
                else ""
            )
            product = f"{number(weight, most=6)} x {number(equation.value, least=2)}"
            yield f"The price here is {product}{added}."
    else:
        yield f"It is {verb} by these together, as the sum of:"
        for weight, equation in bids[:_MOST_LINES]:
            yield f"  {weight:+.4f} x {number(equation.value, least=2)}: {_subject(day, node, equation)}"
        if rest := bids[_MOST_LINES:]:
            yield f"  {sum(w * equation.value for w, equation in rest):+,.4f}: {len(rest)} more"
        if tariffs:
            yield f"  {tariffs:+,.4f}: tariffs"

    limits = sorted({key for _, equation in parts for key in equation.terms if isinstance(key, Limit)})
    if limits:
        yield f"These limits tie {'them together' if len(bids) > 1 else 'it to this price'}:"
        yield from _indented(list(_limits(day, limits)))
    elif lines and len(bids) == 1:
        full = any(equation.edge for _, equation in parts if equation.kind == "line")
        route = named("line", dict.fromkeys(_line_name(line) for _, line in lines))
        yield f"It reaches {node[0]} over {route}{'' if full else ', with room to spare'}."


def _line_name(line: Row) -> str:
    charges = [
        f"losses of {words.percent(line['loss'])}" if line["loss"] else "",
        f"a tariff of {per_mwh(line['tariff'])}" if line["tariff"] else "",
    ]
    return f"{line['id']} ({listing(filter(None, charges))})" if any(charges) else str(line["id"])


def _subject(day: Day, node: Node, equation: Equation) -> str:
    row, kind = equation.row, equation.kind
    if kind == "price_limit":
        return f"the price limit of {per_mwh(equation.value)} in {row['zone']}, period {row['period']}"
    if kind == "unit_even":
        return (
            f"unit {row['id']}, which just earns its required income of {words.euros(row['required_income'])}"
        )
    noun = SIDE_NOUN[row["side"]]
    if kind == "flexible_even":
        return (
            f"flexible {noun} {row['id']} in {row['zone']}, which just breaks even at {per_mwh(row['price'])}"
        )
    if kind in ("block", "block_even"):
        state = f"is curtailed to {words.percent(row['ratio'])}" if kind == "block" else "just breaks even"
        when = words.periods(row["period"])
        return f"block {noun} {row['id']} in {row['zone']} ({when}), which {state} at {per_mwh(row['price'])}"

    when = "" if row["period"] == node[1] else f", period {row['period']}"
    owner = "" if row["unit"] is None else f" of unit {row['unit']}"
    text = (
        f"{'PUN ' if row['pun'] else ''}{noun} {row['id']}{owner} in {row['zone']}{when}, at {words.bid(row)}"
    )
    if row["partly"]:
        text += f", accepted in part ({number(row['accepted'], most=3)} of {mw(row['quantity'])})"
    else:
        text += ", just accepted" if row["accepted"] > MW else ", just rejected"
    if kind == "pun":
        return f"{text}, which the weighted mean of the PUN zones' prices must match"
    return (
        f"{text}, as {'is' if row['peers'] == 1 else 'are'} {row['peers']} more there"
        if row["peers"] > 0
        else text
    )


def _limits(day: Day, limits: list[Limit]) -> Iterator[str]:
    shadows = {
        (kind, name, period or 0): price
        for kind, name, period, price in day.result.constraints.group_by("kind", "id", "period")
        .agg(pl.col("shadow_price").max())
        .iter_rows()
    }
    grouped = defaultdict(list)
    for limit in limits:
        grouped[limit.kind, limit.id].append(limit.period)
    for (kind, name), periods in grouped.items():
        text = _LIMIT_NAMES[kind].format(name)
        if any(periods):
            text += f", {'full in' if 'branch' in kind else 'at its limit into'} {words.periods(periods)}"
        shadow = shadows.get((kind, name, periods[0])) if len(periods) == 1 else None
        yield f"{text}; one MWh more room is worth {words.euros(shadow)}" if shadow else text


def _indented(lines: list[str]) -> Iterator[str]:
    if len(lines) > _MOST_LINES + 1:
        lines[_MOST_LINES:] = [f"and {len(lines) - _MOST_LINES} more"]
    return (f"  {line}" for line in lines)


def _open_price(day: Day, node: Node, area: list[str]) -> Iterator[str]:
    """No order fixes the price, so the rules for an indeterminate price chose it."""
    zone, period = node
    price = day.prices[node]["dual"]
    (low, below), (high, above) = _own_interval(day, node)
    middle = (low + high) / 2
    yield (
        f"No order accepted in part fixes it. The hourly orders of {zone} allow any price from "
        f"{number(low, least=2)} ({below}) to {per_mwh(high)} ({above})."
    )
    middles = [sum(end for end, _ in _own_interval(day, (other, period))) / 2 for other in area]
    if abs(price - middle) <= PRICE:
        yield "The mid-point rule takes the middle."
    elif len(area) > 1 and abs(price - sum(middles) / len(area)) <= PRICE:
        each = listing(
            f"{other} {number(value, least=2)}" for other, value in zip(area, middles, strict=True)
        )
        yield f"The mid-point rule takes the mean of the middles of the zones that share the price: {each}."
    else:
        losers = list(_losers(day, area, period))
        if losers:
            yield f"Of the prices that fit, the rule takes those with the least loss for {listing(losers)}."
        else:
            yield (
                f"The mid-point rule takes the prices nearest to each zone's middle (here "
                f"{number(middle, least=2)}) that fit the dispatch and leave no accepted order at a loss."
            )
        if parts := trace(day, node, edges=True):
            yield from _causes(day, node, parts, "held there")
        elif limits := _limits_at(day, node):
            yield "These limits tie it to other prices:"
            yield from _indented(list(_limits(day, limits)))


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

    session = day.session
    return end(below.tail(1), session.price_min, "the floor"), end(
        above.head(1), session.price_max, "the cap"
    )


def _losers(day: Day, area: list[str], period: int) -> Iterator[str]:
    lost = "paradoxically_accepted"
    for block in day.blocks.values():
        if block["status"] == lost and block["zone"] in area and period in block["period"]:
            yield f"block {block['id']}"
    for order in day.flexible.values():
        if order["status"] == lost and order["zone"] in area and order["period"] == period:
            yield f"flexible order {order['id']}"
    running = day.orders.filter(pl.col("zone").is_in(area), pl.col("accepted") > RATIO, period=period)
    for unit in running["unit"].drop_nulls().unique().sort():
        if day.units[unit]["status"] == lost:
            yield f"unit {unit}"


def _lines_in(day: Day, period: int) -> list[Row]:
    return [line for line in day.lines.values() if line["period"] == period]


def _limits_at(day: Day, node: Node) -> list[Limit]:
    on_flows = flow_terms(day)
    own = [line for line in _lines_in(day, node[1]) if node[0] in (line["from_zone"], line["to_zone"])]
    entered = {limit for line in own for limit in on_flows[line["id"], node[1]]}
    return sorted(entered | set(position_terms(day)[node]))


def _price_area(day: Day, node: Node) -> list[str]:
    """The zones that open lines join to `node` at its price, in order of name."""
    zone, period = node
    same = {z for (z, t), row in day.prices.items() if t == period and _same(row, day.prices[node])}
    links = [
        {line["from_zone"], line["to_zone"]}
        for line in _lines_in(day, period)
        if not line["capacity_forward"] == line["capacity_backward"] == 0
    ]
    area = {zone}
    while joined := {z for ends in links if ends & area for z in ends & same} - area:
        area |= joined
    return sorted(area)


def _same(one: Row, other: Row) -> bool:
    return bool(abs(one["mcp"] - other["mcp"]) <= PRICE)


def _borders(day: Day, node: Node, area: list[str]) -> Iterator[str]:
    """Who shares the price, and what keeps each neighbour from doing so."""
    zone, period = node
    others = [other for other in area if other != zone]
    if others:
        yield f"{listing(others, most=30)} {'shares' if len(others) == 1 else 'share'} this price."
    elif day.session.zones.height > 1:
        yield "No connected zone shares this price."

    on_flows, on_positions = flow_terms(day), position_terms(day)
    borders = []
    for line in _lines_in(day, period):
        ends = line["from_zone"], line["to_zone"]
        outside = [end for end in ends if end not in area]
        if len(outside) != 1:
            continue
        sender, receiver = ends if line["flow"] > 0 else ends[::-1]
        idle = abs(line["flow"]) <= MW
        flow = "carries nothing" if idle else f"carries {mw(abs(line['flow']))} from {sender} to {receiver}"
        if at_capacity(line):
            why = "and has no capacity" if idle else "and is at its capacity"
            if idle and not line["capacity_forward"] == line["capacity_backward"] == 0:
                closed_from = ends[0] if line["capacity_forward"] == 0 else ends[1]
                why += f" out of {closed_from}"
        else:
            limits = [
                *on_flows[line["id"], period],
                *(key for end in ends for key in on_positions[end, period]),
            ]
            names = dict.fromkeys(_LIMIT_NAMES[limit.kind].format(limit.id) for limit in limits)
            why = f"and is held by {listing(names, most=3)}" if names else ""
        price = per_mwh(day.prices[outside[0], period]["mcp"])
        text = f"{outside[0]} at {price}: line {_line_name(line)} {flow} {why}".rstrip()
        borders.append((zone not in ends, -abs(line["flow"]), text))
    if borders:
        yield "Neighbours at other prices:"
        yield from _indented([text for *_, text in sorted(borders)])
