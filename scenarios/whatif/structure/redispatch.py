"""The cheapest change of a result's hourly sales that fits a finer network."""

from dataclasses import dataclass, replace

import polars as pl
from polars import col

from ....clearing.market.session import Session
from ....clearing.market.tables import BORDER
from ....clearing.result import Result
from ....clearing.settings import Settings
from ....clearing.tabular.faults import refusal
from .tables import on_its_network

_LEAST_MARKUP = 1e-4  # EUR/MWh: of equally cheap redispatches, the one that moves least
# A held volume gives way at this multiple of the price limits. Far larger ones cost the solver its precision,
# and the second is for a day on which it fails with the first.
_LAST_RESORTS = (2.0, 1.25)
_SOME = 1e-6  # MW


@dataclass(frozen=True)
class Redispatch:
    volume: float = 0.0  # MWh of sales moved up
    cost: float = 0.0  # at the bids, and `unmet` at the price limits
    markup: float = 0.0  # paid on top of that
    unmet: float = 0.0  # MWh of held purchases and sales that no change of hourly sales could save


def redispatch(
    grid: Session,
    cleared: Session,
    result: Result,
    trades: pl.DataFrame,
    markup: float,
    settings: Settings,
) -> Redispatch:
    """Of the `result` of `cleared`, whose orders and `trades` are already in the zones of `grid`."""
    held = _held(grid, trades)
    moves = _moves(cleared.orders.with_columns(result.orders["accepted"]))
    found = _cheapest(grid, held, moves, markup, settings)
    tariffs = _tariffs(cleared, result)
    # A grid may allow more trade than the market did. That is no reason to move a result that fits.
    pays = found.volume > 0 and found.cost + found.markup < tariffs
    if pays and not _cheapest(grid, held, moves.clear(), markup, settings).unmet:
        return Redispatch()
    return replace(found, cost=found.cost - tariffs)


def _held(grid: Session, trades: pl.DataFrame) -> pl.DataFrame:
    """The result's volumes, as orders without a price."""
    sums = trades.group_by("zone", "period", "side").agg(quantity=col("energy"))
    return sums.sort("zone", "period", "side").with_columns(
        col("quantity").list.sum() / grid.hours,
        span=pl.lit(1, pl.Int64),
        held=True,
    )


def _moves(orders: pl.DataFrame) -> pl.DataFrame:
    """Each sale offers what it has left, and buys back what it sold, from its marginal price outward."""
    sales = orders.filter(col("unit").is_null(), col("technology").ne_missing(BORDER), side="sell")
    end = col("price_end").fill_null(col("price"))
    marginal = (col("price") + (end - col("price")) * col("accepted") / col("quantity")).clip("price", end)
    ways = (("sell", col("quantity") - col("accepted"), end), ("buy", col("accepted"), col("price")))
    return pl.concat(
        sales.filter(mw > _SOME).select(
            "zone",
            "period",
            "span",
            side=pl.lit(side),
            quantity=mw,
            price=marginal,
            price_end=far,
            held=False,
        )
        for side, mw, far in ways
    )


def _cheapest(
    grid: Session, held: pl.DataFrame, moves: pl.DataFrame, markup: float, settings: Settings
) -> Redispatch:
    """Its cost has the tariffs of all its flows."""
    from ....clearing.engine import clear  # The driver of a cluster needs no solver.

    sign = pl.when(side="sell").then(1).otherwise(-1)
    orders = pl.concat([held, moves], how="diagonal_relaxed")
    if orders.is_empty():
        return Redispatch()
    # Where little moves most prices are open, and their middle takes far longer to find than their end.
    rules = Settings(
        design="ip", price_choice="lowest", flow_based=settings.flow_based, time_limit=settings.time_limit
    )
    marked = orders.with_columns(col("price", "price_end") + sign * max(markup, _LEAST_MARKUP)).drop("held")
    for factor in _LAST_RESORTS:
        last = factor * max(abs(grid.price_min), abs(grid.price_max)) + 2 * markup
        day = on_its_network(grid, marked.with_columns(col("price").fill_null(-sign * last)), 2 * last)
        if (result := clear(day, rules)).summary.status != "error":
            break
    if result.orders.is_empty():
        why = (result.summary.error or result.summary.status).rstrip(".")
        raise refusal(f"none was found that fits the grid ({why})", "Check the case's limits")
    accepted, hours = col("accepted"), col("span") * grid.hours
    bid = col("price") + (col("price_end") - col("price")) * accepted / col("quantity") / 2
    short = col("quantity") - accepted
    lost = pl.when(col("held") & (short > 100 * _SOME)).then(short * hours).otherwise(0.0)
    moved = pl.when(~col("held") & (accepted > _SOME)).then(accepted * hours).otherwise(0.0)
    at_limit = pl.when(side="buy").then(grid.price_max).otherwise(-grid.price_min)
    volume, cost, paid, unmet = (
        orders.with_columns(result.orders["accepted"])
        .select(
            volume=moved.filter(side="sell").sum(),
            cost=(moved * sign * bid).sum() + (lost * at_limit).sum(),
            markup=moved.sum() * markup,
            unmet=lost.sum(),
        )
        .row(0)
    )
    return Redispatch(volume, cost + _tariffs(day, result), paid, unmet)


def _tariffs(session: Session, result: Result) -> float:
    flows = result.flows.join(session.lines, on=["id", "period"], maintain_order="left")
    return float((flows["flow"].abs() * flows["tariff"]).sum()) * session.hours
