"""Italy's foreign trade in each kind of border. A link has from_zone, to_zone, period, least and most."""

import polars as pl
from polars import col

from ....clearing.market.tables import BORDER
from ....clearing.tabular.faults import refusal
from ..parts.borders import COUPLED, neighbours_of
from ..parts.importer import Choices

# An export bids this much under the foreign price, or it would trade with the import and swell the volume.
BORDER_SPREAD = 0.001
_NO_LIMIT_MW = 10_000  # as GME writes it
_HUB = "COUP"  # joins the coupled neighbours to NORD
# Corsica has no market, so its trade stays as published.
_COUNTRIES = {
    **dict.fromkeys((_HUB, COUPLED), "FR AT SI"),
    **dict.fromkeys(("FRAN", "XFRA"), "FR"),
    **dict.fromkeys(("AUST", "XAUS"), "AT"),
    **dict.fromkeys(("SLOV", "BSP"), "SI"),
    **dict.fromkeys(("GREC", "XGRE"), "GR"),
    "SVIZ": "CH",
    "MONT": "ME",
    "MALT": "MT",
}


def lines_of(links: pl.DataFrame, zones: list[str]) -> pl.DataFrame:
    """The links between the session's zones, as `lines`."""
    return links.filter(col("from_zone").is_in(zones) & col("to_zone").is_in(zones)).select(
        "from_zone",
        "to_zone",
        "period",
        id=pl.format("{}-{}", "from_zone", "to_zone"),
        capacity_forward="most",
        capacity_backward=0 - col("least"),
    )


def foreign_trade(
    links: pl.DataFrame,
    trade: pl.DataFrame,
    prices: pl.DataFrame,
    zones: list[str],
    choices: Choices,
    notes: list[str],
) -> tuple[pl.DataFrame | None, pl.DataFrame | None, list[pl.DataFrame]]:
    """`exchanges`, `neighbours`, and any orders that stand for them. `trade` is what was published."""
    if choices.borders == "none":
        notes.append("Foreign trade is left out, so prices will be far from the published ones.")
        return None, None, []
    if choices.borders == "priced":
        notes.append("Borders trade at the published foreign prices, which gives much of the answer away.")
        return None, None, [_priced_orders(links, prices, zones)]
    notes.append("Foreign trade is at its published volumes, a result of the real auction.")
    if choices.borders == "fixed":
        return trade, None, []
    border = ["zone", "period", "counterparty"]
    trades = trade.group_by(border, maintain_order=True).agg(col("export").sum())
    limited = trades.join(_capacities(links, zones), on=border, how="left", maintain_order="left")
    return trade, neighbours_of(limited, _COUNTRIES, choices.slope, notes), []


def _capacities(links: pl.DataFrame, zones: list[str]) -> pl.DataFrame:
    """The max_export and max_import of each link. That to the hub carries no more than those beyond it."""
    ends = _from_both_ends(links).filter(col("buy") < _NO_LIMIT_MW, col("sell") < _NO_LIMIT_MW)
    beyond = ends.filter(col("zone") == _HUB, ~col("abroad").is_in(zones))
    hub = beyond.group_by("period").agg(col("buy", "sell").sum(), zone=pl.lit("NORD"), abroad=pl.lit(_HUB))
    return (
        pl.concat([ends, hub], how="diagonal")
        .group_by("zone", "period", counterparty="abroad")
        .agg(max_export=col("buy").min(), max_import=col("sell").min())
    )


def _from_both_ends(links: pl.DataFrame) -> pl.DataFrame:
    """How much the far end of each link can buy and sell."""
    outward = links.select("period", zone="from_zone", abroad="to_zone", buy="most", sell=0 - col("least"))
    inward = links.select("period", zone="to_zone", abroad="from_zone", buy=0 - col("least"), sell="most")
    return pl.concat([outward, inward])


def _priced_orders(links: pl.DataFrame, prices: pl.DataFrame, zones: list[str]) -> pl.DataFrame:
    """For each link to a foreign zone, an import and an export order in the Italian zone."""
    borders = (
        _from_both_ends(links)
        .filter(col("zone").is_in(zones) & ~col("abroad").is_in(zones))
        .join(prices.rename({"zone": "abroad"}), on=["abroad", "period"], how="left", maintain_order="left")
        .unpivot(
            ["buy", "sell"],
            index=["zone", "period", "abroad", "price"],
            variable_name="side",
            value_name="quantity",
        )
        .filter(col("quantity") != 0)
    )
    if not borders.height:
        raise refusal(
            "priced borders need the limits of the foreign links",
            "Add the day's transit limits, or leave --borders out",
        )
    for row in borders.filter(col("price").is_null() | (col("quantity") < 0)).iter_rows(named=True):
        problem = "has no published price" if row["price"] is None else "has a forced flow"
        raise refusal(
            f"the border to {row['abroad']} {problem} in period {row['period']}", "Leave --borders out"
        )
    is_export = col("side") == "buy"
    return borders.select(
        "zone",
        "period",
        "side",
        "quantity",
        price=pl.when(is_export).then((col("price") - BORDER_SPREAD).round(9)).otherwise("price"),
        id=pl.format(
            "{}-{}-{}-{}",
            "zone",
            "period",
            pl.when(is_export).then(pl.lit("to")).otherwise(pl.lit("from")),
            "abroad",
        ),
        participant="abroad",
        technology=pl.lit(BORDER),
    )
