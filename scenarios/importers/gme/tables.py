"""Italian days, from the OpenEUPHEMIA project's tables of GME's data."""

import datetime as dt
from collections import defaultdict
from functools import partial

import polars as pl
from polars import col

from ....clearing.market.build import make_session
from ....clearing.market.tables import QUANTITY, SIDE
from ....clearing.tabular.columns import NUMBER, PERIOD, TEXT, Column
from ....clearing.tabular.faults import refusal
from ..parts.day import ANY_BLOCK_MW, Days, Imported, price_limits
from ..parts.downloads import Download, only_one
from ..parts.importer import Choices
from ..parts.layout import by_date, read_columns
from .borders import foreign_trade, lines_of

SOURCE = "GME, in the tables of the OpenEUPHEMIA project"

_BID = {"zone": TEXT, "side": SIDE, "quantity_mwh": QUANTITY, "price_eur_per_mwh": NUMBER}
_LAYOUTS = {
    "simple-bid-curves": _BID,
    "block-orders": {"block_id": TEXT, **_BID, "published_status": Column("name")},
    "transfer-capacities": {
        "from_zone": TEXT,
        "to_zone": TEXT,
        "min_flow_mwh": NUMBER,
        "max_flow_mwh": NUMBER,
    },
    "published-prices": {"zone": TEXT, "price_eur_per_mwh": NUMBER},
    "published-exchanges": {"zone": TEXT, "external_zone": TEXT, "exchange_mwh": NUMBER},
}
_NAMES = {
    "quantity_mwh": "quantity",
    "price_eur_per_mwh": "price",
    "block_id": "id",
    "min_flow_mwh": "least",
    "max_flow_mwh": "most",
    "exchange_mwh": "export",
    "external_zone": "counterparty",
}
_NEEDED = {
    "fixed": ("published-exchanges",),
    "curve": ("published-exchanges",),
    "priced": ("published-prices",),
    "none": (),
}

_Tables = dict[str, pl.DataFrame]


def days(downloads: list[Download], choices: Choices) -> Days:
    """A session for each day of `simple-bid-curves`."""
    found: dict[dt.date, _Tables] = defaultdict(dict)
    present = set()
    for name, layout in _LAYOUTS.items():
        sources: dict[dt.date, Download] = {}
        for download in downloads:
            if download.name != f"{name}.csv":
                continue
            present.add(name)
            table = read_columns(download, {"delivery_day": TEXT, "period": PERIOD, **layout})
            for date, rows in by_date(table, "delivery_day").items():
                if sources.setdefault(date, download) is not download:
                    only_one([sources[date], download])
                found[date][name] = rows.rename(_NAMES, strict=False)
    return {
        str(date): partial(_day, date, found[date], choices, "block-orders" in present)
        for date in sorted(found)
        if "simple-bid-curves" in found[date]
    }


def _day(date: dt.date, tables: _Tables, choices: Choices, blocks_given: bool) -> Imported:
    for name in ("transfer-capacities", *_NEEDED[choices.borders]):
        if name not in tables:
            other = "" if name == "transfer-capacities" else ", or choose other --borders"
            raise refusal(f"there is no {name}.csv for this day", f"Add it{other}")
    bids, links, prices = (
        tables["simple-bid-curves"],
        tables["transfer-capacities"],
        tables.get("published-prices"),
    )
    blocks = tables.get("block-orders")
    zones = sorted({*bids["zone"].unique(), *(() if blocks is None else blocks["zone"].unique())})
    minutes = 15 if bids["period"].to_numpy().max() > 25 else 60
    orders = bids.with_columns(
        id=pl.format(
            "{}-{}-{}-{}",
            "zone",
            "period",
            "side",
            pl.int_range(1, pl.len() + 1).over("zone", "period", "side"),
        )
    )
    notes = [
        "These are the OpenEUPHEMIA project's tables of GME's data, not GME's own downloads.",
        "No order is marked pun: the tables do not say which are, and since 2025 demand pays zonal prices.",
        "Blocks are all-or-nothing: the tables give no minimum ratios."
        if blocks_given
        else "There are no blocks: block-orders.csv was not among the files.",
    ]
    offered = pl.concat([orders["price"], *(() if blocks is None else [blocks["price"]])]).to_numpy()
    limits, nothing = price_limits(date, offered.min(), offered.max()), pl.DataFrame()
    trade = tables.get("published-exchanges", nothing)
    exchanges, neighbours, border_orders = foreign_trade(
        links, trade, nothing if prices is None else prices, zones, choices, notes
    )
    orders = pl.concat([orders, *border_orders], how="diagonal")
    if prices is None:
        notes.append("There are no reference prices: published-prices.csv does not cover the day.")
    if foreign := sorted({*links["from_zone"].unique(), *links["to_zone"].unique()} - set(zones)):
        notes.append(f"These zones have no bids, so they and their lines are dropped: {', '.join(foreign)}.")
    if minutes != 60:
        notes.append(
            "Periods are quarter hours, and the tables' quantities are taken to be MW, as GME gives them."
        )
    offered = orders["price"].to_numpy()
    session = make_session(
        orders=orders,
        blocks=None if blocks is None else blocks.drop("published_status"),
        reference_blocks=None if blocks is None else _decisions(blocks),
        zones={"zone": zones},
        lines=lines_of(links, zones),
        exchanges=exchanges,
        neighbours=neighbours,
        reference_prices=None if prices is None else prices.filter(col("zone").is_in(zones)),
        date=date,
        period_minutes=minutes,
        price_min=min(limits[0], offered.min()),
        price_max=max(limits[1], offered.max()),
        max_block_mw=ANY_BLOCK_MW,
        borders=choices.borders,
        source=f"{SOURCE}; borders {choices.borders}",
    )
    return Imported(session, notes)


def _decisions(blocks: pl.DataFrame) -> pl.DataFrame:
    """The tables say whether a block was accepted, but not how much of it."""
    heads = blocks.drop_nulls("published_status").unique("id", maintain_order=True)
    return heads.select("id", ratio=(col("published_status") == "ACC").cast(pl.Float64))
