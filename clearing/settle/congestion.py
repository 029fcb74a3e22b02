"""Congestion rent, its split by cause (38-40), and the network constraints that bind."""

import numpy as np
import polars as pl

from ..arrays import Floats
from ..dispatched import Dispatched
from ..formulation.network.limit import DAY
from ..result import SCHEMAS, empty_table


def rent_by_cause(dispatched: Dispatched) -> dict[str, Floats]:
    """Euros by line and period: `rent`, and `rent_<cause>`.

    At the optimum a flow's spread, less its tariff, equals the shadow prices of the rows that it loads plus
    that of its own bound. Each term times the energy sent is that cause's rent.
    """
    book, solved, mcp = dispatched.book, dispatched.network, dispatched.mcp
    lines, flow = book.network.lines, solved.flow
    sent = np.abs(flow) * book.hours
    rents = {"rent": sent * (lines.spread(flow, mcp) - lines.tariff)}
    for limit in book.network.limits.values():
        rents[f"rent_{limit.cause}"] = rents.get(f"rent_{limit.cause}", 0) + limit.rent(solved) * book.hours
    rents["rent_price_limit"] = sent * lines.spread(flow, mcp - solved.duals[: book.nodes])
    return rents


def binding_constraints(dispatched: Dispatched) -> pl.DataFrame:
    parts = (
        pl.DataFrame(
            {
                "kind": [kind] * len(rows.ids),
                "id": rows.ids,
                "period": [None if period == DAY else period + 1 for period in rows.period.tolist()],
                "direction": [rows.direction] * len(rows.ids),
                "limit": rows.limit + 0.0,
                "shadow_price": np.maximum(rows.shadow_price, 0) + 0.0,
            },
            SCHEMAS["constraints"],
        )
        for kind, limit in dispatched.book.network.limits.items()
        for rows in limit.binding(dispatched.network)
        if rows.ids
    )
    return pl.concat([empty_table("constraints"), *parts]).sort("kind", "id", "period", "direction")
