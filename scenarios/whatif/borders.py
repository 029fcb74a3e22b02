"""Borders that respond to a case, each along a line through the base result."""

import math
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import polars as pl
from polars import col

from ...clearing.market.fingerprint import session_hash
from ...clearing.market.session import Session
from ...clearing.market.tables import BORDER
from ...clearing.process import one_blas_thread
from ...clearing.settings import Settings
from ...clearing.tabular.faults import refusal

# A neighbour's net supply rises by this share of its load when its price rises by the day's mean price.
ELASTICITY = 0.4
LEAST_MEAN_PRICE = 30.0
_SAME_PRICE = 1e-6
_PAST = 0.01  # EUR/MWh by which a line runs past its need, so that the base price is never at its end
_NODE = ["zone", "period"]
_MOST_BASES = 8

Solved = dict[Hashable, Any]  # what the calls of `clear` on one session share

_bases: dict[Hashable, pl.DataFrame] = {}  # the latest base prices, which a day's cases share


def responds(session: Session) -> bool:
    """Whether a case moves the session's trade with the outside."""
    return bool(session.neighbours.height) and session.borders != "fixed"


def without_response(session: Session) -> Session:
    """The session less the orders that `responding` gave it."""
    if session.base_design is None:
        return session
    own = (col("technology") == BORDER) & col("participant").is_in(
        session.neighbours["counterparty"].implode()
    )
    return replace(session, orders=session.orders.filter(~own.fill_null(False)))


def responding(base: Session, case: Session, settings: Settings, solved: Solved | None = None) -> Session:
    """The case, with orders for its neighbours. It takes up to three clearings, one of them of `base`.

    A base that is itself a case has its base prices already, and they stay. `solved` is left with the
    dispatch of the session that is returned, if that was found on the way, for `clear` to share.
    """
    if not responds(case):
        return case
    settings = settings.on(base)
    settings = replace(settings, design=settings.dispatch_design())
    borders = case.neighbours
    if borders["base_price"].has_nulls():
        borders = _with_base_prices(base, case, _base_prices(base, settings))
        borders = borders.with_columns(col("base_price").fill_null(col("mcp"))).drop("mcp")
    for zone in borders.filter(col("base_price").is_null())["zone"]:
        raise refusal(f"zone {zone} has a neighbour, but is not in the base case", "Add it to the session")
    fixed = replace(without_response(case), neighbours=borders, base_design=settings.design)
    last: Solved = {}
    if (short := _with_short_lines(fixed, settings, last)) is None:
        return _with_lines(fixed, None, None)
    if solved is not None:
        solved.update(last)
    return short


def _with_base_prices(base: Session, case: Session, prices: pl.DataFrame) -> pl.DataFrame:
    """The case's `neighbours` with `mcp`: the base price then, in the zone that the border entered."""
    step, border = math.gcd(base.period_minutes, case.period_minutes), [*_NODE, "counterparty"]
    own, theirs = (
        rows.with_columns(slot=pl.int_ranges((col("period") - 1) * parts, col("period") * parts)).explode(
            "slot"
        )
        for rows, parts in (
            (case.neighbours, case.period_minutes // step),
            (prices, base.period_minutes // step),
        )
    )
    origins = case.origins.clear() if case.origins.equals(base.origins) else case.origins
    entered = base.neighbours.select("counterparty", origin="zone", entered=True).unique()
    found = (
        own.join(origins, on="zone", how="left")
        .with_columns(col("origin").fill_null(col("zone")))
        .join(entered, on=["origin", "counterparty"], how="left")
        .filter(col("entered").is_not_null() | (col("entered").count().over(border) == 0))
        .join(theirs.select("slot", "mcp", origin="zone"), on=["origin", "slot"])
        .group_by(border)
        .agg(col("mcp").sort().mean())
    )
    return case.neighbours.join(found, on=border, how="left", maintain_order="left")


def _with_short_lines(fixed: Session, settings: Settings, last: Solved) -> Session | None:
    """The case with lines no longer than it needs, or None if its result would lie beyond them.

    Trade damps a change, so a line need reach only as far as prices move with trade fixed, and only in
    periods where they move. A whole line could let in blocks and units that the base rejected, even where
    the case changes nothing.
    """
    if (moves := _moves(fixed, settings, last)) is None:
        return None
    moved = moves.filter(col("move").abs() > _SAME_PRICE)["period"].unique()
    if moved.is_empty():
        return fixed
    fall, rise = (_PAST + max((sign * moves["move"].to_numpy()).max(), 0) for sign in (-1, 1))
    case = _with_lines(fixed, moved, (fall, rise))
    if (moves := _moves(case, settings, last)) is None:
        return None
    on_a_line = col("period").is_in(moved.implode()) & col("move").is_between(-fall, rise)
    return case if moves.filter(col("move").abs() > _SAME_PRICE, ~on_a_line).is_empty() else None


def _moves(case: Session, settings: Settings, last: Solved) -> pl.DataFrame | None:
    """By how much the price at each border differs from the base's, if the case has a result."""
    from ...clearing.engine import clearing_prices  # The driver of a cluster needs no solver.

    last.clear()
    with one_blas_thread():
        if (prices := clearing_prices(case, settings, last)) is None:
            return None
    return case.neighbours.join(prices, on=_NODE).select("period", move=col("mcp") - col("base_price"))


def _base_prices(base: Session, settings: Settings) -> pl.DataFrame:
    from ...clearing.engine import clear

    key = session_hash(base), settings.dispatch_key()
    if (prices := _bases.get(key)) is None:
        with one_blas_thread():
            result = clear(base, settings)
        if result.prices.is_empty():
            why = (result.summary.error or result.summary.status).rstrip(".")
            raise refusal(
                f"the borders respond from the base result, and there is none ({why})",
                "Mend the session, or import it with --borders fixed",
            )
        if len(_bases) >= _MOST_BASES:
            _bases.clear()
        prices = _bases[key] = result.prices.select(*_NODE, "mcp")
    return prices


def _with_lines(case: Session, periods: pl.Series | None, reach: tuple[float, float] | None) -> Session:
    """With a purchase and a sale for each border, which start at the base price.

    They may be only for some `periods`, and `reach` only so many EUR/MWh down and up.
    """
    floor, cap = case.price_min, case.price_max
    level = col("base_price").mean().over("zone", "counterparty").clip(lower_bound=LEAST_MEAN_PRICE)
    lines = case.neighbours.with_columns(
        per_mw=(col("slope") / 1000).fill_null(level / (ELASTICITY * col("load")))
    )
    if periods is not None:
        lines = lines.filter(col("period").is_in(periods.implode()))
    start, orders = col("base_price").clip(floor, cap), [case.orders]
    fall, rise = reach or (cap - floor, cap - floor)
    for side, way, sign, room, length in (
        ("buy", "to", -1, "more_export", (start - floor).clip(upper_bound=fall)),
        ("sell", "from", 1, "more_import", (cap - start).clip(upper_bound=rise)),
    ):
        sized = lines.with_columns(quantity=pl.min_horizontal(room, length / col("per_mw")).round(6))
        orders.append(
            sized.filter(col("quantity") > 0).select(
                *_NODE,
                "quantity",
                id=pl.format(f"{{}}-{{}}-{way}-{{}}", "zone", "period", "counterparty"),
                side=pl.lit(side),
                price=start,
                price_end=(start + sign * col("per_mw") * col("quantity")).round(9).clip(floor, cap),
                participant="counterparty",
                technology=pl.lit(BORDER),
            )
        )
    return case.replace(orders=pl.concat(orders, how="diagonal_relaxed"))
