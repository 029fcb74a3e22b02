"""The prices of one cleared day."""

import polars as pl

from ....clearing.market.session import Session
from ....clearing.result import Result
from ..shared import densities, figures
from ..shared.common import (
    MAX_ZONES,
)
from ..shared.figures import PRICE, Trace
from ..shared.page import Chart, Figure, Part, one_figure
from .layout import MAX_MENU, periods_axis

_TWO_PRICES = (
    "The clearing price (mcp) is where supply meets demand. The final price is what trades settle at, "
    "before any side payment or levy."
)


def price_charts(result: Result, session: Session | None, zones: list[str]) -> list[Part | None]:
    """`zones` lists the largest first."""
    prices = result.prices
    if session is not None:
        published = session.reference_prices.rename({"price": "reference"})
        prices = prices.join(published, on=("zone", "period"), how="left", maintain_order="left")
    by_zone = prices.sort("period").partition_by("zone", as_dict=True)
    across = periods_axis(result, session)
    rows = sorted(zones[:MAX_ZONES], key=lambda zone: (-round(float(by_zone[zone,]["price"].sum()), 2), zone))
    cells = [by_zone[zone,]["price"].to_numpy() for zone in rows]
    grid = densities.price_map(cells, densities.colour_range(cells), "%{y}in period %{x}", x0=1)
    height = figures.rows_height(len(rows), 18)
    overview = figures.plot([grid], across, figures.row_axis(rows), height, showlegend=False)
    y = figures.axis(f"Price, {PRICE}")
    views: dict[tuple[str, ...], list[Figure]] = {
        (zone,): [figures.plot(_price_lines(by_zone[zone,]), across, y, hovermode="x unified")]
        for zone in zones[:MAX_MENU]
    }
    pun = figures.plot(_price_lines(result.pun), across, figures.axis(f"PUN, {PRICE}"), hovermode="x unified")
    note = f"The dearest zones come first. {figures.COLOUR_NOTE}"
    if len(zones) > MAX_ZONES:
        note += f" The {MAX_ZONES} largest zones are shown."
    return [
        one_figure("price-map", "Final prices by zone", overview, note) if len(zones) > 1 else None,
        Chart("zone-prices", "A zone's final price and clearing price", views, ("Zone",), _TWO_PRICES),
        None if result.pun.is_empty() else one_figure("pun", "Italy's single purchase price (PUN)", pun),
    ]


def _price_lines(prices: pl.DataFrame) -> list[Trace]:
    names = {"price": "Final price", "mcp": "Clearing price (mcp)", "reference": "Reference price"}
    names |= {"mcp_low": "Lowest possible mcp", "mcp_high": "Highest possible mcp"}
    return [
        figures.line(name, prices["period"].to_list(), prices[column], index, 4, shape="hvh")
        for index, (column, name) in enumerate(names.items())
        if column in prices and prices[column].is_not_null().any()
    ]
