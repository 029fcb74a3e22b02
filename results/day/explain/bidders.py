"""What each bidder traded, whatever the kind of its order.

A bidder is what a user can ask about by id: an hourly order, a block, a flexible order or a unit.
"""

from collections.abc import Iterator

import polars as pl

from . import words
from .day import MW, PRICE, Day
from .words import Row

NOUNS = {"orders": "order", "blocks": "block", "flexible": "flexible order", "units": "unit"}


def settlement(day: Day, table: str, name: str, basis: str) -> str:
    """What a bidder paid or was paid. `basis` names the price before the uplift."""
    own = (pl.col("table") == table) & (pl.col("id") == name)
    trades = day.trades.filter(own | ((pl.col("bidder_table") == table) & (pl.col("bidder") == name)))
    if trades.is_empty() or trades["settlement_price"].has_nulls():
        paid = day.result.payments.filter(table=table, id=name).height
        return "It trades nothing." if paid else "It neither pays nor is paid."
    weights = pl.col("energy") / pl.col("energy").sum()
    price, uplift = trades.select((pl.col("settlement_price", "uplift") * weights).sum()).row(0)
    energy = float(trades["energy"].sum())
    return words.settlement("sell" if energy > 0 else "buy", abs(energy), price, uplift, basis)


def conditional(day: Day) -> Iterator[Row]:
    """The accepted bidders that are judged over the whole day, and so can be paradoxically accepted.

    Each has its `table`, `id`, `zone`, `side` and `status`, lists of `period` and `share` of its energy,
    the `average` clearing price that it got, and the `price` at which it breaks even.
    """
    energy = pl.col("energy")
    bidders = (
        day.trades.filter(pl.col("kind").is_in(["block", "flexible", "unit"]))
        .group_by("zone", "period", table="bidder_table", id="bidder", maintain_order=True)
        .agg(energy.sum(), pl.col("mcp").first())
        .group_by("table", "id", "zone", maintain_order=True)
        .agg("period", energy.sum(), share=energy / energy.sum(), income=(energy * pl.col("mcp")).sum())
        .filter(energy.abs() > MW)
        .sort("table", "id")
    )
    for bidder in bidders.iter_rows(named=True):
        terms = getattr(day, bidder["table"])[bidder["id"]]
        required = terms.get("required_income")
        if required != 0:
            yield bidder | {
                "side": "sell" if bidder["energy"] > 0 else "buy",
                "status": terms["status"],
                "average": bidder["income"] / bidder["energy"],
                "price": terms["price"] if required is None else required / bidder["energy"],
                "required_income": required,
            }


def breaking_even(day: Day) -> Iterator[Row]:
    return (row for row in conditional(day) if abs(row["average"] - row["price"]) <= PRICE)


def losers(day: Day, zones: list[str], period: int) -> Iterator[str]:
    """The names of the paradoxically accepted bidders that trade there."""
    for row in conditional(day):
        if row["status"] == "paradoxically_accepted" and row["zone"] in zones and period in row["period"]:
            yield f"{NOUNS[row['table']]} {row['id']}"
