"""Why a block or a flexible order was accepted or rejected, and what it paid or was paid."""

from collections.abc import Iterator

from . import bidders, words
from .day import PRICE, RATIO, SIGN, Day
from .family import describe_family, with_gainers
from .hourly import why_not_taken
from .words import SIDE_NOUN, Row, euros, mw, mwh, per_mwh, percent

_CUT = "it is in the money, but this design may cut it so that no accepted order is at a loss"


def explain_block(day: Day, name: str) -> Iterator[str]:
    block = day.blocks[name]
    ratio, least = block["ratio"], block["min_ratio"]
    terms = [words.periods(block["period"])]
    terms.append("all or nothing" if least == 1 else f"with a minimum ratio of {percent(least)}")
    if block["parent"] is not None:
        terms.append(f"a child of {block['parent']}")
    if block["exclusive_group"] is not None:
        terms.append(f"in exclusive group {block['exclusive_group']}")
    if block["loop"] is not None:
        terms.append(f"in loop {block['loop']}")
    yield (
        f"Block {name} is a {SIDE_NOUN[block['side']]} of {mwh(block['energy'])} "
        f"at {per_mwh(block['price'])} in {block['zone']}, {', '.join(terms)}."
    )
    dropped, findings = day.findings("blocks", name)
    yield from findings
    if dropped:
        return
    if not block["energy"]:
        yield f"It has no quantity, so its ratio of {percent(ratio)} trades nothing."
        return

    yield f"Its average clearing price is {per_mwh(block['average'])}, {_stake(block['gain'])}."
    if block["loop"] is not None:
        yield from _looped(day, block)
    else:
        yield from _accepted(day, block) if ratio > RATIO else _rejected(day, block)
    yield bidders.settlement(day, "blocks", name, "the average final price")
    yield from describe_family(day, block)


def _stake(gain: float) -> str:
    if abs(gain) < 0.005:
        return "at which it breaks even"
    return f"at which the whole of it {'gains' if gain > 0 else 'loses'} {euros(abs(gain))}"


def _named(blocks: list[Row], noun: str = "block") -> str:
    return words.named(noun, [block["id"] for block in blocks])


def _rivals(day: Day, block: Row) -> list[Row]:
    """The other accepted members of its exclusive group."""
    members = day.groups[block["exclusive_group"]] if block["exclusive_group"] is not None else []
    return [other for other in members if other is not block and other["ratio"] > RATIO]


def _paradox(day: Day, loss: float, loser: str = "it") -> str:
    later = day.design.words.settlement
    if day.result.summary.status == "no_settlement":
        later = "found no way to make good the loss"
    return (
        f"It is paradoxically accepted: {loser} loses {euros(loss)} at the clearing prices, but is part "
        f"of the selection with the most welfare. Settlement {later}."
    )


def _looped(day: Day, block: Row) -> Iterator[str]:
    loop, ratio = day.loops[block["loop"]], block["ratio"]
    gain, least = sum(member["gain"] for member in loop), max(member["min_ratio"] for member in loop)
    margin = gain / sum(member["energy"] for member in loop)
    together = "break even" if abs(gain) < 0.005 else f"{'gain' if gain > 0 else 'lose'} {euros(abs(gain))}"
    others = _named([member for member in loop if member is not block])
    yield f"It shares one ratio with {others}, and is judged with the loop. In full, they {together}."
    if block["status"] == "paradoxically_rejected":
        yield f"It is paradoxically rejected. {why_not_taken(day, 'Accepting the loop')}"
    elif ratio <= RATIO:
        why = "out of the money" if margin < -PRICE else "at the money, and accepting it adds no welfare"
        yield f"It is rejected: the loop is {why}."
    elif ratio >= 1 - RATIO:
        yield f"It is accepted in full{': the loop is in the money' if margin > PRICE else ''}."
    elif ratio <= least + RATIO:
        yield f"It is accepted for {percent(ratio)}, the largest minimum ratio in the loop."
    elif margin > PRICE and not day.design.keeps_optimum:
        yield f"It is accepted for {percent(ratio)}: {_CUT}."
    else:
        yield f"It is accepted for {percent(ratio)}: the loop is at the money, and no more is wanted."
    if block["status"] == "paradoxically_accepted":
        yield _paradox(day, -gain * ratio, "the loop")


def _accepted(day: Day, block: Row) -> Iterator[str]:
    ratio, own = block["ratio"], block["surplus"]
    family = day.accepted_descendants(block)
    carried = sum(member["surplus"] for member in family)
    margin = block["gain"] / block["energy"]
    rivals = _rivals(day, block)
    if ratio >= 1 - RATIO:
        yield f"It is accepted in full{': it is in the money' if margin > PRICE else ''}."
    elif block["parent"] is not None and day.blocks[block["parent"]]["ratio"] <= ratio + RATIO:
        yield f"It is accepted for {percent(ratio)}: a child's ratio is at most its parent's."
    elif rivals and ratio + sum(other["ratio"] for other in rivals) >= 1 - RATIO:
        yield f"It is accepted for {percent(ratio)}: the rest of its group goes to {_named(rivals)}."
    elif abs(margin) <= PRICE:
        yield f"It is accepted for {percent(ratio)}: it is at the money, and the market has no use for more."
    elif ratio <= block["min_ratio"] + RATIO:
        yield f"It is accepted for its minimum of {percent(ratio)}."
    elif margin > 0 and not day.design.keeps_optimum:
        yield f"It is accepted for {percent(ratio)}: {_CUT}."
    elif family:
        yield f"It is accepted for {percent(ratio)}: its ratio moves with its children's."
    else:
        yield f"It is accepted for {percent(ratio)}: it was at the money before prices were clipped."

    loses = block["status"] == "paradoxically_accepted"
    if family and (loses or margin < -PRICE):
        text = f"It is judged with its accepted {_named(family, 'descendant')}"
        verdict = "" if loses else f", which carries its own loss of {euros(-own)}"
        yield f"{text}, with a surplus of {euros(carried)}{verdict}."
    if loses:
        yield _paradox(day, -own - carried, "the family" if family else "it")


def _rejected(day: Day, block: Row) -> Iterator[str]:
    parent, rivals = block["parent"], _rivals(day, block)
    margin = block["gain"] / block["energy"]
    if block["status"] == "paradoxically_rejected":
        together, along = with_gainers(day, block)
        if along:
            yield f"Together with its {_named(along, 'descendant')} it would gain {euros(together)}."
        action = "Accepting them" if along else "Accepting it"
        yield f"It is paradoxically rejected. {why_not_taken(day, action)}"
    elif margin < -PRICE:
        yield "It is rejected: it is out of the money."
        if gaining := [child for child in day.children[block["id"]] if child["gain"] > 0]:
            total = euros(sum(child["gain"] for child in gaining))
            yield f"That also rejects {_named(gaining)} below it, which would gain {total}."
    elif parent is not None and day.blocks[parent]["ratio"] <= RATIO:
        yield f"It is rejected: its parent, {parent}, is rejected."
    elif rivals:
        gain = euros(sum(other["surplus"] for other in rivals))
        yield f"It is rejected: its group goes to {_named(rivals)}, with a surplus of {gain}."
    else:
        yield "It is rejected: it is at the money, and accepting it adds no welfare."


def explain_flexible(day: Day, name: str) -> Iterator[str]:
    order = day.flexible[name]
    side, period = order["side"], order["period"]
    yield (
        f"Flexible order {name} is a {SIDE_NOUN[side]} of {mw(order['quantity'])} "
        f"at {per_mwh(order['price'])} in {order['zone']}, all or nothing, in any one period."
    )
    if not order["quantity"]:
        yield "It has no quantity, so there is nothing to accept."
        return
    energy = order["quantity"] * day.session.hours
    prices = {t: day.prices[order["zone"], t]["mcp"] for t in range(1, day.session.periods + 1)}
    gains = {t: SIGN[side] * (price - order["price"]) * energy for t, price in prices.items()}
    best = max(gains, key=gains.__getitem__)
    top = per_mwh(prices[best])

    if period is None:
        yield f"Its best period is {best}, with a clearing price of {top}, {_stake(gains[best])}."
        if order["status"] == "paradoxically_rejected":
            yield f"It is paradoxically rejected. {why_not_taken(day, 'Accepting it')}"
        else:
            yield "It is rejected: it gains in no period."
    else:
        price = per_mwh(prices[period])
        yield f"It is accepted in period {period}, with a clearing price of {price}, {_stake(gains[period])}."
        if gains[best] - gains[period] > PRICE * energy:
            yield f"Period {best} has a better price, {top}, but welfare decides the period."
        if order["status"] == "paradoxically_accepted":
            yield _paradox(day, -gains[period])
    yield bidders.settlement(day, "flexible", name, "the zone's final price")
