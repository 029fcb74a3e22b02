"""What a clearing returns: a summary and tables, with no solver object, so that it can cross Ray."""

from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, Literal

import polars as pl

from .overview import PrintsOverview, counted

Status = Literal["optimal", "finished", "time_limit", "infeasible", "no_settlement", "error"]
ENDED = ("optimal", "finished")  # by the search's own rule, with a proof or without
SETTLED = (*ENDED, "time_limit")

# The solver's default gap, with room for rounding: a share of the welfare, and at least a cent.
USUAL_GAP_SHARE, USUAL_GAP_EUROS = 1.001e-7, 0.01001

RENT_CAUSES = (
    "capacity",
    "branch",
    "line_ramp",
    "set_ramp",
    "position_ramp",
    "price_limit",
    "lta",
    "position_limit",
    "set_limit",
)

_TEXT, _PERIOD, _NUMBER, _FLAG = pl.String(), pl.Int32(), pl.Float64(), pl.Boolean()


def _numbers(*names: str) -> dict[str, pl.DataType]:
    return dict.fromkeys(names, _NUMBER)


# Uplifts are EUR/MWh: a positive one contributes, a negative one compensates. An order with nothing
# accepted has uplift 0 and no settlement price.
SCHEMAS: dict[str, dict[str, pl.DataType]] = {
    # By zone, then period. `mcp` is `dual` clipped to the price limits. Volumes are MW, over all order
    # kinds. `curtailed` is the unaccepted MW of hourly purchases at the cap and of hourly sales at the
    # floor (a unit's aside), plus that of PUN bids above the PUN.
    # With `price_ranges`, `mcp_low` and `mcp_high` follow.
    "prices": {
        "zone": _TEXT,
        "period": _PERIOD,
        **_numbers("mcp", "price", "net_position", "bought", "sold", "curtailed", "dual"),
    },
    # In the order of the session's rows. A PUN order settles at the final PUN plus the PUN uplift.
    "orders": {"id": _TEXT, **_numbers("accepted", "uplift", "settlement_price")},
    # In order of first appearance. `surplus` is the block's own at its accepted ratio, at `mcp`.
    "blocks": {"id": _TEXT, **_numbers("ratio", "uplift", "settlement_price", "surplus"), "status": _TEXT},
    "flexible": {"id": _TEXT, "period": _PERIOD, **_numbers("uplift", "settlement_price"), "status": _TEXT},
    # `active` is false for a unit that is switched off, though its stop orders may still run. An active
    # unit may have no output. `income` is at `mcp`. `required_income` is 0 with no income to meet.
    "units": {
        "id": _TEXT,
        "active": _FLAG,
        **_numbers("energy", "income", "required_income"),
        "status": _TEXT,
    },
    # By store, then period. `charged` and `discharged` are MW, and `level` is MWh at the period's end.
    # `held` is charging or discharging where the store had to be kept from doing both, and else null.
    "storage": {"id": _TEXT, "period": _PERIOD, **_numbers("charged", "discharged", "level"), "held": _TEXT},
    # By line, then period. `lta_flow` is the signed MW that go on the line's long-term allocation, and
    # `lta_share` the share of its region's allocations that is in use. The branches keep the rest.
    "flows": {
        "id": _TEXT,
        "period": _PERIOD,
        **_numbers("flow", "rent", "tso_contribution", *(f"rent_{cause}" for cause in RENT_CAUSES)),
        **_numbers("lta_flow", "lta_share"),
    },
    # A row for each period with a PUN order of some quantity.
    "pun": {"period": _PERIOD, **_numbers("mcp", "price", "uplift", "imbalance"), "search": _TEXT},
    # Euros to the order `id` of the session's `table`, or from it if negative. Rejected orders may have rows.
    # The `uplift` columns are these per accepted MWh. The levy has no rows.
    "payments": {"table": _TEXT, "id": _TEXT, "payment": _NUMBER, "reason": _TEXT},
    # By zone and kind of owner, which is the session table that has its id. The network's row has no zone.
    "scorecard": {
        "zone": _TEXT,
        "kind": _TEXT,
        **_numbers("make_whole", "uncovered_losses", "lost_opportunity"),
    },
    # Who ends up with the welfare. `income` is sales less purchases at the final prices, and `surplus` is
    # after side payments and the levy, at true values. With the kinds `exchanges` and `network` it adds up to
    # `true_welfare`.
    "surplus": {
        **dict.fromkeys(("participant", "zone", "technology", "kind", "side"), _TEXT),
        **_numbers("bought", "sold", "income", "compensated", "contributed", "levy"),
        **_numbers("surplus", "surplus_at_declared_cost"),
        "owner": _TEXT,  # the participant's company, or else the participant
    },
    # `table` is blocks or units. A dropped unit's sub-orders are dropped with it.
    "screened": {"id": _TEXT, "rule": _TEXT, "finding": _TEXT, "dropped": _FLAG, "table": _TEXT},
    # The binding network constraints. `kind` and `direction` are those of `formulation/network/limits`.
    # `shadow_price` (EUR/MWh, 0 or more) is the welfare of one MWh more room, from the same solution as
    # `dual`. A lossy line that is held to one direction has a `capacity` row with limit 0 for the other.
    # Every patched branch is listed, binding or not.
    "constraints": {
        "kind": _TEXT,
        "id": _TEXT,
        "period": _PERIOD,
        "direction": _TEXT,
        **_numbers("limit", "shadow_price"),
    },
    # A row for each time that the best valid result or the bound improved, and one for the end. `welfare` is
    # what the run maximises, and null until there is a valid result.
    "progress": _numbers("seconds", "welfare", "bound"),
}


def empty_table(name: str) -> pl.DataFrame:
    """The result table `name`, with no rows."""
    return pl.DataFrame(schema=SCHEMAS[name])


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The keys of `summary.json`. Money is in euros. A figure is None where there is no result."""

    status: Status
    design: str
    settings: dict[str, Any]
    synthetic: bool = False
    rebuilt: bool = False  # from published results
    error: str | None = None  # why there is no result, such as the constraints in conflict

    welfare: float | None = None  # less tariffs and the fixed terms of active scalable units
    welfare_at_declared_cost: float | None = None
    # The two above are at the bids, which the auction maximises. These are at the true prices and terms.
    true_welfare: float | None = None
    true_welfare_at_declared_cost: float | None = None
    gap: float | None = None  # the most that a longer search could add, at the same PUN volumes and patches
    asked_gap: float | None = None  # the setting `gap`, or its default on this day
    bound: float | None = None  # no result of this design has more welfare
    shortfall: float | None = None  # `bound` less the welfare: `gap` plus `coupling_cost`
    coupling_cost: float | None = None  # the part of `shortfall` that the PUN and the patches account for
    paired: bool = False  # searched `beside` another design: the optimum is not below the conventional
    proven: bool = False  # `exact` proved that no valid selection is better by more than the gap
    volume: float | None = None  # MWh sold
    buyer_price: float | None = None  # payments per MWh bought; None if nothing is bought
    payments: float | None = None  # what buyers pay, side payments and the levy included
    revenue: float | None = None  # what sellers get, side payments included
    side_payments: float | None = None  # the sum of all compensations
    levy: float | None = None  # raised on the MWh bought, outside the auction; negative for a surplus
    # The scorecard: at the final prices and at declared cost.
    make_whole: float | None = None  # the owners' losses before payments
    uncovered_losses: float | None = None  # and after them
    lost_opportunity: float | None = None  # the network's included; None too where that has no bound
    choices_cut_short: bool = False  # time ran out in a search for a best choice, so it may be larger
    congestion_rent: float | None = None  # at mcp
    tso_contribution: float | None = None
    max_uplift: float | None = None  # xi: the largest contribution per MWh, of an order or a TSO
    max_uplift_received: float | None = None  # the largest compensation per MWh
    max_price_move: float | None = None  # the largest |price - mcp|, EUR/MWh
    # Against true prices, at mcp (PUN orders at the PUN's mcp); then what settlement adds to each.
    buyer_surplus: float | None = None
    seller_surplus: float | None = None
    buyer_surplus_change: float | None = None
    seller_surplus_change: float | None = None

    pab: int | None = None  # blocks and flexible orders
    prb: int | None = None
    pamic: int | None = None
    prmic: int | None = None
    removed: int = 0  # orders that the conventional design switched off for a loss, and left off
    # Periods in which no national price could hold, so that PUN orders were cleared at their zones' prices.
    zonal_pun_periods: list[int] = field(default_factory=list)
    pun_iterations: int = 0
    pun_simplex_iterations: int = 0
    solves: int = 0

    seconds: float = 0.0
    first_valid_seconds: float | None = None
    step_seconds: dict[str, float] = field(default_factory=dict)
    audit: Literal["passed", "failed"] | None = None  # None where there is nothing to audit
    warnings: list[str] = field(default_factory=list)  # a failed audit's findings are among them
    versions: dict[str, str] = field(default_factory=dict)
    input_hash: str | None = None  # of the session's content, where it is known

    @property
    def misstated(self) -> bool:
        """Whether the accepted bids are worth something else than they say."""
        return abs((self.true_welfare or 0) - (self.welfare or 0)) >= 0.005


def usual_gap(bound: float | None) -> float:
    """The most euros that an `optimal` result may leave open."""
    return max(USUAL_GAP_SHARE * abs(bound or 0), USUAL_GAP_EUROS)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(PrintsOverview):
    """A cleared session. `SCHEMAS` describes the tables; they are empty where there is no result."""

    summary: Summary
    prices: pl.DataFrame = field(default_factory=partial(empty_table, "prices"))
    orders: pl.DataFrame = field(default_factory=partial(empty_table, "orders"))
    blocks: pl.DataFrame = field(default_factory=partial(empty_table, "blocks"))
    flexible: pl.DataFrame = field(default_factory=partial(empty_table, "flexible"))
    units: pl.DataFrame = field(default_factory=partial(empty_table, "units"))
    flows: pl.DataFrame = field(default_factory=partial(empty_table, "flows"))
    pun: pl.DataFrame = field(default_factory=partial(empty_table, "pun"))
    payments: pl.DataFrame = field(default_factory=partial(empty_table, "payments"))
    scorecard: pl.DataFrame = field(default_factory=partial(empty_table, "scorecard"))
    surplus: pl.DataFrame = field(default_factory=partial(empty_table, "surplus"))
    screened: pl.DataFrame = field(default_factory=partial(empty_table, "screened"))
    constraints: pl.DataFrame = field(default_factory=partial(empty_table, "constraints"))
    progress: pl.DataFrame = field(default_factory=partial(empty_table, "progress"))
    storage: pl.DataFrame = field(default_factory=partial(empty_table, "storage"))

    @property
    def good(self) -> bool:
        """Whether there is a settled result that passed its audit."""
        return self.summary.status in SETTLED and self.summary.audit == "passed"

    def tables(self) -> dict[str, pl.DataFrame]:
        """Every table by name, the empty ones too."""
        return {item.name: getattr(self, item.name) for item in fields(self) if item.name != "summary"}

    def _overview(self) -> tuple[str, dict[str, str]]:
        summary, prices = self.summary, self.prices["price"].to_numpy()
        audit = f", audit {summary.audit}" if summary.audit else ""
        kind = "synthetic " * summary.synthetic + "rebuilt " * summary.rebuilt
        title = f"Result of the {summary.design} design{f', on a {kind}day' * bool(kind)}"
        rows = {
            "status": f"{summary.status}{', proven' * summary.proven}{audit}",
            "error": summary.error or "",
        }
        if summary.welfare is not None and len(prices):
            short = (summary.shortfall or 0) - (summary.coupling_cost or 0)
            given = " at the same PUN volumes and patches" * bool(summary.coupling_cost)
            losing = (summary.pab or 0) + (summary.pamic or 0)
            left_out = (summary.prb or 0) + (summary.prmic or 0)
            rows |= {
                "welfare": f"{summary.welfare:z,.2f} €",
                "true welfare": f"{summary.true_welfare:z,.2f} €" if summary.misstated else "",
                "gap": f"a better result could add {short:,.2f} € at most{given}" * (short >= 0.005),
                "volume": f"{summary.volume:,.1f} MWh",
                "prices": f"{prices.min():z,.2f} to {prices.max():z,.2f} €/MWh, mean {prices.mean():z,.2f}",
                "side payments": f"{summary.side_payments:,.2f} €" if summary.side_payments else "",
                "paradoxes": f"{losing} accepted at a loss, {left_out} rejected in the money",
            }
        if summary.warnings:
            rows["warnings"] = f"{counted(len(summary.warnings), 'warning')} in .summary.warnings"
        rows["tables"] = ", ".join(name for name, table in self.tables().items() if table.height)
        return title, rows
