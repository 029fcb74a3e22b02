"""One day's auction, as validated tables."""

from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from ..options import FlowBased
from ..overview import PrintsOverview, counted, few
from ..tabular.faults import refusal, suggestion
from .options import KEYS, Keys
from .tables import TABLES
from .validate import checked_arguments

NO_EXCHANGE = "none"


def design_run(keys: Keys, *, has_reference_prices: bool) -> str | None:
    """The design that a day's exchange runs, if it has one. Unless it states another, that is today's.

    Published prices, or an importer's borders, mark a real day.
    """
    real = (has_reference_prices or keys.borders is not None) and not keys.synthetic
    name = keys.exchange_design or ("conventional" if real else NO_EXCHANGE)
    return None if name.strip().casefold() == NO_EXCHANGE else name.strip().casefold()


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Session(Keys, PrintsOverview):
    """One day's auction. Make one with `make_session` or `read_session`, which check it.

    Every table is there as a frame, with every column, even when it has no rows, and so are the keys of
    `session.yaml`. Ids, zones and sides are String, periods Int32, flags Boolean (never null) and numbers
    Float64. Null means "none" or "no limit". Rows keep the order of the input, but for `lines`.
    """

    orders: pl.DataFrame
    """A row per hourly order: an offer for one period, of any length, that may be accepted in part.

    price_end: Makes the order interpolated: its price moves in a straight line from `price` to this. A
        sale's rises, and a purchase's falls. One equal to `price` is read as empty.
    pun: An Italian purchase that is judged at the national price. Only a step purchase can be one.
    unit: The unit whose sub-order this is. A unit's sub-orders are step sales in one zone.
    stop: A sub-order of a unit's scheduled stop.
    minimum: MW of this sub-order that must be accepted while its scalable unit is on.
    span: How many periods the order covers. A PUN order and a sub-order cover one.
    rank: Its turn among equal bids.
    true_price_end: The true `price_end`, of an order whose true price slopes.
    """
    blocks: pl.DataFrame
    """A row per block and period. A block's rows agree on everything but `period` and its quantities.

    min_ratio: The least share of the block that can be accepted. At 1 it runs whole or not at all.
    parent: The block without which this one cannot be accepted. Families may be of any depth.
    exclusive_group: A name shared by blocks whose ratios sum to at most 1.
    loop: A name shared by blocks that have one ratio and one surplus.
    """
    flexible: pl.DataFrame
    """A row per order that runs whole or not at all, in whichever one period the auction chooses."""
    units: pl.DataFrame
    """A row per complex order: the conditions that some rows of `orders` share.

    kind: `mic` must earn `fixed_term` plus `variable_term` for each MWh. `scalable` must earn `fixed_term`
        plus its steps' prices.
    fixed_term: Euros.
    variable_term: EUR/MWh. A scalable unit has none.
    ramp_up, ramp_down: Its load gradient: the most MW by which its output changes from one period to the
        next.
    scheduled_stop: Marks its cheapest sub-order in each period of the first three hours as `stop`.
    technology: Its sub-orders take this where they have none.
    true_fixed_term, true_variable_term: The true terms, where they are not those bid.
    """
    storage: pl.DataFrame
    """A row per store, such as a battery.

    charge, discharge: The most MW.
    capacity: MWh.
    efficiency: Of a round trip.
    cost: Euros for each MWh discharged.
    initial, final: Its MWh at the day's start and end. An empty `final` is the same as `initial`.
    true_cost: The true `cost`, where it is not that bid.
    """
    zones: pl.DataFrame
    """A row per zone.

    You may list every zone, or only those that have a limit. A table is taken for the full list if it has
    a row with no limit, or a zone that nothing else names; any other zone is then a fault. Without a full
    list, a zone must have orders or a PTDF column, or be one that power can cross, and two zones may not
    differ only in case. That catches a misspelt line end. Once read, it lists every zone.

    ramp_up, ramp_down: The most MW by which its net position changes from one period to the next.
    previous_position: Its net position before period 1.
    daily_ramp_up, daily_ramp_down: The most MWh by which the day's summed net position differs from
        `previous_energy`.
    previous_energy: That sum on the day before.
    """
    lines: pl.DataFrame
    """A row per line, or per line and period.

    A row without a period holds for each period that has no row of its own. A row with a period replaces
    it whole. A line keeps its zones and `flow_based` all day. Once read, there is a row for every line and
    period.

    from_zone, to_zone: Its two ends. A flow is positive toward `to_zone`.
    capacity_forward, capacity_backward: The most MW each way. A negative capacity forces a flow.
    flow_based: Whether `branches` limit it. There must then be a branch in every period; with no such
        table at all, the line needs capacities.
    loss: A share of what is sent. A lossy line needs both capacities, and cannot be flow-based.
    tariff: Euros for each MWh sent.
    ramp_up, ramp_down: The most MW by which its flow changes into this period.
    previous_flow: Its flow before period 1, read from the row that holds in that period.
    lta_forward, lta_backward: The MW of its long-term allocations. Only a flow-based line has any.
    """
    line_sets: pl.DataFrame
    """A row per member of a set of lines, whose summed flow is limited.

    id: The set's name.
    line, weight: A member, whose flow counts in its own direction and times its weight.
    ramp_up, ramp_down: The most MW by which the sum changes in a period. A set's rows agree on them.
    """
    set_limits: pl.DataFrame
    """A row per line set, or per set and period. One with no period holds for each that has none.

    id: A line set.
    capacity_forward, capacity_backward: The most MW of its summed flow, each way.
    """
    position_limits: pl.DataFrame
    """A row per zone, or per zone and period. One with no period holds for each that has none.

    max_export, max_import: The bounds of its net position, MW.
    """
    branches: pl.DataFrame
    """A row per flow-based constraint and period.

    It also has a column `ptdf_<zone>` for each zone at the end of a flow-based line: the MW that flow over
    the branch for each MW that the zone exports.

    ram: The remaining available margin: the most MW of that flow.
    fmax: Its rating in MW. Only what-if changes read it.
    ram_moved: On a rebuilt day, the MW by which `ram` differs from the published one.
    """
    exchanges: pl.DataFrame
    """Fixed trade with markets outside the session. The rows of one zone and period add up.

    export: MW; negative for an import.
    counterparty: With whom.
    """
    neighbours: pl.DataFrame
    """A row per border and period: how its trade responds in a what-if. Clearing ignores it.

    counterparty: The neighbour.
    load, slope: Give one: its mean load in MW, or the EUR/MWh by which a GW moves its price.
    more_export, more_import: The MW of room that the published trade leaves; empty for no limit.
    base_price: Set by a what-if case: the price from which the border responds.
    """
    slopes: pl.DataFrame
    """A row per zone of a rebuilt day: how its supply was estimated. Clearing ignores it.

    response: The MW by which its supply follows each EUR/MWh of its price.
    origin, window_days: `window` if it was estimated from that many earlier days, or else `default`.
    price_reach, position_reach: The window's largest changes from one day to the next. Without a window,
        the day's own range.
    """
    origins: pl.DataFrame
    """A row per zone that a split or a merge has made, and zone that it came from. For comparisons.

    origin: The zone that it came from.
    """
    reference_prices: pl.DataFrame
    """A row per published price. Like the next three, it is only ever compared with results.

    price: As the exchange published it.
    """
    reference_pun: pl.DataFrame
    """A row per period.

    price: The published national purchase price.
    """
    reference_blocks: pl.DataFrame
    """A row per block.

    ratio: The share of it that the exchange accepted.
    """
    reference_orders: pl.DataFrame
    """A row per hourly order.

    accepted: The MW that the exchange awarded it.
    """
    periods: int
    price_min: float
    price_max: float

    @property
    def hours(self) -> float:
        """The length of a period: MW times this is MWh."""
        return self.period_minutes / 60

    @property
    def own_design(self) -> str | None:
        """The design that its exchange runs."""
        return design_run(self, has_reference_prices=not self.reference_prices.is_empty())

    @property
    def has_income_rules(self) -> bool:
        """Whether any unit has a minimum income or a stop order, so that `incomes` matters."""
        income = (pl.col("kind") == "mic") & ((pl.col("fixed_term") != 0) | (pl.col("variable_term") != 0))
        return bool(self.units.filter(income | pl.col("scheduled_stop")).height or self.orders["stop"].any())

    def replace(self, **changes: Any) -> "Session":
        """A new session with some tables or keys changed, checked again. New rows may bring new zones."""
        for name in changes.keys() - vars(self).keys():
            raise refusal(f"a session has no {name!r}", suggestion(name, [*TABLES, *KEYS]))
        return Session(**checked_arguments(vars(self) | changes, zones_may_grow=True))

    def with_zonal_pun(self, periods: list[int]) -> "Session":
        """As cleared where these periods can have no national price: their PUN orders become ordinary."""
        national = pl.col("pun") & ~pl.col("period").is_in(periods)
        return replace(self, orders=self.orders.with_columns(pun=national)) if periods else self

    def flow_based_rule(self, option: FlowBased | None = None) -> FlowBased:
        """The option, or else the day's own rule, or else `intuitive`. Long-term allocations need `plain`."""
        allocated = bool((self.lines["lta_forward"] + self.lines["lta_backward"]).max())
        if allocated and option == "intuitive":
            problem = "flow_based cannot be intuitive, since the session's lines have long-term allocations"
            raise refusal(problem, "Leave flow_based out or give plain, or remove the lta columns")
        return option or self.flow_based or ("plain" if allocated else "intuitive")

    def sizes(self) -> dict[str, int]:
        """How many of each thing the session holds."""
        return {
            "zones": self.zones.height,
            "lines": self.lines["id"].n_unique(),
            "periods": self.periods,
            "orders": self.orders.height,
            "blocks": self.blocks["id"].n_unique(),
            "flexible": self.flexible.height,
            "units": self.units.height,
            "stores": self.storage.height,
        }

    def counts(self, *keys: str) -> str:
        """These of `sizes`, or all, in words: `2 zones, 1 block`. What it has none of is left out."""
        sizes, nouns = self.sizes(), {"orders": "hourly order", "flexible": "flexible order"}
        return ", ".join(counted(sizes[key], nouns.get(key, key[:-1])) for key in keys or sizes if sizes[key])

    def _overview(self) -> tuple[str, dict[str, str]]:
        kind = f"{'synthetic ' * self.synthetic}{'rebuilt ' * self.rebuilt}session".capitalize()
        return f"{kind}{f' of {self.date}' if self.date else ''}", {
            "periods": f"{self.periods} of {self.period_minutes} minutes",
            "zones": few(self.zones["zone"].to_list()),
            "lines": few(self.lines["id"].unique(maintain_order=True).to_list(), most=4),
            "bids": self.counts("orders", "blocks", "flexible", "units", "stores"),
            "price limits": f"{self.price_min:,g} to {self.price_max:,g} €/MWh",
            "source": self.source or "",
            "tables": ", ".join(name for name in TABLES if getattr(self, name).height),
        }
