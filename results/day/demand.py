"""The demand that only one of two runs bids for, and the surplus on it.

Welfare values a purchase at its bid, often the price cap, so such demand would swamp any comparison.
"""

import polars as pl
from polars import col

from ...clearing.market.session import Session
from ...clearing.market.tables import BORDER, OWNER_OF, PIECE
from ...clearing.market.true_values import at_true_values
from ...clearing.result import Result

BIDDER = ("participant", "zone", "technology", "kind")
OWNER = (*BIDDER, "owner")
FIGURES = ("added_demand", "added_demand_surplus", "removed_demand", "removed_demand_surplus")
APART = col("added_demand_surplus") - col("removed_demand_surplus")
OWN_PURCHASE = (col("side") == "buy") & col("technology").ne_missing(BORDER)  # and not a neighbour's

_WHOLE_ID = col("id").str.split(PIECE).list.first()
# The blocks that `resample` has made of one flexible order bid for its energy once between them.
ALTERNATIVES = (
    pl.when(col("id").str.starts_with(col("exclusive_group") + PIECE))
    .then(col("id").n_unique().over("exclusive_group"))
    .otherwise(1)
)

_ROUNDING = 1e-9  # of a bid's MWh


def bids(session: Session, result: Result) -> pl.DataFrame:
    """A row for each purchase bid and period: its `energy` in MWh, the `share` bought, and what a MWh `paid`.

    Fixed exchanges are the only rows with a `kind`. They bid 0, as they do in welfare. Quantities and prices
    are the true ones: demand that is withheld is still there, and goes unserved.
    """
    offered = {name: getattr(session, name)["quantity"] for name in ("blocks", "flexible")}
    session, part = at_true_values(session), col("offered") / col("quantity")
    levy = (result.summary.levy or 0) / max(float(result.surplus["bought"].sum()), 1e-300)
    prices, cell = result.prices.select("zone", "period", final="price"), ["zone", "period"]
    paid, no_slope = col("settlement_price") + levy, pl.lit(None, pl.Float64)
    hourly = (
        session.orders.hstack(result.orders.drop("id"))
        .filter(OWN_PURCHASE)
        .with_columns(col("quantity") * col("span"), share=col("accepted") / col("quantity"), paid=paid)
    )
    blocks = (
        session.blocks.with_columns(offered=offered["blocks"])
        .filter(OWN_PURCHASE)
        .join(result.blocks, on="id", maintain_order="left")
        .join(prices, on=cell, maintain_order="left")
        .with_columns(price_end=no_slope, share=col("ratio") * part, paid=col("final") + col("uplift") + levy)
        .with_columns(col("quantity") / ALTERNATIVES, col("share") * ALTERNATIVES)
    )
    flexible = (
        session.flexible.with_columns(offered=offered["flexible"])
        .filter(OWN_PURCHASE)
        .join(result.flexible, on="id", maintain_order="left")
        .with_columns(share=col("period").is_not_null() * part, paid=paid, period=None)
    )
    exchanges = (
        session.exchanges.group_by(cell, maintain_order=True)
        .agg(col("export").implode().list.sum())
        .join(prices, on=cell, maintain_order="left")
        .with_columns(
            kind=pl.lit("exchanges"),
            technology=pl.when(col("export") > 0).then(pl.lit("export")).otherwise(pl.lit("import")),
            quantity=col("export").abs(),
            price=0.0,
            share=1.0,
            paid=col("final") * col("export").sign(),
        )
    )
    kept = (*OWNER, "id", "period", "quantity", "price", "price_end", "share", "paid")
    parts = (hourly, blocks, flexible, exchanges)
    rows = pl.concat((part.select(set(kept) & set(part.columns)) for part in parts), how="diagonal_relaxed")
    return (
        rows.filter(col("quantity") > 0)
        .select(kept)
        .with_columns(OWNER_OF, col("quantity") * session.hours, col("paid").fill_null(0.0), _WHOLE_ID)
        .rename({"quantity": "energy"})
    )


def changed_demand(
    ours: pl.DataFrame, theirs: pl.DataFrame, pairs: pl.DataFrame | None = None, *, same_periods: bool = True
) -> pl.DataFrame:
    """`FIGURES` by `OWNER`, from the `bids` of a run and of its baseline. Unchanged owners have no row.

    An owner's bids are matched by id, and then by price. The rest of a bid has its share of the surplus.
    Zones that are in the runs' `zone_pairs` count as their area.
    """
    where = [*BIDDER, *["period"] * same_periods]
    if ours.drop("share", "paid").equals(theirs.drop("share", "paid")):
        return ours.select(*OWNER, **dict.fromkeys(FIGURES, col("energy"))).clear()
    if pairs is not None and (pairs.height or not same_periods):
        ours, theirs = (
            _netted(side.with_columns(col("zone").replace(dict(pairs[zone, "area"].rows()))), same_periods)
            for side, zone in ((ours, "zone"), (theirs, "baseline_zone"))
        )
    value = col("price") + ((col("price_end") - col("price")) * col("share") / 2).fill_null(0.0)
    surplus = col("energy") * col("share") * (value - col("paid"))
    added, removed = (side.with_columns(surplus=surplus) for side in (ours, theirs))
    for keys in ([*where, "id", "price"], [*where, "id"], [*where, "price"]):
        added, removed = _beyond(added, removed, keys), _beyond(removed, added, keys)
    sides = (
        side.select(*OWNER, col("energy").alias(name), col("surplus").alias(f"{name}_surplus"))
        for name, side in (("added_demand", added), ("removed_demand", removed))
    )
    lists = pl.concat(sides, how="diagonal").group_by(OWNER, maintain_order=True).agg(*FIGURES)
    return lists.with_columns(col(FIGURES).list.sum())  # Through lists, sums repeat to the last bit.


def _netted(rows: pl.DataFrame, same_periods: bool) -> pl.DataFrame:
    """Fixed exchanges cancel within a zone and period, so they must within larger ones."""
    net, exports = col("net").list.sum(), col("technology") == "export"
    exchanges = (
        rows.filter(kind="exchanges")
        .group_by("kind", "zone", *["period"] * same_periods, "price", "share", maintain_order=True)
        .agg(net=pl.when(exports).then("energy").otherwise(-col("energy")), money=col("energy") * col("paid"))
        .filter(net.abs() > _ROUNDING)
        .with_columns(
            technology=pl.when(net > 0).then(pl.lit("export")).otherwise(pl.lit("import")),
            energy=net.abs(),
            paid=col("money").list.sum() / net.abs(),
        )
    )
    return pl.concat([rows.filter(col("kind").is_null()), exchanges.drop("net", "money")], how="diagonal")


def _beyond(rows: pl.DataFrame, others: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """The part of each row that the others with the same keys do not cover."""
    own, covered = (
        side.group_by(keys).agg(col("energy").alias(name)).with_columns(col(name).list.sum())
        for name, side in (("own", rows), ("covered", others))
    )
    parts = own.join(covered, on=keys, how="left", nulls_equal=True).select(
        *keys, left=1 - col("covered").fill_null(0.0) / col("own")
    )
    return (
        rows.join(parts.filter(col("left") > _ROUNDING), on=keys, nulls_equal=True, maintain_order="left")
        .with_columns(col("energy", "surplus") * col("left"))
        .drop("left")
    )
