"""What the accepted trades truly cost, where bids are not costs. Money is euros; a purchase's is negative."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from polars import col

from ..arrays import Floats, floats
from ..market.session import Session
from ..market.true_values import bids_are_true, true
from ..settle.cleared import Cleared


@dataclass(frozen=True)
class TrueCosts:
    """`Parts.bids`, `Trades.bid_cost` and `Trades.declared_cost`, at the true prices and terms."""

    by_part: Floats
    by_owner: Floats
    with_incomes: Floats


def true_costs(day: Cleared) -> TrueCosts:
    trades, session = day.trades, day.session
    if bids_are_true(session):
        return TrueCosts(trades.parts.bids, trades.bid_cost, trades.declared_cost)
    parts, units, of_units = trades.parts, trades.book.units, trades.of_kind["units"]
    rates = trades.part_names.join(
        _understated(session), on=["table", "id"], how="left", maintain_order="left"
    )
    first, rise = floats(rates["first"], 0), floats(rates["rise"], 0)
    net = np.asarray(parts.energy.sum(axis=1))
    # A store has a cost only for what it sells.
    energy = np.where((rates["table"] == "storage").to_numpy(), (trades.part_volume + net) / 2, net)
    more = energy * (first + rise * np.abs(energy) / 2)

    terms = pl.DataFrame({"id": units.ids}, {"id": pl.String}).join(
        session.units, "id", maintain_order="left"
    )
    terms = terms.select(true("fixed_term"), true("variable_term"))
    truly = replace(
        units,
        step_price=units.step_price + first[(of_units.start <= parts.owner) & (parts.owner < of_units.stop)],
        fixed_term=floats(terms["fixed_term"]),
        variable_term=floats(terms["variable_term"]),
    )
    costs = np.tile(trades.bid_cost + trades.total(more), (2, 1))
    costs[:, of_units] = truly.cost(trades.state, declared=False), truly.cost(trades.state, declared=True)
    return TrueCosts(parts.bids + more, *costs)


def _understated(session: Session) -> pl.DataFrame:
    """By table and id: the true price less the bid at the `first` MWh, and its `rise` with each MWh."""
    first = col("true_price") - col("price")
    last = pl.coalesce("true_price_end", "true_price") - pl.coalesce("price_end", "price")
    energy = col("quantity") * col("span") * session.hours
    rates: dict[str, tuple[pl.Expr, pl.Expr | float]] = {
        "orders": (first, pl.when(energy > 0).then((last - first) / energy)),
        "blocks": (first, 0.0),
        "flexible": (first, 0.0),
        "storage": (col("true_cost") - col("cost"), 0.0),
    }
    tables: dict[str, pl.DataFrame] = {name: getattr(session, name) for name in rates}
    return pl.concat(
        tables[name]
        .with_columns(table=pl.lit(name), first=start, rise=rise)
        .select("table", "id", "first", "rise")
        .drop_nulls("first")
        .unique("id")
        for name, (start, rise) in rates.items()
    )
