"""The options of a clearing. Imports nothing heavy."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Literal, Self, get_args

from clearrun.clearing.errors import InputError, InputFault

PriceRule = Literal["guarded", "fixed", "free"]
FlowBased = Literal["intuitive", "plain"]
Screen = Literal["warn", "drop", "error"]

EXCHANGE_LIMIT_SECONDS = 600.0
PUN_IMBALANCE_EUROS = (-1.0, 5.0)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Every option of `clearrun clear`, with underscores."""

    design: str = "uplift"  # `uplift`, `conventional`, or a pricing rule of one's own: `file.py:function`
    uplift_config: int = 4
    price_rule: PriceRule = "guarded"
    tso_cap: float = 1.0  # the share of a line's rent that the TSO may give up
    flow_based: FlowBased = "intuitive"
    screen: Screen = "warn"
    exact: bool = False
    price_ranges: bool = False
    time_limit: float = EXCHANGE_LIMIT_SECONDS
    gap: float | None = None  # euros; None is a ten-millionth of the welfare, or a cent with `exact`
    cold_start: bool = False  # the PUN search forgets its basis before each solve
    max_block_mw: float = 600.0
    max_portfolio_blocks: dict[str, int] = field(default_factory=lambda: {"FR": 40, "DE": 100})  # by zone

    def __post_init__(self) -> None:
        faults = [
            InputFault(problem=f"{name} cannot be {getattr(self, name)!r}", cure=f"Give {wanted}")
            for name, valid, wanted in self._checks()
            if not valid
        ]
        if faults:
            raise InputError(*faults)

    def _checks(self) -> Iterator[tuple[str, bool, str]]:
        own_rule = isinstance(self.design, str) and ".py:" in self.design
        known = self.design in ("uplift", "conventional")
        yield "design", known or own_rule, "uplift, conventional or file.py:function"
        config = self.uplift_config
        yield "uplift_config", type(config) is int and 1 <= config <= 4, "1, 2, 3 or 4"
        for name, kind in (("price_rule", PriceRule), ("flow_based", FlowBased), ("screen", Screen)):
            yield name, getattr(self, name) in get_args(kind), " or ".join(get_args(kind))
        for name in ("exact", "price_ranges", "cold_start"):
            yield name, isinstance(getattr(self, name), bool), "true or false"
        yield "tso_cap", _finite(self.tso_cap) and 0 <= self.tso_cap <= 1, "a share from 0 to 1"
        yield "time_limit", _finite(self.time_limit) and self.time_limit > 0, "seconds above 0"
        yield "gap", self.gap is None or (_finite(self.gap) and self.gap >= 0), "euros, 0 or more"
        yield "max_block_mw", _finite(self.max_block_mw) and self.max_block_mw > 0, "MW above 0"
        limits = self.max_portfolio_blocks
        counts = isinstance(limits, dict) and all(type(n) is int and n >= 0 for n in limits.values())
        yield "max_portfolio_blocks", counts, "a number of blocks for each zone, such as {FR: 40}"

    def effective(self) -> Self:
        """These settings, with those that mean nothing to the design put back to their defaults."""
        default = Settings()
        kept = self if self.design == "conventional" else replace(self, exact=default.exact)
        if self.design == "uplift":
            return kept
        return replace(
            kept, uplift_config=default.uplift_config, price_rule=default.price_rule, tso_cap=default.tso_cap
        )


def _finite(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
