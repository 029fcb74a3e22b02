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
    """A valid session. Make one with `make_session` or `read_session`, which check it.

    Every table is there, with every column, even when it has no rows. Ids, zones and sides are
    String, periods Int32 (from 1), flags Boolean (never null) and numbers Float64. Quantities are MW
    and may be zero. Null means "none" or "no limit". Rows keep the order of the input, but for `lines`.
    Ids are unique within their table. Beside `participant` stands `owner`, its company (null for itself).
    The bids' tables also have `true_` columns: see `true_values`.
    """

    orders: pl.DataFrame
    """id, zone, period, side, quantity, price, price_end (null for a step, also where it was given
    equal to price), pun, unit, stop, minimum (0), span (1), rank, participant, technology.

    A PUN order is a step purchase. A unit's sub-orders are step sales in one zone. Only they may be
    marked `stop`, and only those of a scalable unit have a `minimum`. Neither kind has a `span`."""
    blocks: pl.DataFrame
    """id, zone, side, price, period, quantity, min_ratio (1), parent, exclusive_group, loop,
    participant, technology."""
    flexible: pl.DataFrame
    """id, zone, side, price, quantity, participant, technology."""
    units: pl.DataFrame
    """id, kind (`mic` or `scalable`), fixed_term (0), variable_term (0; always 0 if scalable),
    ramp_up, ramp_down, scheduled_stop, technology (which its sub-orders take where they have none)."""
    storage: pl.DataFrame
    """id, zone, charge, discharge (MW), capacity (MWh), efficiency (1), cost (0), initial (0), final (null
    for the same as initial), participant, technology."""
    zones: pl.DataFrame
    """zone, ramp_up, ramp_down, previous_position, daily_ramp_up, daily_ramp_down, previous_energy.
    Lists every zone of the session."""
    lines: pl.DataFrame
    """id, from_zone, to_zone, period, capacity_forward, capacity_backward, flow_based, loss (0),
    tariff (0, never negative), ramp_up, ramp_down, previous_flow (read from period 1),
    lta_forward (0), lta_backward (0).

    A row for every line and period. A line keeps its two different zones and `flow_based` all day.
    A lossy line has finite capacities and is not flow-based. Only a flow-based one has allocations."""
    line_sets: pl.DataFrame
    """id, line, ramp_up, ramp_down, weight (1); a set's rows agree on its ramps."""
    set_limits: pl.DataFrame
    """id (a line set), period, capacity_forward, capacity_backward. A row with no period holds for each
    period that has none of its own."""
    position_limits: pl.DataFrame
    """zone, period, max_export, max_import. Likewise."""
    branches: pl.DataFrame
    """id, period, ram, fmax (its rating, which clearing ignores), ram_moved (the MW by which a rebuilt
    day's ram differs from the published one), and ptdf_<zone> (never null) for each zone at the end of a
    flow-based line."""
    exchanges: pl.DataFrame
    """zone, period, export, counterparty; the rows of a zone and period add up."""
    neighbours: pl.DataFrame
    """zone, period, counterparty, load (its mean, MW) or slope (EUR/MWh for each GW), more_export and
    more_import (the border's room), base_price (null but in a what-if case). Clearing ignores it: a case
    makes orders of it."""
    slopes: pl.DataFrame
    """zone, response (MW for each EUR/MWh), origin (`window` or `default`), window_days, and price_reach and
    position_reach, the window's largest changes from one day to the next. The record of a rebuilt day, which
    clearing ignores."""
    origins: pl.DataFrame
    """zone, origin: each zone that a split or a merge has made, and each zone that it came from. Only
    comparisons read it."""
    reference_prices: pl.DataFrame
    """zone, period, price."""
    reference_pun: pl.DataFrame
    """period, price: the published national purchase price."""
    reference_blocks: pl.DataFrame
    """id, ratio: what the exchange accepted of each block."""
    reference_orders: pl.DataFrame
    """id, accepted: the MW that the exchange awarded each order."""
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
