"""Blocks against the clearing prices."""

from typing import Any

import polars as pl

from ....clearing.market.session import Session
from ....clearing.result import Result
from ..shared import figures
from ..shared.figures import PRICE
from ..shared.page import Chart, Figure
from ..shared.words import number
from .layout import CLEARING_PRICE, JOINED_BY, MAX_MENU

_MAX_BLOCKS = 3000  # points in a view
_STATUSES = ("accepted", "rejected", "paradoxically_accepted", "paradoxically_rejected")
_STATUS_STYLES: tuple[dict[str, Any], ...] = (
    {"color": figures.COLOURS[0]},
    {"color": figures.COLOURS[7], "symbol": "circle-open"},
    {"color": figures.COLOURS[5], "symbol": "diamond", "size": 10, "opacity": 1},
    {"color": figures.COLOURS[6], "symbol": "x", "size": 9, "opacity": 1},
)


def blocks_chart(result: Result, session: Session) -> Chart:
    blocks = (
        session.blocks.join(result.prices.select("zone", "period", "mcp"), on=("zone", "period"))
        .group_by("id")
        .agg(
            pl.col("zone", "side", "price").first(),
            joined=JOINED_BY.first(),
            energy=pl.col("quantity").sum() * session.hours,
            mcp=(pl.col("mcp") * pl.col("quantity")).sum() / pl.col("quantity").sum(),
        )
        .filter(pl.col("energy") > 0)
        .join(result.blocks.select("id", "status", "ratio"), on="id")
        .sort(~pl.col("status").str.starts_with("paradox"), (pl.col("mcp") - pl.col("price")).abs(), "id")
    )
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
        "A block is one bid for several periods. A sale gains above the diagonal, and a purchase below it. "
        "“Paradoxically” means accepted at a loss, or rejected though it would gain; joined blocks are "
        f"judged together. {CLEARING_PRICE} Here it is averaged over the block's periods."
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
            traces.append(figures.points(name, rows["price"].to_list(), rows["mcp"], 0, texts, **style))
    mcp = blocks["mcp"].to_numpy()
    ends = [float(mcp.min()) - 2, float(mcp.max()) + 2]
    diagonal = figures.line("", ends, ends, 6, width=1) | {"mode": "lines", "showlegend": False}
    x = figures.axis(f"Price of the {'sale' if side == 'sell' else 'purchase'} block, {PRICE}")
    y = figures.axis(f"Clearing price, {PRICE}")
    return figures.plot([*traces, diagonal | {"hoverinfo": "skip"}], x, y, 440)
