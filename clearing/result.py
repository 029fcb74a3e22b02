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


# `Result` says what the columns mean.
SCHEMAS: dict[str, dict[str, pl.DataType]] = {
    "prices": {
        "zone": _TEXT,
        "period": _PERIOD,
        **_numbers("mcp", "price", "net_position", "bought", "sold", "curtailed", "dual"),
    },
    "orders": {"id": _TEXT, **_numbers("accepted", "uplift", "settlement_price")},
    "blocks": {"id": _TEXT, **_numbers("ratio", "uplift", "settlement_price", "surplus"), "status": _TEXT},
    "flexible": {"id": _TEXT, "period": _PERIOD, **_numbers("uplift", "settlement_price"), "status": _TEXT},
    "units": {
        "id": _TEXT,
        "active": _FLAG,
        **_numbers("energy", "income", "required_income"),
        "status": _TEXT,
    },
    "storage": {"id": _TEXT, "period": _PERIOD, **_numbers("charged", "discharged", "level"), "held": _TEXT},
    "flows": {
        "id": _TEXT,
        "period": _PERIOD,
        **_numbers("flow", "rent", "tso_contribution", *(f"rent_{cause}" for cause in RENT_CAUSES)),
        **_numbers("lta_flow", "lta_share"),
    },
    "pun": {"period": _PERIOD, **_numbers("mcp", "price", "uplift", "imbalance"), "search": _TEXT},
    "payments": {"table": _TEXT, "id": _TEXT, "payment": _NUMBER, "reason": _TEXT},
    "scorecard": {
        "zone": _TEXT,
        "kind": _TEXT,
        **_numbers("make_whole", "uncovered_losses", "lost_opportunity"),
    },
    "surplus": {
        **dict.fromkeys(("participant", "zone", "technology", "kind", "side"), _TEXT),
        **_numbers("bought", "sold", "income", "compensated", "contributed", "levy"),
        **_numbers("surplus", "surplus_at_declared_cost"),
        "owner": _TEXT,
    },
    "screened": {"id": _TEXT, "rule": _TEXT, "finding": _TEXT, "dropped": _FLAG, "table": _TEXT},
    "constraints": {
        "kind": _TEXT,
        "id": _TEXT,
        "period": _PERIOD,
        "direction": _TEXT,
        **_numbers("limit", "shadow_price"),
    },
    "progress": _numbers("seconds", "welfare", "bound"),
}


def empty_table(name: str) -> pl.DataFrame:
    """The result table `name`, with no rows."""
    return pl.DataFrame(schema=SCHEMAS[name])


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The keys of `summary.json`. Money is in euros. A figure is None where there is no result.

    status: `optimal`: at the same PUN volumes and patches, no result is better by more than a
        ten-millionth of the welfare. `finished`: the search ended by its own rule, with a larger `gap`.
        `time_limit`: the best result found in time. `no_settlement`: a loss that the design cannot cover,
        so prices are `mcp`, with no uplifts. Or `infeasible`, or `error`.
    design, settings: The design's name, and every option, with underscores.
    synthetic, rebuilt: Whether the session was generated, and whether it was rebuilt from published
        results.
    error: Why there is no result, such as the constraints in conflict.
    welfare: The value of accepted purchases, less the cost of accepted sales, tariffs and the fixed terms
        of active scalable units.
    welfare_at_declared_cost: The same, with each running unit charged its required income where that
        exceeds its accepted bids.
    true_welfare, true_welfare_at_declared_cost: Those two at the true prices and terms, and not at the
        bids.
    gap: The most welfare that a longer search could add, at the same PUN volumes and patches.
    asked_gap: The setting `gap`, or its default on this day.
    bound: No result of this design has more welfare. With incomes as `costs`, it and `gap` refer to
        `welfare_at_declared_cost`.
    shortfall: `bound` less the welfare that the run maximises, which is `gap` plus `coupling_cost`. It is
        no shortage of power.
    coupling_cost: The part of `shortfall` that the PUN and the patches account for.
    paired: Whether it was searched `beside` another design, so that the optimum is not below the
        conventional result.
    proven: Whether `exact` proved that no valid selection is better by more than the gap.
    volume: MWh sold.
    buyer_price: `payments` for each MWh bought.
    payments, revenue: What buyers pay and sellers get, side payments included. `payments` includes the
        levy.
    side_payments: The sum of all compensations.
    levy: What is raised outside the auction, evenly on every MWh bought; negative for a surplus.
    make_whole, uncovered_losses: The owners' losses before and after side payments, at the final prices
        and at declared cost.
    lost_opportunity: What the owners and the network would gain if each chose its own quantities at the
        final prices. None where that has no bound.
    choices_cut_short: Whether time ran out in a search for such a choice, so that `lost_opportunity` may
        be too low.
    congestion_rent, tso_contribution: The sums of `rent` and `tso_contribution` in `flows`.
    max_uplift: The largest contribution for a MWh, of an order or a TSO: the paper's `xi`.
    max_uplift_received: The largest compensation for an accepted MWh.
    max_price_move: The largest distance of `price` from `mcp`.
    buyer_surplus, seller_surplus: Each side's gain against its true prices, at `mcp` or the PUN's `mcp`.
    buyer_surplus_change, seller_surplus_change: What settlement adds to each, less the levy for buyers.
    pab, prb: How many blocks and flexible orders are paradoxically accepted, and rejected.
    pamic, prmic: Likewise of units.
    removed: Orders that the conventional design switched off for a loss, and left off.
    zonal_pun_periods: The periods in which no national price could hold, so that PUN orders were cleared
        at their zones' prices.
    pun_iterations, pun_simplex_iterations, solves: The solver's work.
    seconds, first_valid_seconds, step_seconds: The time of the whole clearing; until a valid result was at
        hand; by step.
    audit: `passed` or `failed`; None with nothing to audit.
    warnings: Sentences. A failed audit's findings are among them.
    versions: Of clearrun and the libraries that decide a result.
    input_hash: A hash of the session's content, by which `verify` and `compare` know their input.
    """

    status: Status
    design: str
    settings: dict[str, Any]
    synthetic: bool = False
    rebuilt: bool = False
    error: str | None = None

    welfare: float | None = None
    welfare_at_declared_cost: float | None = None
    true_welfare: float | None = None
    true_welfare_at_declared_cost: float | None = None
    gap: float | None = None
    asked_gap: float | None = None
    bound: float | None = None
    shortfall: float | None = None
    coupling_cost: float | None = None
    paired: bool = False
    proven: bool = False
    volume: float | None = None
    buyer_price: float | None = None
    payments: float | None = None
    revenue: float | None = None
    side_payments: float | None = None
    levy: float | None = None
    make_whole: float | None = None
    uncovered_losses: float | None = None
    lost_opportunity: float | None = None
    choices_cut_short: bool = False
    congestion_rent: float | None = None
    tso_contribution: float | None = None
    max_uplift: float | None = None
    max_uplift_received: float | None = None
    max_price_move: float | None = None
    buyer_surplus: float | None = None
    seller_surplus: float | None = None
    buyer_surplus_change: float | None = None
    seller_surplus_change: float | None = None

    pab: int | None = None
    prb: int | None = None
    pamic: int | None = None
    prmic: int | None = None
    removed: int = 0
    zonal_pun_periods: list[int] = field(default_factory=list)
    pun_iterations: int = 0
    pun_simplex_iterations: int = 0
    solves: int = 0

    seconds: float = 0.0
    first_valid_seconds: float | None = None
    step_seconds: dict[str, float] = field(default_factory=dict)
    audit: Literal["passed", "failed"] | None = None
    warnings: list[str] = field(default_factory=list)
    versions: dict[str, str] = field(default_factory=dict)
    input_hash: str | None = None

    @property
    def misstated(self) -> bool:
        """Whether the accepted bids are worth something else than they say."""
        return abs((self.true_welfare or 0) - (self.welfare or 0)) >= 0.005


def usual_gap(bound: float | None) -> float:
    """The most euros that an `optimal` result may leave open."""
    return max(USUAL_GAP_SHARE * abs(bound or 0), USUAL_GAP_EUROS)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(PrintsOverview):
    """A cleared session: its `summary`, and a frame for each table. They are empty where there is no
    result.

    An accepted purchase settles at its zone's final `price` plus its `uplift`, and a sale at that price
    less its `uplift`. So a positive uplift contributes, and a negative one compensates. An order with
    nothing accepted has an uplift of 0 and no settlement price.
    """

    summary: Summary
    prices: pl.DataFrame = field(default_factory=partial(empty_table, "prices"))
    """A row per zone and period.

    mcp: The market clearing price, before any settlement.
    price: The final price, at which orders settle. Under the conventional design it is `mcp`.
    net_position: `sold` less `bought`.
    bought, sold: Accepted MW, of every kind of order and of stores.
    curtailed: Unaccepted MW of hourly purchases at the price cap, of hourly sales at the floor (a unit's
        aside), and of PUN bids above the PUN.
    dual: `mcp` before it was clipped to the price limits.
    mcp_low, mcp_high: Only with `price_ranges`: the range of prices that support the same dispatch.
    """
    orders: pl.DataFrame = field(default_factory=partial(empty_table, "orders"))
    """A row per hourly order, in the session's order, also for those that screening dropped.

    accepted: MW, in each period of its span.
    uplift: EUR/MWh on top of the final price.
    settlement_price: What it pays or gets for a MWh. A PUN order settles at the final PUN plus its uplift.
    """
    blocks: pl.DataFrame = field(default_factory=partial(empty_table, "blocks"))
    """A row per block, in order of first appearance.

    ratio: The accepted share of its whole profile.
    uplift, settlement_price: As for an hourly order, averaged over the profile.
    surplus: Its own gain at `mcp`, at that ratio.
    status: `accepted`, `rejected`, `paradoxically_accepted` (at a loss) or `paradoxically_rejected` (it
        would gain). It is judged at `mcp`, together with its loop or its accepted descendants; if it is
        rejected, with those that would gain.
    """
    flexible: pl.DataFrame = field(default_factory=partial(empty_table, "flexible"))
    """A row per flexible order.

    period: The period in which it is accepted; empty if it is rejected.
    uplift, settlement_price, status: As for a block.
    """
    units: pl.DataFrame = field(default_factory=partial(empty_table, "units"))
    """A row per unit. Its uplifts stand on its sub-orders, in `orders`.

    active: False for a unit that is switched off, though its stop orders may still run. An active unit may
        have no output.
    energy, income: The MWh that its sub-orders sell, and their worth at `mcp`.
    required_income: What it must earn on that energy; 0 with no income to meet.
    status: As for a block.
    """
    flows: pl.DataFrame = field(default_factory=partial(empty_table, "flows"))
    """A row per line and period.

    flow: MW sent; negative toward `from_zone`.
    rent: What arrives at the receiver's `mcp`, less what is sent at the sender's, less the tariff.
    tso_contribution: The part of the rent that settlement takes.
    rent_capacity, rent_branch, rent_line_ramp, rent_set_ramp, rent_position_ramp: The rent, by the kind of
        limit that causes it.
    rent_lta, rent_position_limit, rent_set_limit: Likewise.
    rent_price_limit: What clipping the prices changed. With it, the parts add up to `rent`.
    lta_flow: The signed MW on the line's long-term allocation.
    lta_share: The share of its region's allocations that may be used. The branches keep the rest.
    """
    pun: pl.DataFrame = field(default_factory=partial(empty_table, "pun"))
    """A row per period with PUN orders: purchases that pay Italy's national price.

    mcp, price: The national price, before and after settlement.
    uplift: That of the period's PUN orders.
    imbalance: What PUN buyers pay at the national `mcp`, less the worth of their energy at the zonal ones.
    search: `vertical` if the PUN lies between two bids, `horizontal` if it is a bid's price.
    """
    payments: pl.DataFrame = field(default_factory=partial(empty_table, "payments"))
    """A row per side payment or charge. The `uplift` columns are these euros for each accepted MWh.

    What the payments and the PUN's imbalance leave unfunded is the summary's `levy`, which has no rows
    here. So the books close: buyers pay what sellers get, plus tariffs and the rent at final prices, with
    fixed exchanges counted on their side.

    table, id: The payee, as the session names it. It may be rejected, and then has no uplift.
    payment: Euros to the payee; negative if it is charged.
    reason: `compensation` or `contribution` under the uplift design. `loss` or `lost_opportunity` where a
        levy repays an owner, whose accepted MWh then share one uplift. Or what your own rule says.
    """
    scorecard: pl.DataFrame = field(default_factory=partial(empty_table, "scorecard"))
    """The summary's scores, by zone and kind of owner.

    kind: `orders`, `blocks`, `flexible`, `units` or `storage`. The row of the `network` has no zone.
    make_whole, uncovered_losses, lost_opportunity: As in the summary.
    """
    surplus: pl.DataFrame = field(default_factory=partial(empty_table, "surplus"))
    """Who ends up with the welfare: a row for the bids that share their labels, accepted or not.

    Joined blocks count with their first by id, and a unit with the first of its participants by name.

    kind: The table of the bids. `exchanges` is the other side of a zone's fixed exchanges, whose surplus
        is its income, and `network` is the rent at the final prices.
    side: `buy` or `sell`. A store is on the side `sell`.
    bought, sold: MWh.
    income: Sales less purchases at the final prices, before side payments.
    compensated, contributed, levy: Side payments received, charges paid, and its share of the levy.
    surplus: Its gain after all those, at its true values. The column adds up to `true_welfare`.
    surplus_at_declared_cost: The same, with each running unit charged its required income.
    """
    screened: pl.DataFrame = field(default_factory=partial(empty_table, "screened"))
    """A row per bid that breaks an exchange's entry rule.

    table, id: A block or a unit.
    rule, finding: The rule that it breaks, and how.
    dropped: Whether it was left out of the auction. A dropped unit's sub-orders go with it.
    """
    constraints: pl.DataFrame = field(default_factory=partial(empty_table, "constraints"))
    """A row per network limit that binds, and per patched branch whether it binds or not.

    A lossy line that is held to one direction has a `capacity` row with the limit 0 for the other.

    kind, id: `capacity`, `lta` or `line_ramp` of a line; `branch` or `patched_branch`; `set_limit` or
        `set_ramp` of a line set; `position_limit`, `position_ramp` or `daily_ramp` of a zone.
    period: Empty for a daily ramp.
    direction: `forward` or `backward` for a capacity, allocation or set limit; `export` or `import` for a
        position limit; `up` or `down` for a ramp; `unpatched` for a branch whose patch was taken back.
    limit: Its bound. For a branch or an allocation, the part that `lta_share` leaves it.
    shadow_price: The welfare that one MWh more room would bring, from the same solution as `dual`.
    """
    progress: pl.DataFrame = field(default_factory=partial(empty_table, "progress"))
    """A row for each time that the best valid result or the bound improved, and one for the end.

    seconds: Since the start.
    welfare: What the run maximises; empty until there is a valid result.
    bound: No result has more.
    """
    storage: pl.DataFrame = field(default_factory=partial(empty_table, "storage"))
    """A row per store and period.

    charged, discharged: MW, of which at most one is above 0.
    level: MWh at the end of the period.
    held: `charging` or `discharging` where it had to be kept from doing both; otherwise empty.
    """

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
