"""The zones that share a price, and the lines at their edge."""

from collections.abc import Iterator

from .causes import Node
from .day import MW, PRICE, Day, reached
from .limits import Limit, at_capacity, flow_terms, position_terms
from .words import Row, indented, line_name, listing, mw, per_mwh


def _lines_in(day: Day, period: int) -> list[Row]:
    return [line for line in day.lines.values() if line["period"] == period]


def limits_at(day: Day, area: list[str], period: int) -> list[Limit]:
    """The limits that are reached on the lines of `area`, or in the zones at their ends."""
    on_flows, on_positions = flow_terms(day), position_terms(day)
    entered: set[Limit] = set()
    for line in _lines_in(day, period):
        ends = line["from_zone"], line["to_zone"]
        if set(ends) & set(area):
            entered.update(on_flows[line["id"], period], *(on_positions[end, period] for end in ends))
    return sorted(entered)


def price_area(day: Day, node: Node) -> list[str]:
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


def describe_borders(day: Day, node: Node, area: list[str]) -> Iterator[str]:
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
        if len(outside) == 1:
            limits = [*on_flows[line["id"], period], *on_positions[ends[0], period]]
            limits += on_positions[ends[1], period]
            price = per_mwh(day.prices[outside[0], period]["mcp"])
            text = f"{outside[0]} at {price}: line {line_name(line)} {_state(day, line, limits)}"
            borders.append((zone not in ends, -abs(line["flow"]), text))
    if borders:
        yield "Neighbours at other prices:"
        yield from indented([text for *_, text in sorted(borders)])


def _state(day: Day, line: Row, limits: list[Limit]) -> str:
    """What a line carries, and why that does not level the prices at its ends."""
    ends, period, flow = (line["from_zone"], line["to_zone"]), line["period"], line["flow"]
    forward, backward = line["capacity_forward"], line["capacity_backward"]
    sender, receiver = ends if flow > 0 else ends[::-1]
    idle = abs(flow) <= MW
    text = "carries nothing" if idle else f"carries {mw(abs(flow))} from {sender} to {receiver}"
    cheaper = min(ends, key=lambda end: day.prices[end, period]["mcp"])
    if idle and (forward if cheaper == ends[0] else backward) == 0:
        return f"has no capacity out of {cheaper}"
    if not idle and reached(-abs(flow), backward if flow > 0 else forward):
        return f"{text}, which a negative capacity forces"
    if not idle and at_capacity(line):
        return f"{text} and is at its capacity"

    if names := list(dict.fromkeys(limit.name for limit in limits)):
        return f"{text}, and {listing(names, most=3)} {'binds' if len(names) == 1 else 'bind'}"
    if line["loss"] or line["tariff"]:
        return f"{text}: the spread {'does not cover' if idle else 'just covers'} that"
    return text
