"""What the one-line assets share. A sweep reports the revenue of each."""

from abc import abstractmethod
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np
import polars as pl
from pydantic import BeforeValidator, Field

from ...clearing.market.session import Session
from ...clearing.tabular.faults import refusal
from ..spec.values import Amount, Name, Number, as_number
from . import profiles
from .change import Change
from .names import named, one_zone
from .profiles import Floats

_Share = Annotated[float, Field(ge=0, le=1)]


def _profile(value: object) -> object:
    return [value] if isinstance(as_number(value), int | float) else value


class Asset(Change):
    """Something new in a zone, which is the value of the change's own key. It is a participant by itself."""

    mw: Amount
    """Its size."""
    name: Name | None = None
    """Its name as a participant. By default its kind and zone, such as `solar-DE`."""
    technology: Name | None = None
    """By default its kind."""

    @abstractmethod
    def tables(self, session: Session, labels: dict[str, str]) -> dict[str, pl.DataFrame]:
        """The rows that it adds, by table. `labels` are its zone, participant and technology."""

    def described(self) -> dict[str, Any]:
        """Its columns in a sweep's table of assets."""
        zone = getattr(self, self.key())
        name, technology = self.name or f"{self.key()}-{zone}", self.technology or self.key()
        return {"asset": name, "technology": technology, "zone": zone, "mw": self.mw}

    def apply(self, session: Session) -> Session:
        own = self.described()
        labels = {
            "zone": one_zone(session, own["zone"]),
            "participant": own["asset"],
            "technology": own["technology"],
        }
        owners = (session.orders, session.blocks, session.flexible, session.storage)
        if any(own["asset"] in table["participant"] for table in owners):
            raise refusal(
                f"the session already has a participant {own['asset']!r}", "Give the asset a `name`"
            )
        added = self.tables(session, labels) if self.mw else {}
        joined = {
            key: pl.concat([getattr(session, key), rows], how="diagonal_relaxed")
            for key, rows in added.items()
        }
        return session.replace(**joined)


class Generator(Asset):
    """An asset that offers its output in each period at one price."""

    path_key: ClassVar[str] = "profile"

    price: Number = 0
    """Its bid, EUR/MWh. It stops where the market price is lower."""
    profile: (
        Annotated[Annotated[list[_Share], Field(min_length=1)] | str, BeforeValidator(_profile)] | None
    ) = None
    """Its output as a share of `mw`, averaged into the periods: one share, a day's list, or a CSV file
    with a column `share`. A list is spread from midnight to midnight on the wall clock, unless it is as
    long as the session. For many days, add a column `time`: each step's start, in Central European time
    unless it has an offset."""
    installed: Annotated[float, Field(gt=0)] | None = None
    """Instead of a profile: follow the zone's own offers of this technology, which come from this many MW."""

    def usual_shares(self, session: Session) -> Floats:
        """Its profile where none is given."""
        return np.ones(session.periods)

    def tables(self, session: Session, labels: dict[str, str]) -> dict[str, pl.DataFrame]:
        orders = pl.DataFrame(
            {
                "period": range(1, session.periods + 1),
                "quantity": (self.mw * self._shares(session, labels)).round(6),
            }
        )
        ids = pl.lit(f"{labels['participant']}:") + pl.col("period").cast(pl.String)
        texts = {key: pl.lit(value) for key, value in {"side": "sell", **labels}.items()}
        return {
            "orders": orders.filter(pl.col("quantity") > 0).with_columns(id=ids, price=self.price, **texts)
        }

    def _shares(self, session: Session, labels: dict[str, str]) -> Floats:
        if self.profile is not None and self.installed:
            raise refusal("the asset has both `profile` and `installed`", "Keep one")
        if isinstance(self.profile, str):
            return profiles.from_file(session, Path(self.profile))
        if self.profile:
            return profiles.from_values(session, self.profile)
        return _offered(session, labels) / self.installed if self.installed else self.usual_shares(session)


def _offered(session: Session, labels: dict[str, str]) -> Floats:
    """The MW by period that a zone's orders of a technology offer, those of added assets aside."""
    added = pl.col("id").str.starts_with(pl.col("participant") + ":").fill_null(False)
    sales = session.orders.filter(~added, zone=labels["zone"], side="sell")
    named(f"sales in {labels['zone']} of technology", [labels["technology"]], sales["technology"])
    sales = sales.filter(technology=labels["technology"])
    covered = sales.select("quantity", period=pl.int_ranges("period", pl.col("period") + pl.col("span")))
    rows = covered.explode("period")
    return np.bincount(rows["period"] - 1, rows["quantity"], session.periods).astype(float)
