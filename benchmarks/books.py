"""The session folders that the benchmark times."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import polars as pl

from clearing.market.build import make_session
from clearing.market.read import read_session
from clearing.market.session import Session
from clearing.market.write import write_session
from scenarios.generators import generate

UNLIMITED_LINE_MW = 2000.0  # the capacity that a flow-based line gets as a plain ATC line


@dataclass(frozen=True, kw_only=True)
class Day:
    """One day to measure: a given folder, or a seed of the preset `artificial`. Writes folders on demand."""

    scratch: Path
    seed: int
    scale: float
    given: Path | None = None

    @property
    def label(self) -> str:
        return self.given.name if self.given else f"seed {self.seed}"

    def folder(self) -> Path:
        return self.given or self.generated()

    def generated(self, **parameters: Any) -> Path:
        """A synthetic day, even where a folder is given: that has no larger or finer twin."""
        name = "-".join(["generated", *parameters])
        return self._written(name, lambda: generate("artificial", self.seed, scale=self.scale, **parameters))

    def of_2026(self, share: float = 1.0) -> Path:
        """A synthetic day of the preset `europe-2026`. Successive seeds fall 37 days apart."""
        date, scale = dt.date(2026, 1, 1) + dt.timedelta(days=37 * self.seed % 365), self.scale * share
        return self._written(
            f"2026-{share}", lambda: generate("europe-2026", self.seed, date=date, scale=scale)
        )

    def reduced(self, reduce: Callable[[Session], Session]) -> Path:
        return self._written(reduce.__name__, lambda: reduce(read_session(self.folder())))

    def _written(self, name: str, make: Callable[[], Session]) -> Path:
        folder = self.scratch / f"seed-{self.seed}-{name}"
        if not folder.exists():
            write_session(make(), folder)
        return folder


def without_pun(session: Session) -> Session:
    """PUN orders become ordinary ones."""
    return replace(session, orders=session.orders.with_columns(pun=False))


def steps_and_atc(session: Session) -> Session:
    """Hourly orders alone, each a step at its middle price, on lines with capacities and nothing else."""
    middle = (pl.col("price") + pl.coalesce("price_end", "price")) / 2
    capacities = pl.col("capacity_forward", "capacity_backward").fill_null(UNLIMITED_LINE_MW).clip(0)
    return make_session(
        orders=session.orders.select("id", "zone", "period", "side", "quantity", middle),
        zones=session.zones.select("zone"),
        lines=session.lines.select("id", "from_zone", "to_zone", "period", capacities),
        periods=session.periods,
        period_minutes=session.period_minutes,
        price_min=session.price_min,
        price_max=session.price_max,
        synthetic=session.synthetic,
    )
