"""The figures of `clearrun validate`."""

from dataclasses import dataclass, field
from typing import Any

from polars import col

from ...clearing.market.session import Session
from ...clearing.output.references import CENT, Agreement, agreement
from ...clearing.result import Result


@dataclass(kw_only=True)
class PriceScore:
    """How some days' results compare with the published ones."""

    market: str
    given: str  # the results of the real auction that went into the runs
    design: str
    days: int = 0
    failed: int = 0  # days with no result, or with a failed audit
    agreement: Agreement = field(default_factory=Agreement)
    in_range: int = 0  # prices within a cent of the range from `mcp_low` to `mcp_high`
    side_payments: float = 0.0  # euros
    max_uplift: float = 0.0
    outside: dict[str, list[int]] = field(default_factory=dict)  # by day, periods with a price out of range

    def add(self, day: str, session: Session, result: Result) -> None:
        """Count one more day."""
        self.days += 1
        self.failed += not result.good
        if not result.prices.height:
            return
        rows = session.reference_prices.rename({"price": "published"}).join(
            result.prices, on=["zone", "period"]
        )
        outside = rows.filter(~col("published").is_between(col("mcp_low") - CENT, col("mcp_high") + CENT))
        if outside.height:
            self.outside[day] = sorted(set(outside["period"]))
        self.in_range += rows.height - outside.height
        self.agreement += agreement(session, result)
        self.side_payments += result.summary.side_payments or 0.0
        self.max_uplift = max(self.max_uplift, result.summary.max_uplift or 0.0)

    def figures(self) -> dict[str, Any]:
        """As `--json` prints them. Errors are absolute, in EUR/MWh."""
        found = self.agreement
        return {
            **{key: value for key, value in vars(self).items() if key != "agreement"},
            "prices": found.prices.count,
            "matched": found.prices.matched,
            "mean_error": found.prices.mean,
            "max_error": found.prices.largest,
            "blocks": found.blocks.count,
            "blocks_agreeing": found.blocks.matched,
            "pun_prices": found.pun.count,
            "pun_matched": found.pun.matched,
            "pun_mean_error": found.pun.mean,
            "pun_max_error": found.pun.largest,
            "pun_orders": found.pun_orders.count,
            "pun_orders_exact": found.pun_orders.matched,
            "other_orders": found.other_orders.count,
            "other_orders_exact": found.other_orders.matched,
        }


@dataclass(frozen=True, kw_only=True)
class WelfareScore:
    """An instance's exact conventional welfare beside the known optimum, in euros."""

    instance: str
    welfare: float | None
    known: float | None
    proven: bool
    failed: bool
    seconds: float
