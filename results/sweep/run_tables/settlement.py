"""Who paid and who was paid in a run, by zone and by participant."""

import polars as pl

from ....clearing.market.session import Session
from ....clearing.result import Result
from .kinds import (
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


def _tso_trades(session: Session, result: Result) -> pl.DataFrame:
    """What each line contributes, as a trade in the zone that sends."""
    paying = result.flows.filter(pl.col("tso_contribution") > 0, pl.col("flow") != 0)
    energy = pl.col("flow").abs() * session.hours
    return paying.join(session.lines, on=["id", "period"], maintain_order="left").select(
        zone=pl.when(pl.col("flow") > 0).then("from_zone").otherwise("to_zone"),
        period="period",
        kind=pl.lit("tso"),
        side=pl.lit("tso"),
        energy=energy,
        uplift=pl.col("tso_contribution") / energy,
    )


def _sums(trades: pl.DataFrame, by: list[str], **terms: pl.Expr) -> pl.DataFrame:
    """Sums by group, and `max_uplift`. Going through lists makes them repeat to the last bit."""
    values = trades.select(*by, max_uplift=pl.col("uplift").clip(lower_bound=0), **terms)
    gathered = values.group_by(by).agg(*terms, pl.col("max_uplift").max())
    return gathered.with_columns(pl.col(*terms).list.sum()).sort(by)


def _uplifts(run: Cleared) -> pl.DataFrame:
    trades = pl.concat([run.trades, _tso_trades(run.session, run.result)], how="diagonal")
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
        run.trades.drop_nulls("participant").with_columns(net_bought=net_bought),
        ["participant"],
        energy=energy,
        payment=pl.col("net_bought") * pl.col("settlement_price"),
        uplift=energy * pl.col("uplift"),
        surplus=pl.col("net_bought") * (pl.col("value") - pl.col("settlement_price")),
        bought=energy * buys,
        sold=energy * ~buys,
    )


def _settlement(run: Cleared) -> pl.DataFrame:
    gathered = run.result.surplus.group_by(list(_SIDES)).agg(*_MONEY)
    return gathered.with_columns(pl.col(*_MONEY).list.sum()).sort(list(_SIDES))


def _kept_rent(run: Cleared) -> dict[str, float | None]:
    network = run.once(_settlement).filter(kind="network")
    return {"kept_rent": float(network["surplus"].sum()) if network.height else None}


SETTLEMENT = RunTable("settlement", _SIDES | _MONEY, lambda run: run.once(_settlement))
KEPT_RENT = RunColumns(columns(NUMBER, "kept_rent"), _kept_rent)
UPLIFTS = RunTable(
    "uplifts",
    {"zone": TEXT, "period": PERIOD, "kind": TEXT}
    | columns(NUMBER, "contributed compensated max_uplift energy buyers_contributed buyers_compensated"),
    _uplifts,
)
PARTICIPANTS = RunTable(
    "participants",
    {"participant": TEXT} | columns(NUMBER, "energy payment uplift surplus bought sold"),
    _participants,
)
