"""What every kind of order provides, and the values that the kinds share.

A *part* is a row of a result's tables: an hourly order, a block, a unit's sub-order. An *owner* is one or
more parts whose money counts together. Money is euros.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import polars as pl

from clearrun.clearing.arrays import Flags, Floats, Ints, Sparse
from clearrun.clearing.formulation.program import Program

ACCEPTED_RATIO = 1e-9
OWNER_COLUMNS = ("kind", "id", "zone", "participant")

Solve = Callable[[Program, Flags], Floats]  # the best point of a program, with these columns whole


@dataclass(frozen=True, kw_only=True)
class Day:
    zones: list[str]
    periods: int
    hours: float
    floor: float
    cap: float

    @property
    def nodes(self) -> int:
        return len(self.zones) * self.periods

    def zone_names(self, zone: Ints) -> pl.Series:
        return pl.Series("zone", self.zones, pl.String).gather(zone)


@dataclass(frozen=True, kw_only=True)
class Acceptance:
    """What runs."""

    ratio: Floats  # by block
    output: Floats  # MW by sub-order
    on: Flags  # by unit
    hourly: Floats = field(default_factory=lambda: np.zeros(0))  # MW by order, once read off the curves


@dataclass(frozen=True)
class Quote:
    """The prices that orders are judged at."""

    zonal: Floats  # by node
    national: Floats  # by period: the PUN


@dataclass(frozen=True, kw_only=True)
class Parts:
    owner: Ints
    place: Ints  # in the session's orders, or among the book's blocks or stores
    energy: Sparse  # MWh by part and node: positive if sold, negative if bought


class OrderKind(Protocol):
    """Arrays by owner hold every owner, the rejected ones too."""

    def owners(self) -> pl.DataFrame:
        """`OWNER_COLUMNS`. `kind` is the session table that has the id."""

    def part_names(self) -> pl.DataFrame:
        """By part: the `table` that has it, and its `id`."""

    def trades(self, state: Acceptance) -> Parts: ...

    def cost(self, state: Acceptance, declared: bool) -> Floats:
        """By owner: its accepted sales at its own prices, less its purchases; or what it says they cost."""

    def best_profit(self, quote: Quote, solve: Solve) -> Floats:
        """By owner: the most that it could earn at these prices, at declared cost, within its own terms."""


def sides(table: pl.DataFrame) -> Floats:
    """+1 sells, -1 buys."""
    return np.where((table["side"] == "sell").to_numpy(), 1.0, -1.0)


SIGNATURE = ["sum_0", "sum_1", "sum_2"]


def signature() -> list[pl.Expr]:
    """Sums that tell groups of orders apart. Integers, since float sums depend on the order of rows."""
    parts = (pl.col("quantity"), pl.col("price"), pl.col("quantity") * pl.col("period"))
    return [
        (part * 1000).cast(pl.Int64).sum().alias(name) for name, part in zip(SIGNATURE, parts, strict=True)
    ]
