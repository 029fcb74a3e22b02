"""Why a store charged and discharged when it did, and what it earned."""

from collections.abc import Iterator

import polars as pl

from . import words
from .day import MW, PRICE, Day
from .words import Row, euros, mw, mwh, per_mwh


def explain_store(day: Day, name: str) -> Iterator[str]:
    rows = day.stores.filter(id=name)
    store, hours = rows.row(0, named=True), day.session.hours
    yield (
        f"Store {name} in {store['zone']} holds up to {mwh(store['capacity'])}. It charges up to "
        f"{mw(store['charge'])}, of which it keeps {words.percent(store['efficiency'])}, and discharges up "
        f"to {mw(store['discharge'])} at a cost of {per_mwh(store['cost'])}."
    )
    if store["initial"] or store["final"]:
        yield f"It starts with {mwh(store['initial'])}, and must end with {mwh(store['final'])}."
    moved = [rows.filter(pl.col(way) > MW) for way in ("charged", "discharged")]
    if not any(part.height for part in moved):
        yield _idle(store, rows)
    for part, way, verb in zip(moved, ("charged", "discharged"), ("charges", "discharges"), strict=True):
        if part.height:
            total, worth = part.select(pl.sum(way), worth=(pl.col(way) * pl.col("mcp")).sum()).row(0)
            when, price = words.periods(part["period"]), per_mwh(worth / total)
            yield f"It {verb} {mwh(total * hours)} in {when}, at an average clearing price of {price}."
    if (held := rows.drop_nulls("held")).height:
        yield (
            "It never does both at once, although burning energy that way could pay at low prices: "
            f"it was held to one direction in {words.periods(held['period'])}."
        )
    if any(part.height for part in moved):
        if (full := rows.filter(pl.col("level") >= pl.col("capacity") - MW)).height:
            yield f"It is full at the end of {words.periods(full['period'])}."
        yield from _earnings(day, store, rows)


def _idle(store: Row, rows: pl.DataFrame) -> str:
    """A store that starts empty must buy before it sells. One that does not may sell first."""
    if not (store["charge"] and store["discharge"] and store["capacity"]):
        return "It stays idle: it has no power or no room."
    prices = rows["mcp"].to_list()
    least, most = words.number(min(prices), least=2), per_mwh(max(prices))
    order = ", and it must charge first" if store["initial"] <= MW else ""
    seen = f"runs from {least} to {most}" if max(prices) - min(prices) > PRICE else f"is {most} all day"
    text = f"It stays idle. The clearing price {seen}{order}."
    return text if rows["held"].count() else f"{text} No cycle would gain after its losses and its cost."


def _earnings(day: Day, store: Row, rows: pl.DataFrame) -> Iterator[str]:
    def profit(price: str) -> float:
        gain = (pl.col(price) - pl.col("cost")) * pl.col("discharged") - pl.col(price) * pl.col("charged")
        return float(rows.select(gain.sum()).item()) * day.session.hours

    def outcome(amount: float) -> str:
        return (
            "breaks even"
            if abs(amount) < 0.005
            else f"{'gains' if amount > 0 else 'loses'} {euros(abs(amount))}"
        )

    at_mcp, final = profit("mcp"), profit("price")
    yield f"At the clearing prices it {outcome(at_mcp)}."
    if at_mcp <= -0.005 and store["final"] != store["initial"]:
        yield "Its final level forces that, so it counts as no loss."
    paid = float(day.result.payments.filter(table="storage", id=store["id"])["payment"].sum())
    if abs(final - at_mcp) >= 0.005 or abs(paid) >= 0.005:
        payment = (
            f", and after {'a payment' if paid > 0 else 'a contribution'} of {euros(abs(paid))}"
            if paid
            else ""
        )
        yield f"At the final prices{payment}, it {outcome(final + paid)}."
