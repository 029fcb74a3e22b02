"""What a design settles, and what it answers. Money is euros."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import polars as pl

from clearrun.clearing.arrays import MW_TOLERANCE, Floats
from clearrun.clearing.clock import Clock
from clearrun.clearing.market.session import Session
from clearrun.clearing.result import Summary, empty_table
from clearrun.clearing.settings import Settings
from clearrun.clearing.search.state import Auction, PricedDispatch
from clearrun.clearing.settle.scores import Scores
from clearrun.clearing.trades import Trades

_Found = TypeVar("_Found")


@dataclass(frozen=True, kw_only=True)
class Cleared:
    """A day at its clearing prices. Runs that share a dispatch differ only in the first three fields."""

    settings: Settings
    clock: Clock
    summary: Summary  # with no figures yet
    session: Session  # as submitted
    auction: Auction
    priced: PricedDispatch
    trades: Trades
    flow: Floats  # MW by line and period
    tables: dict[str, pl.DataFrame]  # at `mcp`, without what screening dropped
    found: dict[str, tuple[Any, float, list[str]]] = field(default_factory=dict)  # see `once`

    def once(self, name: str, find: Callable[["Cleared"], _Found], step: str) -> _Found:
        """`find(self)`, done once for all runs that share the day. Each is charged its time, under `step`."""
        clock = self.clock
        if name in self.found:
            clock.add(step, self.found[name][1])
            clock.warnings += self.found[name][2]
        else:
            began, warned = clock.elapsed, len(clock.warnings)
            self.found[name] = find(self), clock.elapsed - began, clock.warnings[warned:]
        value: _Found = self.found[name][0]
        return value

    @property
    def mcp(self) -> Floats:
        return self.priced.mcp

    @property
    def national_mcp(self) -> Floats:
        """The PUN by period; 0 where there is none."""
        national = np.zeros(self.trades.book.periods)
        national[[pun.period for pun in self.priced.national]] = [pun.price for pun in self.priced.national]
        return national

    @property
    def pun_energy(self) -> Floats:
        """MWh that PUN orders buy, by zone and period."""
        trades = self.trades
        sold = trades.pun[trades.parts.owner] @ trades.parts.energy
        return np.asarray(0.0 - sold).reshape(-1, trades.book.periods)

    def mean_national(self, price: Floats) -> Floats:
        """The PUN as the weighted mean of these prices. A period with no PUN volume keeps its own."""
        energy = self.pun_energy
        paid, total = (energy * price.reshape(energy.shape)).sum(axis=0), energy.sum(axis=0)
        traded = total > MW_TOLERANCE * self.session.hours
        return np.asarray(np.divide(paid, total, out=self.national_mcp, where=traded))

    def at_mcp(self) -> "Settlement":
        return Settlement(price=self.mcp, national=self.national_mcp)


@dataclass(frozen=True, kw_only=True)
class Settlement:
    """Final prices, and payments: to the owner, or from it if negative."""

    price: Floats  # by node
    national: Floats  # by period
    payments: pl.DataFrame = field(default_factory=lambda: empty_table("payments"))
    # The same payments by payee. One to an owner is spread over all its accepted energy.
    to_parts: Floats | float = 0.0
    to_owners: Floats | float = 0.0
    scores: Scores | None = None  # at these prices, if the design has needed them
    tso_gives: bool = False  # whether a spread that narrows is the TSO's contribution
