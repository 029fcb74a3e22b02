"""Sets a result beside what the exchange published: prices, the PUN, block decisions and volumes."""

from dataclasses import dataclass, fields
from typing import Self

import polars as pl
from polars import col

from ..market.session import Session
from ..result import Result

CENT = 0.01 + 1e-9  # EUR/MWh: prices are published to the cent
KILOWATT = 0.001 + 1e-9  # MW: and volumes to this


@dataclass(frozen=True)
class Errors:
    """How far some figures lie from the published ones."""

    count: int = 0
    matched: int = 0  # within the precision of their publication
    total: float = 0.0
    largest: float = 0.0

    @classmethod
    def of(cls, differences: pl.Series, precision: float) -> Self:
        """From ours less theirs."""
        errors = differences.drop_nulls().abs().to_numpy()
        return cls(
            len(errors), int((errors <= precision).sum()), float(errors.sum()), float(errors.max(initial=0))
        )

    @property
    def mean(self) -> float:
        """The mean absolute error."""
        return self.total / max(self.count, 1)

    def __add__(self, other: Self) -> Self:
        sums = (self.count + other.count, self.matched + other.matched, self.total + other.total)
        return type(self)(*sums, max(self.largest, other.largest))


@dataclass(frozen=True)
class Agreement:
    """Each comparison that the session's references allow. Agreements add up over days."""

    prices: Errors = Errors()
    pun: Errors = Errors()
    blocks: Errors = Errors()  # accepted or not, whatever the ratio
    pun_orders: Errors = Errors()
    other_orders: Errors = Errors()

    def __add__(self, other: Self) -> Self:
        return type(self)(*(getattr(self, item.name) + getattr(other, item.name) for item in fields(self)))


def agreement(session: Session, result: Result) -> Agreement:
    """Prices are compared at `mcp`, before any uplift. A rebuilt day was given them, so it has none."""
    if session.rebuilt:
        return Agreement()

    def errors(published: pl.DataFrame, ours: pl.DataFrame, difference: pl.Expr, precision: float) -> Errors:
        if not published.height or not ours.height:
            return Errors()
        keys = [key for key in ("id", "zone", "period") if key in published.columns]
        both = published.join(ours, on=keys, suffix="_ours", maintain_order="left")
        return Errors.of(both.select(difference).to_series(), precision)

    awarded = session.reference_orders
    national = (
        col("id").is_in(session.orders.filter("pun")["id"].implode()) if awarded.height else pl.lit(False)
    )
    volume, decision = col("accepted_ours") - col("accepted"), (col("ratio_ours") > 0) != (col("ratio") > 0)
    return Agreement(
        prices=errors(session.reference_prices, result.prices, col("mcp") - col("price"), CENT),
        pun=errors(session.reference_pun, result.pun, col("mcp") - col("price"), CENT),
        blocks=errors(session.reference_blocks, result.blocks, decision.cast(pl.Float64), 0),
        pun_orders=errors(awarded.filter(national), result.orders, volume, KILOWATT),
        other_orders=errors(awarded.filter(~national), result.orders, volume, KILOWATT),
    )
