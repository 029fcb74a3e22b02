"""Italy's lines and foreign trade: from GME's transit files, or else from the day's own result."""

import polars as pl
from polars import col

from ....clearing.tabular.faults import refusal
from ..parts.borders import COUPLED
from .offers import ITALY, Book

ROOT = "NORD"
INLAND = (*ITALY, "ROSN", "FOGN", "BRNN", "PRGP", "MFTV")  # with the poles of earlier years
# Each zone's neighbour on the way to NORD: the first of these that the day has.
_TOWARD_ROOT = {
    **dict.fromkeys(("CNOR", "SVIZ", "FRAN", "AUST", "SLOV", "MFTV"), ("NORD",)),
    **dict.fromkeys(("SUD", "SARD", "MONT"), ("CSUD",)),
    **dict.fromkeys(("CALA", "ROSN", "FOGN", "BRNN"), ("SUD",)),
    **dict.fromkeys(("COAC", "CORS"), ("SARD",)),
    **dict.fromkeys(("MALT", "PRGP"), ("SICI",)),
    "CSUD": ("CNOR",),
    "SICI": ("CALA", "ROSN", "SUD"),
    "GREC": ("BRNN", "SUD"),
}
_SAME_PRICE = 0.005


def links_of(limits: pl.DataFrame) -> pl.DataFrame:
    """A row for each pair of zones and period, with its range of flow. A direction with no row is closed."""
    forward = col("from_zone") < col("to_zone")
    return (
        limits.unique()
        .group_by(
            first=pl.min_horizontal("from_zone", "to_zone"),
            second=pl.max_horizontal("from_zone", "to_zone"),
            period="period",
        )
        .agg(most=col("mw").filter(forward).sum(), least=0 - col("mw").filter(~forward).sum())
        .rename({"first": "from_zone", "second": "to_zone"})
        .sort("from_zone", "to_zone", "period")
    )


def trade_of(transits: pl.DataFrame, zones: list[str]) -> pl.DataFrame:
    """The published flows that leave the session's zones, as `exchanges`."""
    outward = transits.select("period", zone="from_zone", counterparty="to_zone", export="mw")
    inward = transits.select("period", zone="to_zone", counterparty="from_zone", export=0 - col("mw"))
    return (
        pl.concat([outward, inward])
        .filter(col("zone").is_in(zones) & ~col("counterparty").is_in(zones))
        .unique()  # a flow may be listed from both ends
        .group_by("zone", "period", "counterparty")
        .agg(col("export").sum())
        .sort("zone", "counterparty", "period")
    )


def positions_of(book: Book) -> pl.DataFrame:
    """Awarded sales less purchases (zone, period, mw)."""
    if book.offers["awarded"].has_nulls():
        cure = "Give the offers with AWARDED_QUANTITY_NO, or add the day's transit limits and transits"
        raise refusal("the flows cannot be found without the awarded volumes", cure)
    signed = pl.when(col("side") == "sell").then("awarded").otherwise(0 - col("awarded"))
    return (
        book.by_period().group_by("zone", "period").agg(mw=signed.implode().list.sum()).sort("zone", "period")
    )


def balance_of(positions: pl.DataFrame) -> pl.DataFrame:
    """What the awarded volumes leave over, as NORD's `exchanges`."""
    return (
        positions.group_by("period")
        .agg(export=col("mw").sum().round(6))
        .sort("period")
        .with_columns(zone=pl.lit(ROOT), counterparty=pl.lit(COUPLED))
    )


def parents_of(zones: list[str]) -> dict[str, str]:
    """The tree that joins the zones, with any zone that power must cross on the way."""
    parents: dict[str, str] = {}
    waiting = [zone for zone in zones if zone != ROOT]
    while waiting:
        if (zone := waiting.pop(0)) not in _TOWARD_ROOT:
            raise refusal(f"it is not known where zone {zone} joins the grid", "Add the day's transit limits")
        parent = parents[zone] = next((z for z in _TOWARD_ROOT[zone] if z in zones), _TOWARD_ROOT[zone][-1])
        if parent not in (ROOT, *parents, *waiting):
            waiting.append(parent)
    return parents


def tree_links(
    parents: dict[str, str], positions: pl.DataFrame, trade: pl.DataFrame, prices: pl.DataFrame, periods: int
) -> pl.DataFrame:
    """Like `links_of`. A link whose ends have two prices is capped at the awarded flow; others are free."""
    sent = pl.concat([positions, trade.select("zone", "period", mw=0 - col("export"))])
    flows = {(zone, period): 0.0 for zone in parents for period in range(1, periods + 1)}
    for zone, period, mw in sent.rows():
        while zone in parents:
            flows[zone, period] += mw
            zone = parents[zone]
    price = {(zone, period): value for zone, period, value in prices.select("zone", "period", "price").rows()}

    def price_at(zone: str, period: int) -> float | None:
        """A zone with no known price is taken to have that of its neighbour toward NORD."""
        known = price.get((zone, period))
        return price_at(parents[zone], period) if known is None and zone in parents else known

    rows = []
    for (zone, period), flow in flows.items():
        here, there = price_at(zone, period), price_at(parents[zone], period)
        rise, cap = 0 if here is None or there is None else there - here, round(flow, 6)
        rows.append(
            (
                zone,
                parents[zone],
                period,
                cap if rise > _SAME_PRICE else None,
                cap if rise < -_SAME_PRICE else None,
            )
        )
    schema = {"from_zone": str, "to_zone": str, "period": pl.Int32, "most": float, "least": float}
    return pl.DataFrame(rows, schema, orient="row")
