"""Why an hourly order or a unit was accepted or rejected, and what it paid or was paid."""

from collections.abc import Iterator

import polars as pl

from ....clearing.screening import verify
from ....clearing.settings import Settings
from . import bidders, words
from .day import MW, PARTLY, PRICE, SIGN, Day
from .words import SIDE_NOUN, Row, euros, mw, mwh, per_mwh


def explain_hourly(day: Day, name: str) -> Iterator[str]:
    order = day.orders.filter(id=name).row(0, named=True)
    accepted, quantity = order["accepted"], order["quantity"]
    kind = "a PUN" if order["pun"] else "a step" if order["price_end"] is None else "an interpolated"
    owner = "" if order["unit"] is None else f", by unit {order['unit']}"
    yield (
        f"Order {name} is {kind} {SIDE_NOUN[order['side']]} of {mw(quantity)} at {words.bid(order)} "
        f"in {order['zone']}, {words.periods(words.covered(order))}{owner}."
    )
    if not quantity:
        yield "It has no quantity, so there is nothing to accept."
        return
    if accepted <= min(MW, quantity / 2):
        outcome = "rejected"
    else:
        outcome = "accepted in full" if accepted >= quantity - MW else f"accepted in part ({mw(accepted)})"
    yield f"It is {outcome}: {_unit_reason(day, order) or _price_reason(day, order)}."
    basis = "the final PUN" if order["pun"] else f"the zone's {'mean ' * (order['span'] > 1)}final price"
    yield bidders.settlement(day, "orders", name, basis)


def _against_its_price(order: Row, price: float) -> bool:
    """Whether the order, left to itself, would take more or less than it got at `price`."""
    gain = SIGN[order["side"]] * (price - order["margin"])
    wants_more = gain > PRICE and order["accepted"] < order["quantity"] - MW
    return bool(wants_more or (gain < -PRICE and order["accepted"] > MW))


def _unit_reason(day: Day, order: Row) -> str | None:
    """The rule of its unit that overrides a sub-order's own price, if any does."""
    unit, period = order["unit"], order["period"]
    if unit is None:
        return None
    if day.findings("units", unit)[0]:
        return f"screening dropped unit {unit}"
    price = f"whatever the clearing price ({per_mwh(order['mcp'])})"
    running = order["accepted"] > MW
    in_the_money = order["price"] <= max(order["mcp"], order["dual"]) + PRICE
    if in_the_money and not running and not day.units[unit]["active"]:
        return f"unit {unit} is switched off, {price}. Ask about {unit} to see why"
    if not _against_its_price(order, order["dual"]):
        if not order["on_income"]:
            return None
        return (
            f"unit {unit} costs its required income, which exceeds its bids. So its variable term of "
            f"{per_mwh(order['margin'])} stands against the clearing price of {per_mwh(order['mcp'])}"
        )
    if running and day.rules.force_stops:
        forced = day.session.orders.filter(verify(day.session, Settings()).forced)
        if order["id"] in forced["id"]:
            return f"it is a scheduled-stop order, which this design always accepts, {price}"
    if running and order["accepted"] <= order["minimum"] + MW and order["dual"] < order["price"]:
        return f"while unit {unit} is on, its minimum of {mw(order['minimum'])} must run, {price}"
    steep = [into for into in (period, period + 1) if day.gradient_binds(unit, into)]
    if steep:
        return f"the load gradient of unit {unit} is at its limit into {words.periods(steep)}, {price}"
    if day.rules.incomes == "costs" and day.units[unit]["required_income"]:
        return f"unit {unit} runs for the output at which its bids just come to its required income, {price}"
    return None


def _price_reason(day: Day, order: Row) -> str:
    pun, zone = order["pun"], order["zone"]
    price = day.pun[order["period"]]["mcp"] if pun else order["mcp"]
    market = f"the {'national price (PUN)' if pun else 'clearing price'} of {per_mwh(price)}"
    if order["span"] > 1:
        clipped, price = abs(order["dual"] - price) > PRICE, order["dual"]
        market = f"the mean clearing price of {per_mwh(price)}{' before clipping' * clipped}"
    taker = order["side"] == "buy" and order["price"] >= day.session.price_max and not pun
    if taker and order["dual"] > order["price"] + PRICE and order["accepted"] > MW:
        return "it bids the price cap, so the adequacy patch serves it first and shares any shortage evenly"
    if _against_its_price(order, price):
        if pun and order["accepted"] < order["quantity"] - MW:
            return f"it bids above {market}, but {zone} is short, and the lowest PUN bids are curtailed first"
        return f"this does not fit {market}"
    if not pun and abs(order["dual"] - price) > PRICE and abs(order["margin"] - price) <= PRICE:
        return (
            f"{market} was clipped to the limit. Orders are judged at {per_mwh(order['dual'])}, before that"
        )

    if order["price_end"] is not None and MW < order["accepted"] < order["quantity"] - MW:
        return f"at that quantity its price reaches {market}"
    if abs(order["margin"] - price) > PRICE:
        whole = "its price is" if order["price_end"] is None else "its whole price range is"
        return f"{whole} {'below' if order['margin'] < price else 'above'} {market}"

    text = f"its price equals {market}"
    if order["accepted"] >= order["quantity"] - MW or order["price_end"] is not None:
        return text
    limit = day.session.price_max if order["side"] == "buy" else day.session.price_min
    if order["price"] == limit:
        lack = "supply" if order["side"] == "buy" else "demand"
        text += f", the price limit. There is too little {lack} at any price, so it is curtailed"
    elif pun and day.design.rules.balance_pun:
        text += ". As much is accepted at that price as keeps the PUN at the weighted mean of zonal prices"
    elif pun and day.pun[order["period"]]["search"] == "horizontal":
        text += f". Such bids are left to their zone's price, which is {per_mwh(order['mcp'])}"
    else:
        text += f", and the market has no use for {'more' if order['accepted'] > MW else 'it'} at that price"
    text += _outranked(day, order)
    place = {key: order[key] for key in ("zone", "period", "span", "side", "price", "pun")}
    share = pl.col("accepted") / pl.col("quantity") - order["accepted"] / order["quantity"]
    peers = day.orders.filter(PARTLY, share.abs() < 1e-6, pl.col("id") != order["id"], **place)
    if peers.height:
        text += f". It shares pro rata with {words.named('order', peers['id'].sort(), most=3)}"
    return text


def _outranked(day: Day, order: Row) -> str:
    """Which equal bids of a lower rank were served first, here or in zones of the same price."""
    rank = pl.col("rank").is_not_null() if order["rank"] is None else pl.col("rank") < order["rank"]
    same_price = pl.col("pun") if order["pun"] else (pl.col("dual") - order["dual"]).abs() <= PRICE
    terms = {key: order[key] for key in ("period", "side", "price", "pun")}
    ahead = day.orders.filter(
        rank, same_price, pl.col("accepted") > MW, pl.col("price_end").is_null(), **terms
    )
    if ahead.is_empty():
        return ""
    own = "no rank" if order["rank"] is None else f"rank {order['rank']}"
    names = words.named("order", ahead.sort("rank", "id")["id"], most=3)
    return f". It has {own}, and lower ranks at that price go first: {names}"


def explain_unit(day: Day, name: str) -> Iterator[str]:
    unit, orders = day.units[name], day.orders.filter(unit=name)
    if orders.is_empty():
        yield f"Unit {name} has no sub-orders, so there is nothing to accept."
        return
    count = f"{orders.height} sub-order{'s' * (orders.height > 1)}"
    yield f"Unit {name} in {orders['zone'][0]} has {count}{_terms(unit)}."
    dropped, findings = day.findings("units", name)
    yield from findings
    if dropped:
        return

    energy = unit["energy"]
    if unit["active"] and energy > MW:
        yield from _running(day, unit)
    else:
        yield _idle(day, unit, orders)
    if energy > MW:
        yield bidders.settlement(day, "units", name, "the average final price")


def _terms(unit: Row) -> str:
    fixed = euros(unit["fixed_term"])
    if unit["kind"] == "scalable":
        return f", and must earn a fixed term of {fixed} on top of their prices"
    if unit["fixed_term"] or unit["variable_term"]:
        return f", and a minimum income of {fixed} plus {per_mwh(unit['variable_term'])}"
    return ", and no minimum income"


def _running(day: Day, unit: Row) -> Iterator[str]:
    income, required = unit["income"], unit["required_income"]
    text = f"It runs, and sells {mwh(unit['energy'])}, worth {euros(income)} at the clearing prices"
    if unit["status"] == "paradoxically_accepted":
        why = (
            "running it raises welfare"
            if unit["kind"] == "scalable" or day.rules.incomes == "costs"
            else "its sub-orders clear on their prices"
        )
        yield f"{text}: {euros(required - income)} short of the {euros(required)} that it requires."
        yield f"It is paradoxically accepted: {why}, and this design leaves the shortfall to settlement."
    else:
        yield f"{text}, which covers the {euros(required)} that it requires." if required else f"{text}."
    steep = [t for t in range(2, day.session.periods + 1) if day.gradient_binds(unit["id"], t)]
    if steep:
        yield f"Its load gradient is at its limit into {words.periods(steep)}."


def _idle(day: Day, unit: Row, orders: pl.DataFrame) -> str:
    energy = pl.col("quantity") * day.session.hours
    wanted = orders.filter(pl.col("price") <= pl.col("mcp") + PRICE)
    volume, income, bids = wanted.select(
        volume=energy.sum(), income=(energy * pl.col("mcp")).sum(), bids=(energy * pl.col("price")).sum()
    ).row(0)
    state = "It sells nothing" if unit["active"] else "It is switched off"
    if unit["energy"] > MW:
        state += ", but for its scheduled-stop orders"
    if volume <= MW:
        return f"{state}: all of its sub-orders ask more than the clearing price."
    required = unit["fixed_term"] + (bids if unit["kind"] == "scalable" else unit["variable_term"] * volume)
    text = f"{state}. Its sub-orders in the money would earn {euros(income)}, and require {euros(required)}."
    if unit["active"]:
        held = any(day.gradient_binds(unit["id"], period) for period in range(2, day.session.periods + 1))
        return f"{text} {'Its load gradient holds it back' if held else 'The market has no use for them'}."
    if unit["status"] == "paradoxically_rejected":
        return f"{text} It is paradoxically rejected. {why_not_taken(day, 'Running it')}"
    return text


def why_not_taken(day: Day, action: str) -> str:
    """Why the search left out an order that gains at the clearing prices, as far as the result proves."""
    summary = day.result.summary
    text = f"{action} may move prices against it"
    if summary.status == "time_limit":
        return f"{text}, and no better selection with it was found before the time limit."
    if day.design.keeps_optimum:
        gap = f", to within a gap of {euros(summary.gap or 0)}" if (summary.gap or 0) >= 0.005 else ""
        return f"{text}, and the selection with the most welfare leaves it out{gap}."
    verb = "there is" if summary.proven else "the search found"
    return f"{text}, and {verb} no selection with it that has more welfare and leaves no order at a loss."
