"""The charts of one cleared day: prices, flows, blocks and uplifts."""

from typing import Any

import polars as pl

from clearrun.clearing.market.session import Session
from clearrun.clearing.result import Result
from clearrun.results.day.stores import store_trades
from clearrun.results.report.shared import densities, figures
from clearrun.results.report.shared.common import (
    MAX_ZONES,
    RENT_NOTE,
    congestion_figures,
    line_totals,
    payer_figures,
)
from clearrun.results.report.shared.figures import PRICE, Trace
from clearrun.results.report.shared.page import Chart, Figure, Part, Table, one_figure
from clearrun.results.report.shared.words import number

_MAX_MENU = 500  # zones or lines in a menu
_MAX_BLOCKS = 3000  # points in a view
_STATUSES = ("accepted", "rejected", "paradoxically_accepted", "paradoxically_rejected")
_STATUS_STYLES: tuple[dict[str, Any], ...] = (
    {"color": figures.COLOURS[0]},
    {"color": figures.COLOURS[7], "symbol": "circle-open"},
    {"color": figures.COLOURS[5], "symbol": "diamond", "size": 10, "opacity": 1},
    {"color": figures.COLOURS[6], "symbol": "x", "size": 9, "opacity": 1},
)


def price_charts(result: Result, session: Session | None, zones: list[str]) -> list[Part | None]:
    """`zones` lists the largest first."""
    prices = result.prices
    if session is not None:
        published = session.reference_prices.rename({"price": "reference"})
        prices = prices.join(published, on=("zone", "period"), how="left", maintain_order="left")
    by_zone = prices.sort("period").partition_by("zone", as_dict=True)
    across = _periods(result, session)
    rows = sorted(zones[:MAX_ZONES], key=lambda zone: (-round(float(by_zone[zone,]["price"].sum()), 2), zone))
    cells = [by_zone[zone,]["price"].to_numpy() for zone in rows]
    grid = densities.price_map(cells, densities.colour_range(cells), "%{y}in period %{x}", x0=1)
    height = figures.rows_height(len(rows), 18)
    overview = figures.plot([grid], across, figures.row_axis(rows), height, showlegend=False)
    y = figures.axis(f"Price, {PRICE}")
    views: dict[tuple[str, ...], list[Figure]] = {
        (zone,): [figures.plot(_price_lines(by_zone[zone,]), across, y, hovermode="x unified")]
        for zone in zones[:_MAX_MENU]
    }
    pun = figures.plot(_price_lines(result.pun), across, figures.axis(f"PUN, {PRICE}"), hovermode="x unified")
    note = f"The dearest zones come first. {figures.COLOUR_NOTE}"
    if len(zones) > MAX_ZONES:
        note += f" The {MAX_ZONES} largest zones are shown."
    return [
        one_figure("price-map", "Final prices by zone", overview, note) if len(zones) > 1 else None,
        Chart("zone-prices", "A zone's prices", views, ("Zone",)),
        None if result.pun.is_empty() else one_figure("pun", "Italy's single purchase price (PUN)", pun),
    ]


def _periods(result: Result, session: Session | None) -> dict[str, Any]:
    return figures.period_axis(
        result.prices["period"].n_unique(), session.period_minutes if session else None
    )


def _price_lines(prices: pl.DataFrame) -> list[Trace]:
    names = {"price": "Final price", "mcp": "Clearing price (mcp)", "reference": "Reference price"}
    names |= {"mcp_low": "Lowest possible mcp", "mcp_high": "Highest possible mcp"}
    return [
        figures.line(name, prices["period"].to_list(), prices[column], index, 4, shape="hvh")
        for index, (column, name) in enumerate(names.items())
        if column in prices and prices[column].is_not_null().any()
    ]


def flow_charts(result: Result, session: Session | None) -> list[Part | None]:
    totals = result.flows.group_by("id").agg(line_totals()).sort(-pl.col("rent").abs().round(2), "id")
    flows = result.flows
    if session is not None:
        flows = flows.join(session.lines, on=("id", "period"), how="left")
    by_line = flows.sort("period").partition_by("id", as_dict=True)
    views: dict[tuple[str, ...], list[Figure]] = {}
    for name in totals["id"].head(_MAX_MENU):
        rows = by_line[name,]
        periods = rows["period"].to_list()
        traces, title = (
            [figures.line("Flow", periods, rows["flow"], 0, shape="hvh", width=4)],
            "Flow sent, MW",
        )
        if session is not None:
            title = f"Sent from {rows['from_zone'][0][:20]} to {rows['to_zone'][0][:20]}, MW"
            limits = {"Forward limit": rows["capacity_forward"], "Backward limit": -rows["capacity_backward"]}
            traces += [
                figures.line(limit, periods, values, index, shape="hvh", width=1.5)
                for index, (limit, values) in enumerate(limits.items(), 1)
                if values.is_not_null().any()
            ]
        figure = figures.plot(traces, _periods(result, session), figures.axis(title), hovermode="x unified")
        views[name,] = [figure]
    congestion = congestion_figures(totals)
    return [
        Chart("flows", "Flows", views, ("Line",), "The menu lists the lines with the most rent first."),
        Chart("congestion", "The most congested lines", {(): congestion}, note=RENT_NOTE)
        if congestion
        else None,
    ]


def block_parts(result: Result, session: Session | None) -> list[Part | None]:
    units = result.units.sort(pl.col("income") - pl.col("required_income"), "id")
    rows = [
        (name, status.replace("_", " "), number(energy, 1), number(income), number(required))
        for name, status, energy, income, required in units.select(
            "id", "status", "energy", "income", "required_income"
        ).iter_rows()
    ]
    header = ("Unit", "Status", "Energy, MWh", "Income at mcp, €", "Required income, €")
    table = Table("Units", header, rows, "The largest shortfall comes first.", text_columns=(0, 1))
    if session is None or result.blocks.is_empty():
        return [table]
    blocks = (
        session.blocks.join(result.prices.select("zone", "period", "mcp"), on=("zone", "period"))
        .group_by("id")
        .agg(
            pl.col("zone", "side", "price").first(),
            energy=pl.col("quantity").sum() * session.hours,
            mcp=(pl.col("mcp") * pl.col("quantity")).sum() / pl.col("quantity").sum(),
        )
        .filter(pl.col("energy") > 0)
        .join(result.blocks.select("id", "status", "ratio", "uplift"), on="id")
        .with_columns(margin=(pl.col("mcp") - pl.col("price")).abs())
        .sort(~pl.col("status").str.starts_with("paradox"), "margin", "id")
    )
    return [_blocks_chart(blocks), _paradoxes(blocks), table]


def _blocks_chart(blocks: pl.DataFrame) -> Chart:
    groups = {"All zones": blocks} if blocks["zone"].n_unique() > 1 else {}
    groups |= {zone: rows for (zone,), rows in sorted(blocks.partition_by("zone", as_dict=True).items())}
    views: dict[tuple[str, ...], list[Figure]] = {
        (zone,): [
            _block_points(side, of_side.head(_MAX_BLOCKS))
            for side in ("sell", "buy")
            if not (of_side := rows.filter(side=side)).is_empty()
        ]
        for zone, rows in list(groups.items())[:_MAX_MENU]
    }
    note = (
        "A sale gains above the diagonal, and a purchase below it. The clearing price is averaged over the "
        "block's own profile. Links and exclusive groups can put a block on the other side with no paradox."
    )
    if blocks.height > _MAX_BLOCKS:
        note += f" A view holds at most {_MAX_BLOCKS:,}: the paradoxical ones, then those nearest the price."
    return Chart("blocks", "Blocks against prices", views, ("Blocks in",), note)


def _block_points(side: str, blocks: pl.DataFrame) -> Figure:
    traces = []
    for status, style in zip(_STATUSES, _STATUS_STYLES, strict=True):
        rows = blocks.filter(status=status)
        texts = [
            f"{name} in {zone}: {number(energy)} MWh, {ratio:.0%} accepted"
            for name, zone, energy, ratio in rows.select("id", "zone", "energy", "ratio").iter_rows()
        ]
        name = f"{status.replace('_', ' ').capitalize()} ({rows.height:,})"
        if texts:
            traces.append(
                figures.points(name, rows["price"].to_list(), rows["mcp"].round(2), 0, texts, **style)
            )
    mcp = blocks["mcp"].to_numpy()
    ends = [float(mcp.min()) - 2, float(mcp.max()) + 2]
    diagonal = figures.line("", ends, ends, 6, width=1) | {"mode": "lines", "showlegend": False}
    x = figures.axis(f"Price of the {'sale' if side == 'sell' else 'purchase'} block, {PRICE}")
    y = figures.axis(f"Clearing price (mcp), {PRICE}")
    return figures.plot([*traces, diagonal | {"hoverinfo": "skip"}], x, y, 440)


def _paradoxes(blocks: pl.DataFrame) -> Table:
    odd = blocks.filter(pl.col("status").str.starts_with("paradox"))
    rows = [
        (
            row["status"].removeprefix("paradoxically_"),
            *(row[column] for column in ("id", "zone", "side")),
            number(row["energy"]),
            *(number(row[column], 2) for column in ("price", "mcp", "uplift")),
        )
        for row in odd.sort("status", -pl.col("margin") * pl.col("energy"), "id").iter_rows(named=True)
    ]
    prices = (f"{name}, {PRICE}" for name in ("Price", "Mean mcp", "Uplift"))
    header = ("Paradoxically", "Block", "Zone", "Side", "Offered, MWh", *prices)
    note = "Accepted at a loss, or rejected though they would gain. A negative uplift compensates."
    return Table("Paradoxical blocks", header, rows, note, text_columns=range(4))


def uplift_chart(result: Result, session: Session) -> Chart | None:
    kind = (
        pl.when(pl.col("pun"))
        .then(pl.lit("pun"))
        .when(pl.col("unit").is_not_null())
        .then(pl.lit("unit"))
        .otherwise(pl.lit("hourly"))
    )
    accepted = (
        (session.orders.join(result.orders, on="id"), kind, pl.col("accepted") * pl.col("span")),
        (session.blocks.join(result.blocks, on="id"), pl.lit("block"), pl.col("ratio") * pl.col("quantity")),
        (session.flexible.join(result.flexible, on="id"), pl.lit("flexible"), pl.col("quantity")),
        (pl.concat(store_trades(session, result)), pl.lit("store"), pl.col("energy") / session.hours),
    )
    paid = pl.concat(
        rows.select("zone", kind=name, paid=power * session.hours * pl.col("uplift"))
        for rows, name, power in accepted
    )
    totals = paid.group_by("zone", "kind").agg(
        contributed=pl.col("paid").clip(0).sum(), compensated=(-pl.col("paid")).clip(0).sum()
    )
    panels = payer_figures(totals)
    note = "Orders only; what the TSOs contribute is under Totals."
    return Chart("payers", "Who pays and who is paid", {(): panels}, note=note) if panels else None
