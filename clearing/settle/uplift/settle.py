"""Settle a pure result with the smallest uplifts (41-56)."""

import numpy as np
import polars as pl

from ...arrays import MW_TOLERANCE, Floats
from ...formulation.book import Book
from ...options import RunOptions
from ..cleared import Cleared, Settlement
from .claims import Claims, Uplifts
from .final_prices import Room, best_price_move

_BALANCED = 1e-7  # euros an hour


def settle(day: Cleared) -> Settlement | None:
    """Every order gives to, or takes from, one pool. None if no settlement balances."""
    trades, book = day.trades, day.trades.book
    if (found := _smallest_uplifts(day)) is None:
        return None
    move, uplifts = found
    price = np.clip(day.mcp + move, book.floor, book.cap)
    by_place = {
        "hourly": uplifts.hourly,
        "blocks": uplifts.blocks,
        "units": uplifts.hourly,
        "stores": uplifts.stores,
    }
    owner, place, paid = trades.parts.owner, trades.parts.place, np.zeros(len(trades.part_volume))
    for kind, owners in trades.of_kind.items():
        own = (owners.start <= owner) & (owner < owners.stop)
        paid[own] = -by_place[kind][place[own]] * trades.part_volume[own]
    rows = np.flatnonzero(paid)
    reason = pl.when(pl.col("payment") > 0).then(pl.lit("compensation")).otherwise(pl.lit("contribution"))
    return Settlement(
        price=price,
        national=day.mean_national(price),
        payments=trades.part_names[rows].with_columns(payment=paid[rows]).with_columns(reason=reason),
        to_parts=paid,
        tso_gives=True,
    )


def _smallest_uplifts(day: Cleared) -> tuple[Floats, Uplifts] | None:
    """The final price less `mcp`, by node, and the uplifts."""
    book, state, mcp, settings = day.trades.book, day.trades.state, day.mcp, day.options
    accepted, costs = state.hourly, day.dispatched.rules.incomes == "costs"
    claims = Claims(book, accepted, state, mcp, pun_gives=settings.uplift_config in (2, 4), costs=costs)
    move = np.zeros(book.nodes)
    if claims.pool(0.0, move) >= -_BALANCED:
        return move, claims.uplifts(0.0, move)
    most = 1e6 * (book.cap - book.floor + float(np.abs(claims.block_surplus).sum()))
    xi = _least_xi(claims, move, most) if claims.pool(most, move) >= -1e3 * _BALANCED else None
    if settings.price_rule != "fixed":
        room = _room(book, accepted, day.flow, mcp, settings)
        if (found := best_price_move(claims, room, most if xi is None else 1.001 * xi + 1e-5)) is None:
            return None
        move, xi = found[0], _least_xi(claims, found[0], found[1] + 1e-5)
    return None if xi is None else (move, claims.uplifts(xi, move))


def _least_xi(claims: Claims, move: Floats, most: float) -> float:
    """The `xi` that just balances the pool, which is concave and piecewise linear in it.

    So a secant through two points below the root never overshoots, and lands on it from the last piece.
    """
    goal = min(claims.pool(most, move), 0.0) - _BALANCED
    xi, held = 0.0, claims.pool(0.0, move)
    step = -held / max(claims.accepted @ claims.book.hourly.span + claims.block_mw.sum(), MW_TOLERANCE)
    while held < goal and xi < most:
        following = min(xi + step, most)
        then = claims.pool(following, move)
        step = -then * (following - xi) / (then - held) if then > held else 2 * step
        xi, held = following, then
    return xi


def _room(book: Book, accepted: Floats, flow: Floats, mcp: Floats, settings: RunOptions) -> Room:
    orders, lines = book.hourly, book.network.lines
    curves, count = orders.curves, len(orders.curves.node)
    low, high = np.full(count, book.floor), np.full(count, book.cap)
    if settings.price_rule == "guarded":
        left = orders.ordinary & (orders.quantity - accepted > MW_TOLERANCE)
        next_price = 2 * orders.mean_price(accepted) - orders.price
        sells, buys = left & (orders.sign > 0), left & (orders.sign < 0)
        np.minimum.at(high, curves.of_order[sells], next_price[sells])
        np.maximum.at(low, curves.of_order[buys], next_price[buys])
    loaded = np.abs(flow) > MW_TOLERANCE
    sender, receiver = lines.oriented(flow)
    rent = np.maximum(lines.spread(flow, mcp) - lines.tariff, 0)[loaded]
    # Less room than this is the rounding of an interpolated order's price.
    down, up = (
        np.where(room > 2e-5, room, 0) for room in (curves.spread @ mcp - low, high - curves.spread @ mcp)
    )
    long = curves.ordinary[book.nodes :]
    return Room(
        down=down[: book.nodes],
        up=up[: book.nodes],
        spans=(curves.spread[long], -down[long], up[long]),
        sender=sender[loaded],
        receiver=receiver[loaded],
        arrives=1 - lines.loss[loaded],
        tso=np.where(rent > 1e-7, rent, 0) * settings.tso_cap * (settings.uplift_config in (3, 4)),
    )
