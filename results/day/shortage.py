"""Where a day's supply or demand fell short, and how long its prices stood at their limits."""

import polars as pl

from ...clearing.market.session import Session
from ...clearing.result import Result

_AT_LIMIT = 1e-6  # EUR/MWh
_SOME = 1e-6  # MW


def shortages(session: Session, result: Result) -> pl.DataFrame:
    """zone, period, and the MWh of hourly orders `unserved` at the upper limit or `spilled` at the lower."""
    energy = pl.col("curtailed") * session.hours
    scarce = pl.col("mcp") > (session.price_min + session.price_max) / 2
    return result.prices.filter(pl.col("curtailed") > _SOME).select(
        "zone", "period", unserved=energy * scarce, spilled=energy * ~scarce
    )


def stress(session: Session, result: Result) -> dict[str, float]:
    """`unserved` and `spilled`, and the hours with some zone at each limit, or below zero."""
    prices = result.prices.filter(pl.col("bought") + pl.col("sold") + pl.col("curtailed") > _SOME)
    states = {
        "hours_at_cap": pl.col("mcp") >= session.price_max - _AT_LIMIT,
        "hours_at_floor": pl.col("mcp") <= session.price_min + _AT_LIMIT,
        "hours_below_zero": pl.col("price") < -_AT_LIMIT,
    }
    short = shortages(session, result)
    return {name: float(short[name].sum()) for name in ("unserved", "spilled")} | {
        name: prices.filter(state)["period"].n_unique() * session.hours for name, state in states.items()
    }
