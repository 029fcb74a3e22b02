"""What the parts of a day's report have in common."""

import datetime as dt
from typing import Any

import polars as pl

from ....clearing.market.clock import MARKET_TIME, period_starts
from ....clearing.market.session import Session
from ....clearing.result import Result
from ..shared import figures
from ..shared.words import Clock

MAX_MENU = 500  # zones, lines or stores in a menu
SAME_PRICE = 0.005  # EUR/MWh
SIGN = pl.when(pl.col("side") == "sell").then(1.0).otherwise(-1.0)
JOINED_BY = pl.concat_str(
    "parent " + pl.col("parent"),
    "group " + pl.col("exclusive_group"),
    "loop " + pl.col("loop"),
    separator=", ",
    ignore_nulls=True,
)
CLEARING_PRICE = "The clearing price is where supply meets demand; the result's files call it mcp."
LEADS_ON = {"leads_to": ["network", "curves"]}  # a layout's `meta`: a click offers these, for its period

_PLAIN_DAY = dt.date(2001, 1, 1)  # with no change of the clocks


def starts(session: Session | None) -> list[Clock]:
    """When each period begins on the market's clock, which skips or repeats an hour twice a year."""
    if session is None:
        return []
    moments = period_starts(session.date or _PLAIN_DAY, session.periods, session.period_minutes)
    return list(map(Clock, moments.dt.convert_time_zone(MARKET_TIME.key).dt.strftime("%H:%M")))


def period_names(result: Result, session: Session | None) -> dict[int, str]:
    """`19 (18:00)`, by period. Without the session, the length of a period is not known."""
    named = {period: f"{period} ({start})" for period, start in enumerate(starts(session), 1)}
    return named or {period: str(period) for period in result.prices["period"].unique().sort()}


def periods_axis(result: Result, session: Session | None) -> dict[str, Any]:
    if session is None:
        periods = result.prices["period"].n_unique()
        return figures.axis("Period", range=[0.5, periods + 0.5], tick0=1, dtick=-(-periods // 8))
    step, an_hour = -(-session.periods // 8), max(1, 60 // session.period_minutes)
    if step > an_hour:
        step = an_hour * round(session.periods / 8 / an_hour)
    return figures.axis(
        f"Period and its start{', Central European time' * bool(session.date)}",
        range=[0.5, session.periods + 0.5],
        tick0=1,
        dtick=step,
        tickangle=0,
        labelalias={str(period): f"{period}<br>{start}" for period, start in enumerate(starts(session), 1)},
    )


def traded_prices(result: Result) -> pl.DataFrame:
    """`prices` without hubs and other zones or periods in which nothing is traded, if any is left."""
    volume = pl.col("bought") + pl.col("sold")
    trading = result.prices.filter(volume.sum().over("zone") > 1e-6, volume.sum().over("period") > 1e-6)
    return trading if trading.height else result.prices


def dearest(result: Result) -> dict[str, Any]:
    """The first row with the day's highest price. The page's menus start there."""
    return (
        traded_prices(result).sort(-pl.col("price").round(2), "period", -pl.col("bought")).row(0, named=True)
    )
