"""Italian days, from the OpenEUPHEMIA project's tables of GME's data."""

import datetime as dt
from collections import defaultdict
from functools import partial

import polars as pl
from polars import col

from clearrun.clearing.market.build import make_session
from clearrun.clearing.market.tables import QUANTITY, SIDE
from clearrun.clearing.tabular.columns import NUMBER, PERIOD, TEXT
from clearrun.clearing.tabular.faults import refusal
from clearrun.scenarios.importers.parts.day import Borders, Days, Imported, price_limits
from clearrun.scenarios.importers.parts.downloads import Download, only_one
from clearrun.scenarios.importers.parts.importer import Choices
from clearrun.scenarios.importers.parts.layout import by_date, read_columns

SOURCE = "GME, in the tables of the OpenEUPHEMIA project"
# An export bids this much under the foreign price, or it would trade with the import and swell the volume.
BORDER_SPREAD = 0.001

_BID = {"zone": TEXT, "side": SIDE, "quantity_mwh": QUANTITY, "price_eur_per_mwh": NUMBER}
_LAYOUTS = {
    "simple-bid-curves": _BID,
    "block-orders": {"block_id": TEXT, **_BID},
    "transfer-capacities": {
        "from_zone": TEXT,
        "to_zone": TEXT,
        "min_flow_mwh": NUMBER,
        "max_flow_mwh": NUMBER,
    },
    "published-prices": {"zone": TEXT, "price_eur_per_mwh": NUMBER},
    "published-exchanges": {"zone": TEXT, "external_zone": TEXT, "exchange_mwh": NUMBER},
}
_NAMES = {"quantity_mwh": "quantity", "price_eur_per_mwh": "price", "block_id": "id"}
_NEEDED = {"fixed": "published-exchanges", "priced": "published-prices", "none": "transfer-capacities"}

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
    if "simple-bid-curves" not in present:
        raise refusal("no simple-bid-curves.csv was found", "Give a folder of OpenEUPHEMIA's Italian tables")
    return {
        str(date): partial(_day, date, found[date], choices.borders, "block-orders" in present)
        for date in sorted(found)
        if "simple-bid-curves" in found[date]
    }


def published_decisions(downloads: list[Download]) -> pl.DataFrame:
    """What the exchange did with each block (day, id, accepted). No session is made from this."""
    layout = {"delivery_day": TEXT, "block_id": TEXT, "published_status": TEXT}
    accepted = col("published_status") == "ACC"
    return pl.concat(
        [pl.DataFrame(schema={"day": pl.String, "id": pl.String, "accepted": pl.Boolean})]
        + [
            rows.select(day=pl.lit(str(date)), id="block_id", accepted=accepted)
            for download in downloads
            if download.name == "block-orders.csv"
            for date, rows in by_date(read_columns(download, layout), "delivery_day").items()
        ]
    ).unique(maintain_order=True)


def _day(date: dt.date, tables: _Tables, borders: Borders, blocks_given: bool) -> Imported:
    for name in ("transfer-capacities", _NEEDED[borders]):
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
        "Blocks are all-or-nothing: the tables give no minimum ratios. Their published status is not used."
        if blocks_given
        else "There are no blocks: block-orders.csv was not among the files.",
    ]
    exchanges = None
    if borders == "fixed":
        exchanges = tables["published-exchanges"].select(
            "zone", "period", export="exchange_mwh", counterparty="external_zone"
        )
        notes.append("Foreign trade is fixed at its published volumes, a result of the real auction.")
    elif borders == "priced":
        orders = pl.concat([orders, _border_orders(links, tables["published-prices"], zones)], how="diagonal")
        notes.append("Borders trade at the published foreign prices, which gives much of the answer away.")
    else:
        notes.append("Foreign trade is left out, so prices will be far from the published ones.")
    if prices is None:
        notes.append("There are no reference prices: published-prices.csv does not cover the day.")
    lines = links.filter(col("from_zone").is_in(zones) & col("to_zone").is_in(zones)).select(
        "from_zone",
        "to_zone",
        "period",
        id=pl.format("{}-{}", "from_zone", "to_zone"),
        capacity_forward="max_flow_mwh",
        capacity_backward=0 - col("min_flow_mwh"),
    )
    if foreign := sorted({*links["from_zone"].unique(), *links["to_zone"].unique()} - set(zones)):
        notes.append(f"These zones have no bids, so they and their lines are dropped: {', '.join(foreign)}.")
    if minutes != 60:
        notes.append(
            "Periods are quarter hours, and the tables' quantities are taken to be MW, as GME gives them."
        )
    offered = pl.concat([orders["price"], *(() if blocks is None else [blocks["price"]])]).to_numpy()
    price_min, price_max = price_limits(date, offered.min(), offered.max())
    session = make_session(
        orders=orders,
        blocks=blocks,
        zones={"zone": zones},
        lines=lines,
        exchanges=exchanges,
        reference_prices=None if prices is None else prices.filter(col("zone").is_in(zones)),
        date=date,
        period_minutes=minutes,
        price_min=price_min,
        price_max=price_max,
        source=f"{SOURCE}; borders {borders}",
    )
    return Imported(session, notes)


def _border_orders(links: pl.DataFrame, prices: pl.DataFrame, zones: list[str]) -> pl.DataFrame:
    """For each link to a foreign zone, an import and an export order in the Italian zone."""
    outward = links.select(
        "period", zone="from_zone", abroad="to_zone", buy="max_flow_mwh", sell=0 - col("min_flow_mwh")
    )
    inward = links.select(
        "period", zone="to_zone", abroad="from_zone", buy=0 - col("min_flow_mwh"), sell="max_flow_mwh"
    )
    borders = (
        pl.concat([outward, inward])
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
    for row in borders.filter(col("price").is_null() | (col("quantity") < 0)).iter_rows(named=True):
        problem = "has no published price" if row["price"] is None else "has a forced flow"
        raise refusal(
            f"the border to {row['abroad']} {problem} in period {row['period']}", "Use --borders fixed"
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
    )
