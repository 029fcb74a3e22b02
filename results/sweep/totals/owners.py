"""Surplus by participant, zone, technology and any `owner` over all days, and who gains from each change.

Under each `by`, the rows add up to the welfare: fixed exchanges and the network's rent have their own.
"""

import polars as pl

from ...day.demand import APART, FIGURES
from ...day.lineage import in_areas
from ..run_tables.kinds import COUNT, NUMBER, TEXT, columns
from .kind import Days, Total

_BY = ("participant", "zone", "technology")
_NO_BIDDERS = {"exchanges": "(fixed exchanges)", "network": "(network)"}
_SUMS = ("bought", "sold", "surplus", "buyer_surplus", "seller_surplus", "surplus_at_declared_cost")
_MOVED = 0.005  # EUR: a day's change that is not rounding


def _by_run(days: Days) -> pl.LazyFrame:
    """A row for each run, `by` and name that bid in it."""
    surplus = pl.col("surplus")
    owners = days.scan("owners").with_columns(
        buyer_surplus=pl.when(side="buy").then(surplus),
        seller_surplus=pl.when(side="sell").then(surplus),
    )
    return _by_name(days, owners, ["run"], _SUMS)


def _by_name(days: Days, rows: pl.LazyFrame, keys: list[str], sums: tuple[str, ...]) -> pl.LazyFrame:
    companies = (
        days.scan("owners").filter(pl.col("owner").ne_missing(pl.col("participant"))).head(1).collect()
    )
    no_bidder = pl.col("kind").replace_strict(_NO_BIDDERS, default=None)
    return pl.concat(
        rows.group_by(*keys, name=pl.coalesce(no_bidder, by, pl.lit("(not stated)")))
        .agg(pl.col(sums).sum())
        .with_columns(by=pl.lit(by))
        for by in (*_BY, *["owner"] * companies.height)
    )


def _set_apart(days: Days) -> pl.LazyFrame:
    """By pair, `by` and name: the demand of one run only, and the surpluses that cancel what it adds."""
    rows = days.scan("demand_changes").with_columns(
        surplus=-APART,
        surplus_at_declared_cost=-APART,
        buyer_surplus=pl.when(pl.col("kind").is_null()).then(-APART),
    )
    sums = ("surplus", "surplus_at_declared_cost", "buyer_surplus", *FIGURES)
    return _by_name(days, rows, ["run", "baseline_run"], sums)


def _in_order(totals: pl.LazyFrame, figure: str) -> pl.LazyFrame:
    return totals.sort("order", "by", -pl.col(figure).round(2), "name")


def _owner_totals(days: Days) -> pl.LazyFrame:
    runs = days.scan("runs").filter("good").select(*days.variant, "run").with_row_index("order")
    runs = runs.with_columns(pl.col("order").min().over(days.variant))
    owners = runs.join(_by_run(days), on="run").group_by(*days.variant, "order", "by", "name")
    return _in_order(
        owners.agg(pl.col(_SUMS).sum(), days=pl.len(), surplus_mean=pl.col("surplus").mean()), "surplus"
    )


def _owner_changes(days: Days) -> pl.LazyFrame:
    what = [*days.variant, "compared", "value", "baseline"]
    pairs = days.good("comparison").filter("both_good").select(*what, "run", "baseline_run")
    pairs = pairs.with_row_index("pair").with_columns(order=pl.col("pair").min().over(what))
    by_run = _by_run(days)
    ids = ["run", "baseline_run"]
    areas = pairs.select("pair", *ids).join(days.scan("zone_pairs"), on=ids)
    own, baseline = (
        in_areas(
            pairs.select("pair", "order", run=run)
            .join(by_run, on="run")
            .with_columns(pl.col(_SUMS) * sign, zone=pl.when(by="zone").then("name")),
            areas,
            "pair",
            baseline=sign < 0,
        ).with_columns(name=pl.coalesce("zone", "name"))
        for run, sign in (("run", 1), ("baseline_run", -1))
    )
    apart = pairs.select("pair", "order", *ids).join(_set_apart(days), on=ids)
    daily = pl.concat([own, baseline, apart], how="diagonal").group_by("order", "pair", "by", "name")
    sums = daily.agg(pl.col(*_SUMS, *FIGURES).sum())
    change = pl.col("surplus")
    totals = sums.group_by("order", "by", "name").agg(
        pl.col(FIGURES).sum(),
        days=pl.len(),
        days_gained=(change > _MOVED).sum(),
        days_lost=(change < -_MOVED).sum(),
        change=change.sum(),
        change_mean=change.mean(),
        buyer_change=pl.col("buyer_surplus").sum(),
        seller_change=pl.col("seller_surplus").sum(),
        change_at_declared_cost=pl.col("surplus_at_declared_cost").sum(),
    )
    return _in_order(totals.join(pairs.select(*what, order="pair"), on="order"), "change")


OWNER_TOTALS = Total(
    "owner_totals",
    columns(TEXT, "by name")
    | columns(COUNT, "days")
    | columns(
        NUMBER, "bought sold surplus surplus_mean buyer_surplus seller_surplus surplus_at_declared_cost"
    ),
    _owner_totals,
)
OWNER_CHANGES = Total(
    "owner_changes",
    columns(TEXT, "compared value baseline by name")
    | columns(COUNT, "days days_gained days_lost")
    | columns(NUMBER, "change change_mean buyer_change seller_change change_at_declared_cost")
    | dict.fromkeys(FIGURES, NUMBER),
    _owner_changes,
)
