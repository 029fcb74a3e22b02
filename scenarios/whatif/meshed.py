"""Refuse to limit a flow-based line where trade would only go round it."""

from collections.abc import Collection

import polars as pl

from ...clearing.market.regions import joined
from ...clearing.market.session import Session
from ...clearing.tabular.faults import refusal

CLOSED = ((pl.col("capacity_forward") == 0) & (pl.col("capacity_backward") == 0)).fill_null(False)


def refuse_way_round(session: Session, ids: Collection[str], periods: pl.Expr) -> None:
    """Lines that are limited together must be the only open flow-based way between their ends."""
    if session.branches.is_empty():  # Their capacities are then all that limits them.
        return
    meshed, chosen = session.lines.filter("flow_based", periods), pl.col("id").is_in(list(ids))
    ways = joined(meshed.filter(~chosen, ~CLOSED))
    ends = meshed.filter(chosen).select("id", "from_zone", "to_zone").unique(maintain_order=True)
    for line, first, second in ends.iter_rows():
        if any(first in zones and second in zones for zones in ways):
            raise refusal(
                f"the flow-based line {line} is no physical element, and trade between {first} and {second} "
                "would go round it through other zones",
                "Change the margin of a grid element with `branch`, or cut zones off with `decouple`",
            )
