"""The frozen results that the steps of a search pass on."""

from dataclasses import dataclass

from ..arrays import Floats
from ..dispatched import NationalPrice, Standing
from ..formulation.orders.kind import Acceptance
from .coupling.pun import Holds
from .coupling.pun_period import is_balanced
from .pricing.margins import Margins
from .pricing.supporting import Prices
from .problem.welfare import Bounds, Point


@dataclass(frozen=True, kw_only=True)
class Dispatch:
    """An optimum with fixed binaries that the patches and the PUN search have nothing more to say on."""

    point: Point
    bounds: Bounds
    holds: Holds
    welfare: float  # with PUN demand at its own bids


@dataclass(frozen=True, kw_only=True)
class PricedDispatch:
    """A dispatch with its ties broken and its prices found: the paper's pure market solution."""

    dispatch: Dispatch
    values: Floats  # by column
    prices: Prices
    margins: Margins
    state: Acceptance
    standing: Standing
    national: tuple[NationalPrice, ...]
    unintuitive: list[int]  # periods

    @property
    def mcp(self) -> Floats:
        return self.prices.mcp

    @property
    def duals(self) -> Floats:
        """By node: `mcp` before it was clipped."""
        return self.prices.duals[: len(self.mcp)]

    @property
    def welfare(self) -> float:
        return self.dispatch.welfare

    @property
    def unbalanced(self) -> list[int]:
        """The periods whose PUN imbalance is out of tolerance."""
        return [pun.period for pun in self.national if not is_balanced(pun.imbalance)]

    @property
    def valid(self) -> bool:
        """As a uniform-price result: no order loses, and every PUN balances."""
        return not self.standing.loss.any() and not self.unbalanced
