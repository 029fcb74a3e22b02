"""Who paid and who was paid in a run, by zone and by participant."""

import polars as pl

from clearrun.clearing.market.session import Session
from clearrun.clearing.result import Result
from clearrun.results.day.stores import store_trades
from clearrun.results.sweep.run_tables.kinds import (
    NUMBER,
    PERIOD,
    TEXT,
    Cleared,
    RunColumns,
    RunTable,
    columns,
)

_SIDES = columns(TEXT, "zone kind side")
_MONEY = columns(NUMBER, "bought sold income compensated contributed levy surplus")
_TRADE = ("zone", "period", "kind", "side", "participant", "energy", "bid", "uplift", "settlement_price")


def _trades(run: Cleared) -> pl.DataFrame:
    """A row for each order and period with accepted energy. `bid` is the accepted part's average price."""
    session, result = run.session, run.result
    column, hours = pl.col, session.hours
    slope = (column("price_end") - column("price")) / column("quantity")
    hourly = session.orders.hstack(result.orders.drop("id")).with_columns(
        kind=pl.when("pun")
        .then(pl.lit("pun"))
        .when(column("unit").is_not_null())
        .then(pl.lit("unit"))
        .when(column("price_end").is_not_null())
        .then(pl.lit("interpolated"))
        .otherwise(pl.lit("step")),
        energy=column("accepted") * hours,
        bid=column("price") + (slope * column("accepted") / 2).fill_null(0.0),
    )
    covered = pl.int_ranges("period", column("period") + column("span"), dtype=pl.Int32)
    hourly = hourly.filter(column("energy") > 0).select(*_TRADE, "span").with_columns(period=covered)
    blocks = session.blocks.join(result.blocks, on="id", maintain_order="left").with_columns(
        kind=pl.lit("block"), energy=column("quantity") * column("ratio") * hours, bid="price"
    )
    flexible = session.flexible.join(result.flexible.drop_nulls("period"), on="id", maintain_order="left")
    flexible = flexible.with_columns(kind=pl.lit("flexible"), energy=column("quantity") * hours, bid="price")
    kinds = (hourly.explode("period"), blocks, flexible, *store_trades(session, result))
    return pl.concat([table.select(_TRADE) for table in kinds]).filter(column("energy") > 0)


def _tso_trades(session: Session, result: Result) -> pl.DataFrame:
    """What each line contributes, as a trade in the zone that sends."""
    paying = result.flows.filter(pl.col("tso_contribution") > 0, pl.col("flow") != 0)
    energy = pl.col("flow").abs() * session.hours
    return paying.join(session.lines, on=["id", "period"], maintain_order="left").select(
        zone=pl.when(pl.col("flow") > 0).then("from_zone").otherwise("to_zone"),
        period="period",
        kind=pl.lit("tso"),
        side=pl.lit("tso"),
        participant=pl.lit(None, pl.String),
        energy=energy,
        bid=pl.lit(None, pl.Float64),
        uplift=pl.col("tso_contribution") / energy,
        settlement_price=pl.lit(None, pl.Float64),
    )


def _sums(trades: pl.DataFrame, by: list[str], **terms: pl.Expr) -> pl.DataFrame:
    """Sums by group, and `max_uplift`. Going through lists makes them repeat to the last bit."""
    values = trades.select(*by, max_uplift=pl.col("uplift").clip(lower_bound=0), **terms)
    gathered = values.group_by(by).agg(*terms, pl.col("max_uplift").max())
    return gathered.with_columns(pl.col(*terms).list.sum()).sort(by)


def _uplifts(run: Cleared) -> pl.DataFrame:
    trades = pl.concat([run.once(_trades), _tso_trades(run.session, run.result)])
    money, buys = pl.col("energy") * pl.col("uplift"), pl.col("side") == "buy"
    contributed, compensated = money.clip(lower_bound=0), (-money).clip(lower_bound=0)
    return _sums(
        trades,
        ["zone", "period", "kind"],
        contributed=contributed,
        compensated=compensated,
        energy=pl.col("energy"),
        buyers_contributed=contributed * buys,
        buyers_compensated=compensated * buys,
    )


def _participants(run: Cleared) -> pl.DataFrame:
    energy, buys = pl.col("energy"), pl.col("side") == "buy"
    net_bought = pl.when(buys).then(energy).otherwise(-energy)
    return _sums(
        run.once(_trades).drop_nulls("participant").with_columns(net_bought=net_bought),
        ["participant"],
        energy=energy,
        payment=pl.col("net_bought") * pl.col("settlement_price"),
        uplift=energy * pl.col("uplift"),
        surplus=pl.col("net_bought") * (pl.col("bid") - pl.col("settlement_price")),
        bought=energy * buys,
        sold=energy * ~buys,
    )


def _settlement(run: Cleared) -> pl.DataFrame:
    gathered = run.result.surplus.group_by(list(_SIDES)).agg(*_MONEY)
    return gathered.with_columns(pl.col(*_MONEY).list.sum()).sort(list(_SIDES))


def _kept_rent(run: Cleared) -> dict[str, float | None]:
    network = run.once(_settlement).filter(kind="network")
    return {"kept_rent": float(network["surplus"].sum()) if network.height else None}


# A result's `surplus`, summed over participants and technologies.
SETTLEMENT = RunTable("settlement", _SIDES | _MONEY, lambda run: run.once(_settlement))
KEPT_RENT = RunColumns(columns(NUMBER, "kept_rent"), _kept_rent)  # by the TSOs, at the final prices
# A row for each zone, period and kind with accepted energy. The kind `unit` is a unit's sub-order, and `tso`
# a line's contribution, put in the zone that sends. Sums are 0 or more; `buyers_*` is the buyers' part of
# them. `max_uplift` is the largest contribution per MWh.
UPLIFTS = RunTable(
    "uplifts",
    {"zone": TEXT, "period": PERIOD, "kind": TEXT}
    | columns(NUMBER, "contributed compensated max_uplift energy buyers_contributed buyers_compensated"),
    _uplifts,
)
# `energy` is `bought` plus `sold`. `payment` is paid less received, uplifts included. `uplift` is
# contributed less compensated. `surplus` is against the participant's own bids, after settlement.
PARTICIPANTS = RunTable(
    "participants",
    {"participant": TEXT} | columns(NUMBER, "energy payment uplift surplus bought sold"),
    _participants,
)
