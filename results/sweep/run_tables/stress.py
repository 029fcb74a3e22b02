"""How far a run's supply or demand fell short, and what demand it had."""

from typing import Any

import polars as pl

from ....clearing.market.true_values import at_true_values
from ...day.demand import ALTERNATIVES, OWN_PURCHASE
from ...day.shortage import shortages, stress
from .kinds import (
    NUMBER,
    PERIOD,
    TEXT,
    Cleared,
    RunColumns,
    RunTable,
    columns,
)


def _demand(run: Cleared) -> dict[str, Any]:
    session = at_true_values(run.session)
    mean_price = pl.mean_horizontal("price", "price_end")
    hourly = session.orders.select("side", "technology", mean_price, pl.col("quantity") * pl.col("span"))
    blocks = session.blocks.with_columns(pl.col("quantity") / ALTERNATIVES)
    bids = pl.concat(
        table.filter(OWN_PURCHASE).select("quantity", "price") for table in (hourly, blocks, session.flexible)
    )
    fixed = float(session.exchanges["export"].sum())
    return {
        "demand": (float(bids["quantity"].sum()) + fixed) * session.hours,
        "demand_value": float((bids["quantity"] * bids["price"]).sum()) * session.hours,
    }


STRESS = RunColumns(
    columns(NUMBER, "unserved spilled hours_at_cap hours_at_floor hours_below_zero"),
    lambda run: stress(run.session, run.result),
)
DEMAND = RunColumns(columns(NUMBER, "demand demand_value"), _demand, needs_prices=False)
SHORTAGES = RunTable(
    "shortages",
    {"zone": TEXT, "period": PERIOD} | columns(NUMBER, "unserved spilled"),
    lambda run: shortages(run.session, run.result),
)
