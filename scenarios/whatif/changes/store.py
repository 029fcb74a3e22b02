"""`store`: a new battery or pumped store in one line."""

from typing import Annotated

import polars as pl
from pydantic import Field

from ....clearing.market.session import Session
from ...spec.values import Amount, Name
from ..asset import Asset


class Store(Asset):
    """Add a store that charges and discharges up to `mw`, and ends the day as full as it starts."""

    store: Name
    """The zone."""
    hours: Annotated[float, Field(gt=0, allow_inf_nan=False)] = 2
    """Its MWh over its MW."""
    efficiency: Annotated[float, Field(gt=0, le=1)] = 0.9
    """Of a round trip."""
    cost: Amount = 0
    """EUR for each MWh discharged."""
    initial_share: Annotated[float, Field(ge=0, le=1)] = 0
    """How full it starts and ends."""

    def tables(self, session: Session, labels: dict[str, str]) -> dict[str, pl.DataFrame]:
        capacity = self.mw * self.hours
        sizes = {
            "charge": self.mw,
            "discharge": self.mw,
            "capacity": capacity,
            "initial": capacity * self.initial_share,
        }
        row = {
            "id": labels["participant"],
            **labels,
            **sizes,
            "efficiency": self.efficiency,
            "cost": self.cost,
        }
        return {"storage": pl.DataFrame([row])}
