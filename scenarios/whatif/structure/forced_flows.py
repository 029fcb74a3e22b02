"""The flows that a network's own limits force on some lines, whatever is bid."""

from dataclasses import replace

import polars as pl
from polars import col

from ....clearing.market.session import Session
from ....clearing.settings import Settings
from .tables import on_its_network, periods

_DEPTH = 1e6  # MW that each zone can take or give


def forced_flows(session: Session, lines: pl.Series) -> pl.DataFrame:
    """id, period, flow: the least that these lines must carry. Those that can be idle have no row."""
    none = pl.DataFrame(schema={"id": pl.String, "period": pl.Int32, "flow": pl.Float64})
    if not _may_force(session):
        return none
    from ....clearing.engine import clear  # The driver of a cluster needs no solver.

    books = (session.orders, session.blocks, session.flexible, session.storage)
    sides = pl.DataFrame({"side": ["buy", "sell"]})
    bidding = pl.concat(book.select("zone") for book in books).unique().sort("zone")
    orders = bidding.join(periods(session), how="cross").join(sides, how="cross")
    chosen = col("id").is_in(lines.implode())
    tolled = replace(session, lines=session.lines.with_columns(tariff=chosen.cast(pl.Float64)))
    day = on_its_network(tolled, orders.with_columns(quantity=_DEPTH, price=0.0), _DEPTH)
    flows = clear(day, Settings(design="ip", flow_based="plain")).flows
    return flows.filter(chosen, col("flow").abs() > 1e-7).select(none.columns)


def _may_force(session: Session) -> bool:
    """Whether no trade at all could break a limit."""
    limits = (session.lines, session.set_limits, session.position_limits, session.branches)
    negative = col("^(capacity_.*|max_.*|ram)$") < 0
    previous = col("^previous_.*$") != 0
    tests = [*((table, negative) for table in limits), (session.lines, previous), (session.zones, previous)]
    bounded = session.position_limits.height or any(c.count() for c in session.zones.drop("zone"))
    return bool(session.exchanges.height and bounded) or any(
        table.select(pl.any_horizontal(test).any()).item() for table, test in tests
    )
