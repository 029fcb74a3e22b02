"""What a sweep keeps of one result: its figures, and its tables by zone, line and participant."""

from dataclasses import asdict
from typing import Any

import polars as pl

from clearrun.clearing.market.clock import period_starts
from clearrun.clearing.market.session import Session
from clearrun.clearing.result import Result, Summary
from clearrun.results.sweep.tables import ORDER_TABLES, SCHEMAS, conformed

MATCH_EUR_PER_MWH = 0.01 + 1e-9  # a cent, and room for its rounding in binary
_TRADE = ("zone", "period", "kind", "side", "participant", "energy", "bid", "uplift", "settlement_price")


def session_figures(session: Session) -> dict[str, Any]:
    """The columns of `runs` that describe the session."""
    return {
        "synthetic": session.synthetic,
        "source": session.source,
        "date": session.date and session.date.isoformat(),
        "period_minutes": session.period_minutes,
        **session.sizes(),
    }


def result_figures(result: Result, prices: pl.DataFrame | None, limit_seconds: float) -> dict[str, Any]:
    """The columns of `runs` that describe the result. `prices` is the table from `run_tables`."""
    summary = result.summary
    return {
        **{name: value for name, value in asdict(summary).items() if name in SCHEMAS["runs"]},
        "error": summary.error or (None if result.good else _why_not_good(summary)),
        "warnings": "\n".join(summary.warnings) or None,
        "good": result.good,
        "within_limit": summary.status == "optimal" and summary.seconds <= limit_seconds,
        **({} if prices is None else _reference_errors(prices)),
    }


def _why_not_good(summary: Summary) -> str:
    if summary.audit == "failed":
        return "The result failed its audit: see its warnings."
    return f"There is no settled result ({summary.status})."


def run_tables(session: Session, result: Result, *, keep_orders: bool) -> dict[str, pl.DataFrame]:
    """The run's rows of each sweep table, without labels. Tables with no rows are left out."""
    steps = result.summary.step_seconds
    tables = {"timings": pl.DataFrame([list(steps), list(steps.values())], SCHEMAS["timings"], orient="col")}
    if result.prices.height:
        trades = _trades(session, result)
        tables |= {
            "prices": _prices(session, result),
            "uplifts": _uplifts(pl.concat([trades, _tso_trades(session, result)])),
            "participants": _participants(trades),
            "flows": result.flows,
            "pun": result.pun,
            **{name: getattr(result, name) for name in ORDER_TABLES if keep_orders},
        }
    return {name: conformed(table, name) for name, table in tables.items() if table.height}


def _prices(session: Session, result: Result) -> pl.DataFrame:
    reference = session.reference_prices.select("zone", "period", reference_price="price")
    prices = result.prices.join(reference, on=["zone", "period"], how="left", maintain_order="left")
    if session.date is None:
        return prices
    starts = period_starts(session.date, session.periods, session.period_minutes)
    return prices.with_columns(start=starts.gather(prices["period"] - 1))


def _reference_errors(prices: pl.DataFrame) -> dict[str, Any]:
    compared = prices.drop_nulls(["reference_price", "mcp"])
    if not compared.height:
        return {}
    reference = compared["reference_price"]
    errors = (compared["mcp"] - reference).abs()
    above_low = reference >= compared["mcp_low"] - MATCH_EUR_PER_MWH
    in_range = above_low & (reference <= compared["mcp_high"] + MATCH_EUR_PER_MWH)
    return {
        "reference_prices": compared.height,
        "reference_matched": (errors <= MATCH_EUR_PER_MWH).sum(),
        "reference_in_range": in_range.sum() if in_range.count() else None,
        "reference_mean_error": errors.mean(),
        "reference_max_error": errors.max(),
    }


def _trades(session: Session, result: Result) -> pl.DataFrame:
    """A row for each order and period with accepted energy. `bid` is the accepted part's average price."""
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
    blocks = session.blocks.join(result.blocks, on="id", maintain_order="left").with_columns(
        kind=pl.lit("block"), energy=column("quantity") * column("ratio") * hours, bid="price"
    )
    flexible = session.flexible.join(result.flexible.drop_nulls("period"), on="id", maintain_order="left")
    flexible = flexible.with_columns(kind=pl.lit("flexible"), energy=column("quantity") * hours, bid="price")
    trades = pl.concat([table.select(_TRADE) for table in (hourly, blocks, flexible)])
    return trades.filter(column("energy") > 0)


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


def _uplifts(trades: pl.DataFrame) -> pl.DataFrame:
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


def _participants(trades: pl.DataFrame) -> pl.DataFrame:
    energy, buys = pl.col("energy"), pl.col("side") == "buy"
    net_bought = pl.when(buys).then(energy).otherwise(-energy)
    return _sums(
        trades.drop_nulls("participant").with_columns(net_bought=net_bought),
        ["participant"],
        energy=energy,
        payment=pl.col("net_bought") * pl.col("settlement_price"),
        uplift=energy * pl.col("uplift"),
        surplus=pl.col("net_bought") * (pl.col("bid") - pl.col("settlement_price")),
        bought=energy * buys,
        sold=energy * ~buys,
    )
