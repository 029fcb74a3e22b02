"""`line`: other capacities, losses, tariffs or ramps on a line."""

from typing import Annotated, Self

import polars as pl
from pydantic import Field, model_validator

from clearrun.clearing.market.build import rebuild
from clearrun.clearing.market.session import Session
from clearrun.clearing.tabular.faults import refusal
from clearrun.scenarios.spec.values import Amount, Factor, Names, Number, WholeNumbers
from clearrun.scenarios.whatif.change import Change, require_known, where

_VALUES = ("capacity", "capacity_forward", "capacity_backward", "loss", "tariff", "ramp_up", "ramp_down")


class Line(Change):
    """Set values of some lines, or multiply their capacities by a factor."""

    line: Names
    by: Factor | None = None
    period: WholeNumbers | None = None
    """The periods in which a line changes; all by default."""
    capacity: Amount | None = None
    """MW, in both directions."""
    capacity_forward: Number | None = None
    capacity_backward: Number | None = None
    loss: Annotated[float, Field(ge=0, lt=1)] | None = None
    tariff: Amount | None = None
    ramp_up: Amount | None = None
    ramp_down: Amount | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        given = self.model_fields_set
        if not given & {"by", *_VALUES}:
            raise ValueError(f"Say what changes: by, {', '.join(_VALUES)}")
        ways = ({"by"}, {"capacity"}, {"capacity_forward", "capacity_backward"})
        if sum(bool(given & way) for way in ways) > 1:
            raise ValueError("Change the capacity in one way: by, capacity, or a capacity for each direction")
        return self

    def apply(self, session: Session) -> Session:
        require_known("line", self.line, session.lines["id"])
        rows = pl.col("id").is_in(self.line)
        if self.period:
            rows &= pl.col("period").is_in(self.period)
        chosen = session.lines.filter(rows)
        if chosen.is_empty():
            raise refusal(f"the session has only {session.periods} periods", "Name some of those")
        capacities = ("capacity_forward", "capacity_backward")
        values = {key: value for key in _VALUES if (value := getattr(self, key)) is not None}
        if "capacity" in values:
            values |= dict.fromkeys(capacities, values.pop("capacity"))
        if self.by == 0:
            values |= dict.fromkeys(capacities, 0.0)
        changed = {key: pl.lit(value) for key, value in values.items()}
        if self.by:
            unlimited = chosen.filter(pl.all_horizontal(pl.col(capacities).is_null()))["id"]
            if len(unlimited):
                raise refusal(f"{unlimited[0]} has no capacity to multiply", "Give `capacity` in MW instead")
            changed |= {column: pl.col(column) * self.by for column in capacities}
        # An outage does not wait for the line's ramps.
        cut = rows & (pl.col("capacity_forward") == 0) & (pl.col("capacity_backward") == 0)
        no_ramps = dict.fromkeys(("ramp_up", "ramp_down"), pl.lit(None, pl.Float64))
        lines = session.lines.with_columns(where(rows, changed)).with_columns(where(cut, no_ramps))
        return rebuild(session, lines=lines)
