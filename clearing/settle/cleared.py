"""What a design settles, and what it answers. Money is euros."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from ..arrays import MW_TOLERANCE, Floats
from ..dispatched import Dispatched
from ..market.session import Session
from ..options import RunOptions
from ..result import Summary, empty_table
from ..trades import Trades
from .scores import Scores


@dataclass(frozen=True, kw_only=True)
class Cleared:
    """A day at its clearing prices. Runs that share a dispatch differ only in the first two fields."""

    options: RunOptions
    summary: Summary  # with no figures yet
    session: Session  # as submitted
    dispatched: Dispatched
    trades: Trades
    tables: dict[str, pl.DataFrame]  # at `mcp`, without what screening dropped

    @property
    def flow(self) -> Floats:
        """MW by line and period."""
        return self.dispatched.network.flow

    @property
    def mcp(self) -> Floats:
        return self.dispatched.mcp

    @property
    def national_mcp(self) -> Floats:
        """The PUN by period; 0 where there is none."""
        national = np.zeros(self.trades.book.periods)
        national[[pun.period for pun in self.dispatched.national]] = [
            pun.price for pun in self.dispatched.national
        ]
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
    warnings: tuple[str, ...] = ()
