"""The supply and demand curves of each zone and period of a cleared day."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ....clearing.market.session import Session
from ....clearing.result import Result
from ..shared import figures
from ..shared.figures import PRICE
from ..shared.page import Chart, Figure
from ..shared.words import number
from .layout import CLEARING_PRICE, period_names

Array = NDArray[np.float64]

_POINT_BUDGET = 500_000  # over all curves, which keeps the chart to a few megabytes
_MAX_VIEWS = 10_000
_WINDOW = 50.0  # EUR/MWh on each side of the price, in the first view


def curve(price: Array, price_end: Array, quantity: Array) -> tuple[Array, Array]:
    """The corners (MW, price) of the summed curve of sales. A step has `price_end` equal to `price`."""
    prices, places = np.unique(np.concatenate([price, price_end]), return_inverse=True)
    start, end = places[: len(price)], places[len(price) :]
    step = price_end - price < 1e-6
    jump = np.bincount(start, quantity * step, len(prices))
    slope = np.where(step, 0, quantity / np.where(step, 1, price_end - price))
    running = np.cumsum(np.bincount(start, slope, len(prices)) - np.bincount(end, slope, len(prices)))
    after = np.cumsum(jump + np.append(0, running[:-1] * np.diff(prices)))
    corners = np.column_stack([jump > 0, np.ones(len(prices), bool)]).ravel()
    return np.column_stack([after - jump, after]).ravel()[corners], np.repeat(prices, 2)[corners]


def thinned(volume: Array, price: Array, near: float, most: int) -> tuple[Array, Array]:
    """At most `most` corners: all those next to the price `near`, and a spread of the others."""
    if len(price) <= most:
        return volume, price
    quarter = most // 4
    close = np.searchsorted(price, near) + np.arange(-quarter, quarter)
    by_rank = np.linspace(0, len(price) - 1, quarter).astype(int)
    by_volume = np.searchsorted(volume, np.linspace(0, volume[-1], quarter))
    kept = np.unique(np.concatenate([close, by_rank, by_volume]).clip(0, len(price) - 1))
    return volume[kept], price[kept]


def curves_chart(session: Session, result: Result, zones: list[str]) -> Chart:
    """A view for each period of each of `zones`."""
    sign = pl.when(pl.col("side") == "sell").then(1.0).otherwise(-1.0)  # a purchase is a mirrored sale
    orders = (
        session.orders.join(result.orders.select("id", "accepted"), on="id", maintain_order="left")
        .filter(~pl.col("pun"), pl.col("unit").is_null(), pl.col("quantity") > 0, pl.col("span") == 1)
        .with_columns(price=sign * pl.col("price"), price_end=sign * pl.coalesce("price_end", "price"))
        .select("zone", "period", "side", "price", "price_end", "quantity", "accepted")
    )
    books = orders.partition_by("zone", "period", "side", as_dict=True, include_key=False)
    shown = zones[: max(1, _MAX_VIEWS // session.periods)]
    most = max(24, _POINT_BUDGET // max(1, len(books)))
    names = period_names(result, session)
    cleared = result.prices.rows_by_key(["zone", "period"], named=True, unique=True)
    views: dict[tuple[str, ...], list[Figure]] = {}
    for zone in shown:
        for period, name in names.items():
            sides = {side: books.get((zone, period, side)) for side in ("sell", "buy")}
            views[zone, name] = [_crossing(sides, cleared[zone, period], session, most)]
    note = (
        f"{CLEARING_PRICE} Trades settle at the final price, the dotted line. "
        "The curves hold the zone's hourly orders. What the price alone does not decide enters at its "
        "accepted volume, at any price: blocks, flexible orders, orders over several periods, units' and PUN "
        "orders, stores, and net imports or exports. "
        "Double-click for the whole curves, and again to come back."
    )
    if any(2 * book.height > most for book in books.values()):
        note += " Away from the price, long curves are thinned."
    if len(shown) < len(zones):
        note += f" The {len(shown)} largest zones are shown."
    return Chart("curves", "Supply and demand at the clearing price", views, ("Zone", "Period"), note)


def _crossing(
    sides: dict[str, pl.DataFrame | None], cleared: dict[str, float], session: Session, most: int
) -> Figure:
    mcp, traded = cleared["mcp"], max(cleared["sold"], cleared["bought"])
    traces, reach = [], [traded]
    for index, (name, side, sign) in enumerate((("Supply", "sell", 1), ("Demand", "buy", -1))):
        book = sides[side]
        volume, price, fixed = np.zeros(0), np.zeros(0), traded
        if book is not None:
            whole = curve(*(book[column].to_numpy() for column in ("price", "price_end", "quantity")))
            volume, price = thinned(*whole, sign * mcp, most)
            fixed -= float(book["accepted"].sum())
        first, last = sorted((sign * session.price_min, sign * session.price_max))
        volume = np.concatenate([[0], fixed + np.concatenate([[0], volume, [volume.max(initial=0)]])])
        price = np.concatenate([[first, first], price, [last]])
        reach += np.interp([sign * mcp - _WINDOW, sign * mcp + _WINDOW], price, volume).tolist()
        trace = figures.line(name, figures.numbers(volume), sign * price, index, dash="solid")
        traces.append(trace | {"mode": "lines"} | figures.shown_to(3, "x"))
    name = f"Cleared: {number(traded, 1)} MW at {number(mcp, 2)} {PRICE}"
    traces.append(figures.points(name, figures.numbers([traded]), [mcp], 6, symbol="circle", size=10))
    margin = max(0.1 * (max(reach) - min(reach)), 0.02 * traded, 1)
    span = figures.numbers([max(0, min(reach) - margin), max(reach) + margin], 1)
    final = cleared["price"]
    name = f"Final price: {number(final, 2)} {PRICE}"
    widest = max(span[1], *(trace["x"][-1] for trace in traces))
    traces.append(figures.line(name, [0, widest], [final, final], 2, width=1) | {"mode": "lines"})
    prices = figures.numbers([min(mcp - 1.1 * _WINDOW, final - 5), max(mcp + 1.1 * _WINDOW, final + 5)], 0)
    x, y = figures.axis("Quantity, MW", range=span), figures.axis(f"Price, {PRICE}", range=prices)
    room = 0.04 * (session.price_max - session.price_min)
    ranges = {
        "xaxis": figures.numbers([-0.02 * widest, 1.02 * widest], 1),
        "yaxis": [session.price_min - room, session.price_max + room],
    }
    return figures.plot(traces, x, y, 420, meta={"whole": ranges})
