"""The options of a clearing, as plain values. Imports nothing heavy."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from annotated_types import Ge, Gt, Le

Incomes = Literal["conditions", "costs"]
PriceRule = Literal["guarded", "fixed", "free"]
FlowBased = Literal["intuitive", "plain"]
Compensate = Literal["losses", "opportunity"]
PriceChoice = Literal["middle", "lowest", "highest"]
Screen = Literal["warn", "drop", "error"]

EXCHANGE_LIMIT_SECONDS = 600.0
BLOCK_LIMIT_MW = 600.0  # the paper's, for a session that states none
PUN_IMBALANCE_EUROS = (-1.0, 5.0)


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """What the search and a settlement read. `Settings` checks them, and knows the designs."""

    # One of `DESIGNS`, or a rule of one's own: a function or `file.py:function`. None is the session's own.
    design: str | None = None
    # A design to search the day together with, so that the two compare. A sweep of designs sets it.
    beside: str | None = None
    incomes: Incomes | None = None  # None is the design's own
    price_choice: PriceChoice = "middle"
    compensate: Compensate = "losses"
    uplift_config: Annotated[int, Ge(1), Le(4)] = 4
    price_rule: PriceRule = "guarded"
    tso_cap: Annotated[float, Ge(0), Le(1)] = 1.0  # the share of a line's rent that the TSO may give up
    flow_based: FlowBased | None = None  # None is the session's own rule
    screen: Screen = "warn"
    exact: bool = False
    price_ranges: bool = False
    time_limit: Annotated[float, Gt(0)] = EXCHANGE_LIMIT_SECONDS
    # Euros. None is a ten-millionth of the welfare, or a cent with `exact`.
    gap: Annotated[float, Ge(0)] | None = None
    cold_start: bool = False  # the PUN search forgets its basis before each solve
    max_block_mw: Annotated[float, Gt(0)] | None = None  # None is the session's own limit
    # By zone.
    max_portfolio_blocks: dict[str, Annotated[int, Ge(0)]] = field(
        default_factory=lambda: {"FR": 40, "DE": 100}
    )

    def block_limit(self, sessions_own: float | None) -> float:
        """The largest block that raises no finding, in MW."""
        return self.max_block_mw or sessions_own or BLOCK_LIMIT_MW
