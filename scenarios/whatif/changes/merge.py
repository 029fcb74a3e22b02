"""`merge`: several zones become one."""

import polars as pl
from polars import col

from ....clearing.market.session import Session
from ....clearing.market.tables import BORDER
from ....clearing.market.true_values import true
from ....clearing.tabular.faults import refusal
from ...spec.values import Amount, Name, Names
from ..change import Redraw
from ..names import named, no_match
from ..structure.merging import merged
from ..structure.tables import refuse_taken


class Merge(Redraw):
    """Make one zone of several. The lines between them go, and their other lines and limits follow.

    The new zone takes the mean of their PTDFs, so they must lie in one flow-based region. Position limits
    and ramps add up. One that only some of the zones have, or a set with a line between them, is left to
    redispatch, with a warning. So that redispatch can place it, put a change that names one of the zones
    before the merge.
    """

    merge: Names
    """The zones."""
    name: Name | None = None
    """The new zone's; by default theirs, joined by `+`."""
    weights: dict[Name, Amount] | None = None
    """Each zone's weight in the mean of their PTDFs; by default its demand over the day."""

    def apply(self, session: Session) -> Session:
        zones = named("zone", self.merge, session.zones["zone"], optional=self.optional)
        if len(zones) < 2:
            raise no_match(f"`merge` names only {zones[0]}", "Name two or more zones")
        name = (self.name or "").strip() or "+".join(zones)
        refuse_taken(session, "name", [name], zones)
        return merged(session, self._weights(session, zones), name)

    def _weights(self, session: Session, zones: list[str]) -> dict[str, float]:
        if self.weights is None:
            return dict.fromkeys(zones, 0.0) | _demand(session, zones)
        if set(zones) - self.weights.keys() or (self.weights.keys() - set(zones) and not self.optional):
            problem = f"`weights` names {', '.join(self.weights) or 'no zone'}"
            raise refusal(problem, f"Give one weight for each of {', '.join(zones)}")
        if not any(self.weights[zone] for zone in zones):
            raise refusal("`weights` are all 0", "Give at least one above 0")
        return {zone: self.weights[zone] for zone in zones}


def _demand(session: Session, zones: list[str]) -> dict[str, float]:
    books = ((session.orders, col("span")), (session.blocks, 1), (session.flexible, 1))
    own = col("zone").is_in(zones) & (col("side") == "buy") & col("technology").ne_missing(BORDER)
    bids = pl.concat(book.filter(own).select("zone", true("quantity") * span) for book, span in books)
    return dict(bids.group_by("zone").agg("quantity").with_columns(col("quantity").list.sum()).rows())
