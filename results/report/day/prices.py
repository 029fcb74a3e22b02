"""The prices of one cleared day."""

import polars as pl

from ....clearing.market.session import Session
from ....clearing.result import Result
from ..shared import densities, figures
from ..shared.common import MAX_ZONES
from ..shared.figures import PRICE, Trace
from ..shared.page import Chart, Figure, Part, Table, one_figure
from ..shared.words import number
from .layout import CLEARING_PRICE, LEADS_ON, MAX_MENU, SAME_PRICE, periods_axis, starts, traded_prices
from .published import published_line, with_published, word_for

_TWO_PRICES = f"{CLEARING_PRICE} The final price is what trades settle at, before any side payment or levy."
_CLICK = "Click a period for its network and its curves."


def day_chart(result: Result, session: Session | None) -> Chart:
    """For the brief: the mean price through the day, within the range of the zones."""
    prices = with_published(traded_prices(result), session)
    # Both means are over the same zones: those with a published price, if there are any.
    whole = prices.filter(pl.col("published").is_not_null().all().over("zone"))
    weight = pl.col("bought") + 1e-9  # so that a period with no purchase has the plain mean
    means = (whole if whole.height else prices).group_by("period")
    day = (
        means.agg((pl.col("price", "published") * weight).sum() / weight.sum())
        .join(prices.group_by("period").agg(low=pl.min("price"), high=pl.max("price")), on="period")
        .sort("period")
    )
    periods, parted = day["period"].to_list(), bool(((day["high"] - day["low"]) >= SAME_PRICE).any())
    traces = []
    if parted:
        edge = {"mode": "lines", "showlegend": False}
        for column, name, fill in (("low", "Cheapest zone", "none"), ("high", "Dearest zone", "tonexty")):
            line = figures.line(name, periods, day[column], 0, shape="hvh", width=0)
            traces.append(line | edge | {"fill": fill, "fillcolor": "rgba(0, 114, 178, 0.16)"})
    if session is not None and whole.height:
        traces.append(published_line(session, periods, day["published"]))
    traces.append(figures.line("Mean price" if parted else "Price", periods, day["price"], 0, shape="hvh"))
    y = figures.axis(PRICE)
    plot = figures.plot(traces, periods_axis(result, session), y, 310, hovermode="x unified", meta=LEADS_ON)
    over = ", in the zones that have both prices" * (0 < whole.height < prices.height)
    note = (
        f"The mean is weighted by what is bought{over}. The band runs from the cheapest zone to the dearest."
    )
    return one_figure("day", "Prices through the day", plot, note * parted)


def price_parts(result: Result, session: Session | None, zones: list[str]) -> list[Part | None]:
    """`zones` lists the largest first."""
    by_zone = with_published(result.prices, session).sort("period").partition_by("zone", as_dict=True)
    across = periods_axis(result, session)
    rows = sorted(zones[:MAX_ZONES], key=lambda zone: (-round(float(by_zone[zone,]["price"].sum()), 2), zone))
    cells = [by_zone[zone,]["price"].to_numpy() for zone in rows]
    grid = densities.price_map(cells, densities.colour_range(cells), "%{y}in period %{x}", x0=1)
    height = figures.rows_height(len(rows), 18)
    overview = figures.plot([grid], across, figures.row_axis(rows), height, showlegend=False, meta=LEADS_ON)

    def lines(prices: pl.DataFrame, name: str) -> Figure:
        y = figures.axis(f"{name}, {PRICE}")
        return figures.plot(_price_lines(prices, session), across, y, hovermode="x unified", meta=LEADS_ON)

    views: dict[tuple[str, ...], list[Figure]] = {
        (zone,): [lines(by_zone[zone,], "Price")] for zone in zones[:MAX_MENU]
    }
    cut = f" The {MAX_ZONES} largest zones are shown." * (len(zones) > MAX_ZONES)
    note = f"The dearest zones come first. {figures.COLOUR_NOTE} {_CLICK}{cut}"
    pun = lines(with_published(result.pun, session), "PUN")
    about = "Most Italian buyers pay this one national price, whatever their zone."
    return [
        one_figure("price-map", "Final prices by zone", overview, note) if len(zones) > 1 else None,
        _table({zone: by_zone[zone,] for zone in sorted(rows)}, session, cut),
        Chart("zone-prices", "A zone's final price and clearing price", views, ("Zone",), _TWO_PRICES),
        None
        if result.pun.is_empty()
        else one_figure("pun", "Italy's single purchase price (PUN)", pun, about),
    ]


def _table(by_zone: dict[str, pl.DataFrame], session: Session | None, cut: str) -> Table:
    every, clock = pl.concat(by_zone.values()), starts(session)
    kinds = {"price": "Final"}
    if (every["price"] - every["mcp"]).abs().gt(1e-6).any():
        kinds["mcp"] = "Clearing"
    if session is not None and every["published"].count():
        kinds["published"] = word_for(session)
    rows: list[list[str]] = []
    for column, kind in kinds.items():
        rows += [[kind]] * (len(kinds) > 1)
        columns = [own[column].to_list() for own in by_zone.values()]
        rows += [
            [number(n + 1), *clock[n : n + 1], *(number(price, 2) for price in prices)]
            for n, prices in enumerate(zip(*columns, strict=True))
        ]
    header = ["Period", *["Start"] * bool(clock), *by_zone]
    title, menu = f"Prices by period and zone, {PRICE}", "Prices" * (len(kinds) > 1)
    note = f"{_TWO_PRICES * ('mcp' in kinds)}{cut}"
    return Table(title, header, rows, note, text_columns=(), menu=menu, keys=1 + bool(clock))


def _price_lines(prices: pl.DataFrame, session: Session | None) -> list[Trace]:
    names = {"price": "Final price", "mcp": "Clearing price"}
    names |= {"published": f"{word_for(session)} price"} if session else {}
    names |= {"mcp_low": "Lowest possible clearing price", "mcp_high": "Highest possible clearing price"}
    return [
        figures.line(name, prices["period"].to_list(), prices[column], index, 4, shape="hvh")
        for index, (column, name) in enumerate(names.items())
        if column in prices and prices[column].is_not_null().any()
    ]
