"""Blocks and units against the clearing prices."""

from typing import Any

import polars as pl

from ....clearing.market.session import Session
from ....clearing.result import Result
from ..shared import figures
from ..shared.figures import PRICE
from ..shared.page import Chart, Figure, Part, Table
from ..shared.words import number
from .layout import JOINED_BY, MAX_MENU, SIGN

_MAX_BLOCKS = 3000  # points in a view
_STATUSES = ("accepted", "rejected", "paradoxically_accepted", "paradoxically_rejected")
_STATUS_STYLES: tuple[dict[str, Any], ...] = (
    {"color": figures.COLOURS[0]},
    {"color": figures.COLOURS[7], "symbol": "circle-open"},
    {"color": figures.COLOURS[5], "symbol": "diamond", "size": 10, "opacity": 1},
    {"color": figures.COLOURS[6], "symbol": "x", "size": 9, "opacity": 1},
)


def block_parts(result: Result, session: Session | None) -> list[Part | None]:
    units = result.units.sort(pl.col("income") - pl.col("required_income"), "id")
    rows = [
        (name, status.replace("_", " "), number(energy, 1), number(income), number(required))
        for name, status, energy, income, required in units.select(
            "id", "status", "energy", "income", "required_income"
        ).iter_rows()
    ]
    header = ("Unit", "Status", "Energy, MWh", "Income at mcp, €", "Required income, €")
    table = Table("Units", header, rows, "The largest missing income comes first.", text_columns=(0, 1))
    if session is None or result.blocks.is_empty():
        return [table]
    own = pl.col("mcp") - pl.col("price")
    blocks = (
        session.blocks.join(result.prices.select("zone", "period", "mcp"), on=("zone", "period"))
        .group_by("id")
        .agg(
            pl.col("zone", "side", "price", "loop").first(),
            joined=JOINED_BY.first(),
            energy=pl.col("quantity").sum() * session.hours,
            mcp=(pl.col("mcp") * pl.col("quantity")).sum() / pl.col("quantity").sum(),
        )
        .filter(pl.col("energy") > 0)
        .join(result.blocks.select("id", "status", "ratio", "uplift"), on="id")
        .with_columns(margin=(pl.col("mcp") - pl.col("price")).abs(), gain=own * SIGN * pl.col("energy"))
        .with_columns(
            gain=pl.when(pl.col("loop").is_null()).then("gain").otherwise(pl.col("gain").sum().over("loop"))
        )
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
        for zone, rows in list(groups.items())[:MAX_MENU]
    }
    note = (
        "A sale gains above the diagonal, and a purchase below it. The clearing price is averaged over the "
        "block's own profile. Links, loops and exclusive groups can put a block on the other side with no "
        "paradox: a loop's blocks are judged together."
    )
    if blocks.height > _MAX_BLOCKS:
        note += f" A view holds at most {_MAX_BLOCKS:,}: the paradoxical ones, then those nearest the price."
    return Chart("blocks", "Blocks against prices", views, ("Blocks in",), note)


def _block_points(side: str, blocks: pl.DataFrame) -> Figure:
    traces = []
    for status, style in zip(_STATUSES, _STATUS_STYLES, strict=True):
        rows = blocks.filter(status=status)
        texts = [
            f"{name} in {zone}: {number(energy)} MWh, {ratio:.0%} accepted" + f"; {joined}" * bool(joined)
            for name, zone, energy, ratio, joined in rows["id", "zone", "energy", "ratio", "joined"].rows()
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
            *(number(row[column], 2) for column in ("price", "mcp")),
            number(row["gain"]),
            row["joined"],
        )
        for row in odd.sort("status", -pl.col("gain").abs().round(2), "id").iter_rows(named=True)
    ]
    prices = (f"{name}, {PRICE}" for name in ("Price", "Mean mcp"))
    header = (
        "Paradoxically",
        "Block",
        "Zone",
        "Side",
        "Offered, MWh",
        *prices,
        "Gain in full at mcp, €",
        "Joined by",
    )
    note = "Accepted at a loss, or rejected though they would gain. The gain of a loop's block is the loop's."
    return Table("Paradoxical blocks", header, rows, note, text_columns=(0, 1, 2, 3, 8))
