"""`new_line`: a line that is not there yet."""

from typing import Annotated

import polars as pl
from pydantic import Field

from ....clearing.market.session import Session
from ....clearing.tabular.faults import refusal
from ...spec.values import Amount, Name
from ..change import Change
from ..names import one_zone


class NewLine(Change):
    """Add a controllable line, such as a direct-current cable, between two zones of the session."""

    new_line: Name
    """Its id."""
    first: Name = Field(alias="from")
    """One zone."""
    second: Name = Field(alias="to")
    """The other. The line is no part of a flow-based domain."""
    capacity: Amount
    """MW, in both directions."""
    loss: Annotated[float, Field(ge=0, lt=1)] = 0
    """A share of what is sent."""
    tariff: Amount = 0
    """Euros for each MWh sent."""

    def apply(self, session: Session) -> Session:
        if self.new_line in session.lines["id"]:
            raise refusal(f"the session already has a line {self.new_line!r}", "Give the new one another id")
        line = pl.DataFrame({"period": range(1, session.periods + 1)}).with_columns(
            id=pl.lit(self.new_line),
            from_zone=pl.lit(one_zone(session, self.first)),
            to_zone=pl.lit(one_zone(session, self.second)),
            capacity_forward=self.capacity,
            capacity_backward=self.capacity,
            loss=self.loss,
            tariff=self.tariff,
        )
        return session.replace(lines=pl.concat([session.lines, line], how="diagonal_relaxed"))
