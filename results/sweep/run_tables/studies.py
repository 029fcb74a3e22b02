"""What each added asset earns, what each network limit is worth, and each owner's surplus and weight."""

import polars as pl

from ...day.concentration import SCHEMA, concentration
from .kinds import NUMBER, TEXT, Cleared, RunTable, columns

_PRICED = 1e-6  # EUR/MWh: a smaller shadow price is rounding


def ratio(part: str | pl.Expr, whole: str | pl.Expr) -> pl.Expr:
    """One over the other, and null where there is nothing to divide by."""
    top, bottom = (pl.col(term) if isinstance(term, str) else term for term in (part, whole))
    return pl.when(bottom.abs() > 1e-9).then(top / bottom)


def _assets(run: Cleared) -> pl.DataFrame:
    if not run.assets:
        return pl.DataFrame()
    session, result, column = run.session, run.result, pl.col
    assets, cell = pl.DataFrame(list(run.assets)), ["zone", "period"]
    mine = column("participant").is_in(assets["asset"].implode())
    offered = (
        session.orders.filter(mine)
        .group_by(asset="participant")
        .agg(available=column("quantity").sum() * session.hours)
    )
    captured = (
        run.trades.filter(mine, side="sell")
        .join(result.prices.select(*cell, "price"), on=cell, maintain_order="left")
        .group_by(asset="participant")
        .agg(capture_price=ratio((column("energy") * column("price")).sum(), column("energy").sum()))
    )
    received = column("income") + column("compensated") - column("contributed") - column("levy")
    money = (
        result.surplus.filter(mine)
        .group_by(asset="participant")
        .agg(column("sold", "bought").sum(), revenue=received.sum(), profit=column("surplus").sum())
    )
    baseload = result.prices.group_by("zone").agg(baseload_price=column("price").mean())
    for figures, key in ((offered, "asset"), (captured, "asset"), (money, "asset"), (baseload, "zone")):
        assets = assets.join(figures, on=key, how="left", maintain_order="left")
    return assets.with_columns(column("sold", "bought", "revenue", "profit").fill_null(0.0)).with_columns(
        hours=session.periods * session.hours,
        cost=column("revenue") - column("profit"),
        capture_rate=ratio("capture_price", "baseload_price"),
    )


def _constraints(run: Cleared) -> pl.DataFrame:
    hours, all_day, price = run.session.hours, pl.col("period").is_null(), pl.col("shadow_price")
    binding = run.result.constraints.filter(price > _PRICED)
    return binding.group_by("kind", "id", "direction", maintain_order=True).agg(
        hours_binding=hours
        * pl.when(all_day.any()).then(run.session.periods).otherwise(pl.col("period").n_unique()),
        value=(price * pl.when(all_day).then(1.0).otherwise(hours)).sum(),
        max_shadow_price=price.max(),
    )


ASSETS = RunTable(
    "assets",
    columns(TEXT, "asset technology zone")
    | columns(NUMBER, "mw hours available sold bought revenue cost profit")
    | columns(NUMBER, "baseload_price capture_price capture_rate"),
    _assets,
)
CONSTRAINTS = RunTable(
    "constraints",
    columns(TEXT, "kind id direction") | columns(NUMBER, "hours_binding value max_shadow_price"),
    _constraints,
)
OWNERS = RunTable(
    "owners",
    columns(TEXT, "participant zone technology kind side")
    | columns(NUMBER, "bought sold surplus surplus_at_declared_cost")
    | columns(TEXT, "owner"),
    lambda run: run.result.surplus,
)
CONCENTRATION = RunTable("concentration", SCHEMA, lambda run: concentration(run.session, run.result))
