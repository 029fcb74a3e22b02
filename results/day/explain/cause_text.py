"""Puts the trace of a price into words."""

from collections import defaultdict
from collections.abc import Iterator

from . import words
from .causes import Equation, Node
from .day import MW, Day
from .limits import Limit, shadow_prices
from .words import (
    MOST_LINES,
    SIDE_NOUN,
    indented,
    line_name,
    listing,
    mw,
    named,
    number,
    per_mwh,
)


def describe_causes(day: Day, node: Node, parts: list[tuple[float, Equation]], verb: str) -> Iterator[str]:
    """The orders in a trace, then the lines and limits between them and `node`."""
    bids = [part for part in parts if part[1].kind not in ("line", "link", "costless")]
    bids.sort(key=lambda part: -abs(part[0]))
    lines = [(weight, equation.row) for weight, equation in parts if equation.kind == "line"]
    tariffs = sum(weight * line["tariff"] for weight, line in lines)
    if len(bids) == 1:
        weight, equation = bids[0]
        yield f"It is {verb} by {_subject(day, node, equation)}."
        if abs(weight - 1) > 1e-9 or tariffs:
            added = f" {'+' if tariffs > 0 else '-'} {number(abs(tariffs), least=2)} of tariffs"
            product = f"{number(weight, most=6)} x {number(equation.value, least=2)}"
            yield f"The price here is {product}{added if tariffs else ''}."
    else:
        yield f"It is {verb} by these together, as the sum of:"
        for weight, equation in bids[:MOST_LINES]:
            yield f"  {weight:+.4f} x {number(equation.value, least=2)}: {_subject(day, node, equation)}"
        if rest := bids[MOST_LINES:]:
            yield f"  {sum(w * equation.value for w, equation in rest):+,.4f}: {len(rest)} more"
        if tariffs:
            yield f"  {tariffs:+,.4f}: tariffs"

    if lines and len(bids) == 1:
        route = named("line", dict.fromkeys(line_name(line) for _, line in lines))
        edge = [equation.row["id"] for _, equation in parts if equation.kind == "line" and equation.edge]
        caveat = f"; {listing(edge)} would allow a spread one way, but not the other" if edge else ""
        yield f"It reaches {node[0]} over {route}{caveat}."
    # A ramp on the position of a zone that the price only passes through has no part in it.
    zones = {node[0], *(key[0] for _, equation in bids for key in equation.terms if isinstance(key, tuple))}
    entered = {key for _, equation in parts for key in equation.terms if isinstance(key, Limit)}
    entered -= {key for _, equation in parts if equation.kind == "costless" for key in equation.terms}
    limits = sorted(key for key in entered if key.kind != "level" and (not key.zonal or key.id in zones))
    if limits:
        yield f"These limits tie {'them together' if len(bids) > 1 else 'it to this price'}:"
        yield from indented(list(describe_limits(day, limits)))


def _subject(day: Day, node: Node, equation: Equation) -> str:
    row, kind = equation.row, equation.kind
    if kind == "price_limit":
        return f"the price limit of {per_mwh(equation.value)} in {row['zone']}, period {row['period']}"
    if kind == "even" and row["required_income"]:
        return (
            f"unit {row['id']}, which just earns its required income of {words.euros(row['required_income'])}"
        )
    if kind == "loop":
        state = "just breaks even" if equation.edge else f"is curtailed to {words.percent(row['ratio'])}"
        return f"loop {row['id']}, which {state}, with net bids of {per_mwh(equation.value)} traded"
    if kind == "store":
        place = f"store {row['id']} in {row['zone']}, period {row['period']}"
        if row["charged"] > MW:
            return f"{place}, which charges with power to spare, and keeps {words.percent(row['efficiency'])}"
        return f"{place}, which discharges with power to spare, at a cost of {per_mwh(row['cost'])}"
    noun = SIDE_NOUN[row["side"]]
    if kind == "even" and row["table"] == "flexible":
        return (
            f"flexible {noun} {row['id']} in {row['zone']}, which just breaks even at {per_mwh(row['price'])}"
        )
    if kind in ("block", "even"):
        state = f"is curtailed to {words.percent(row['ratio'])}" if kind == "block" else "just breaks even"
        when = words.periods(row["period"])
        return f"block {noun} {row['id']} in {row['zone']} ({when}), which {state} at {per_mwh(row['price'])}"

    when = "" if list(words.covered(row)) == [node[1]] else f", {words.periods(words.covered(row))}"
    owner = "" if row["unit"] is None else f" of unit {row['unit']}"
    text = (
        f"{'PUN ' if row['pun'] else ''}{noun} {row['id']}{owner} in {row['zone']}{when}, at {words.bid(row)}"
    )
    if row["on_income"]:
        text += f" but costed at its unit's variable term of {per_mwh(row['margin'])}"
    if row["partly"]:
        text += f", accepted in part ({number(row['accepted'], most=3)} of {mw(row['quantity'])})"
    else:
        text += ", just accepted" if row["accepted"] > MW else ", just rejected"
    if kind == "pun":
        return f"{text}, which the weighted mean of the PUN zones' prices must match"
    peers = f", with {row['peers']} more order{'s' * (row['peers'] > 1)} at the margin there"
    return text + peers if row["peers"] > 0 else text


def describe_limits(day: Day, limits: list[Limit]) -> Iterator[str]:
    shadows = shadow_prices(day)
    grouped = defaultdict(list)
    for limit in limits:
        grouped[limit.kind, limit.id].append(limit.period)
    for (kind, name), periods in grouped.items():
        text = Limit(kind, name).name
        if any(periods):
            text += f", {Limit(kind, name).at_bound} {words.periods(periods)}"
        shadow = abs(shadows.get(Limit(kind, name, periods[0]), 0)) if len(periods) == 1 else 0
        yield f"{text}; one MWh more room is worth {words.euros(shadow)}" if shadow >= 0.005 else text
