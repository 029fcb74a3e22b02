"""What every kind of order provides, and the values that the kinds share.

A *part* is a row of a result's tables: an hourly order, a block, a unit's sub-order. An *owner* is one or
more parts whose money counts together. Money is euros.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import polars as pl
import scipy.sparse as sp

from ...arrays import Flags, Floats, Ints, Sparse
from ..draft import Draft
from ..program import Program
from ..rules import DispatchRules

ACCEPTED_RATIO = 1e-9
LABELS = ("id", "zone", "side", "participant", "owner", "technology")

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

    def spread(self, node: Ints, span: Ints) -> Sparse:
        """A row for each first `node`, which takes the mean over the `span` nodes from it."""
        ends = np.r_[0, np.cumsum(span)]
        covered = np.repeat(node - ends[:-1], span) + np.arange(ends[-1])
        return sp.csr_array((np.repeat(1 / span, span), covered, ends), shape=(len(node), self.nodes))

    def zone_names(self, zone: Ints) -> pl.Series:
        return pl.Series("zone", self.zones, pl.String).gather(zone)


@dataclass(frozen=True, kw_only=True)
class Acceptance:
    """What runs."""

    ratio: Floats  # by block
    output: Floats  # MW by sub-order
    on: Flags  # by unit
    charged: Floats = field(default_factory=lambda: np.zeros(0))  # MW by store and period
    discharged: Floats = field(default_factory=lambda: np.zeros(0))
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
    bids: Floats  # its accepted sales at its own prices, less its purchases


class OrderKind(Protocol):
    """Arrays by owner hold every owner, the rejected ones too."""

    def add_rows(self, draft: Draft, rules: DispatchRules) -> None:
        """Its variables, with their supply and cost, and the rows that limit them."""

    def owners(self) -> pl.DataFrame:
        """By owner: `kind` (the session table that has its id), and `LABELS`."""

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
