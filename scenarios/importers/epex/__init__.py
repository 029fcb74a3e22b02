"""One zone's days, from EPEX SPOT's aggregated curves and block bids."""

import datetime as dt
import re
from collections import defaultdict
from functools import partial
from pathlib import Path

import polars as pl
from polars import col

from ....clearing.market.build import make_session
from ....clearing.tabular.columns import NUMBER, PERIOD
from ....clearing.tabular.dates import parse_date
from ....clearing.tabular.faults import refusal
from ..parts.day import ANY_BLOCK_MW, Days, Imported, price_limits
from ..parts.downloads import Download, only_one
from ..parts.importer import Choices, Importer
from ..parts.layout import read_columns
from . import blocks as block_files
from . import curves as curve_files
from .borders import neighbours_in

SOURCE = "EPEX SPOT"
_PRICES = re.compile(r"prices_.*?(\d{8})\.csv")


def days(downloads: list[Download], choices: Choices) -> Days:
    """A session for each day and zone that has curves. The zone is in its name if the day has several."""
    curves: dict[dt.date, dict[str, list[Download]]] = defaultdict(lambda: defaultdict(list))
    blocks, prices = defaultdict(list), defaultdict(list)
    for download in downloads:
        if not download.name.endswith((".csv", ".txt", ".tsv")):
            continue
        if curve_files.holds_curves(download):
            curves[curve_files.date_of(download)][curve_files.area_of(download)].append(download)
        elif block_files.holds_blocks(download):
            blocks[block_files.date_of(download)].append(download)
        elif named := _PRICES.fullmatch(download.name):
            prices[parse_date(named[1], download.place)].append(download)
    if not curves:
        raise refusal(
            "no aggregated curves were found", "Give CSV files with Hour, Price, Volume and Sale/Purchase"
        )
    return {
        f"{date}-{curve_files.zone_of(area)}" if len(areas) > 1 else str(date): partial(
            _day, date, area, areas, blocks[date], prices[date], choices
        )
        for date, areas in sorted(curves.items())
        for area in areas
    }


def _own(area: str, areas: dict[str, list[Download]], files: list[Download]) -> Download | None:
    """The area's file. Among several areas it must have the area in its path, or share its folder alone."""
    if len(areas) > 1:
        files = [file for file in files if _area_of(file, areas) == area]
    return only_one(files) if files else None


def _area_of(file: Download, areas: dict[str, list[Download]]) -> str:
    named = [area for area in areas if area in curve_files.spelt(file.name)]
    beside = [
        area for area, curves in areas.items() if Path(curves[0].place).parent == Path(file.place).parent
    ]
    if len(named or beside) != 1:
        cure = f"Put one of {', '.join(areas)} in its name, or give each zone's files a folder"
        raise refusal("it does not say which zone it is of", cure, file.place)
    return (named or beside)[0]


def _day(
    date: dt.date,
    area: str,
    areas: dict[str, list[Download]],
    block_lists: list[Download],
    prices: list[Download],
    choices: Choices,
) -> Imported:
    notes = ["The curves hold the net import as a price-taking order, a result of the real auction."]
    zone, source = curve_files.zone_of(area), only_one(areas[area])
    orders, parts = curve_files.read_orders(source, date)
    blocks = decisions = reference = None
    if block_list := _own(area, areas, block_lists):
        blocks, decisions = block_files.read_blocks(block_list, date, set(orders["period"]), parts, notes)
        accepted = blocks.join(decisions, on="id").with_columns(col("quantity") * col("ratio"))
        orders = curve_files.without_blocks(orders, accepted, block_list.place)
        blocks = blocks.with_columns(zone=pl.lit(zone))
        notes.append(
            "The accepted blocks are taken off the curves' first steps, and all blocks are decided anew."
        )
    else:
        notes.append("No block file was given, so the accepted blocks stay in the curves as price takers.")
    if price_list := _own(area, areas, prices):
        reference = read_columns(price_list, {"period": PERIOD, "price": NUMBER}).frame
        if parts > 1 and reference["period"].to_numpy().max() * parts == orders["period"].max():
            notes.append("The prices are hourly, and are repeated to fit the periods.")
            covered = pl.int_ranges((col("period") - 1) * parts + 1, col("period") * parts + 1)
            reference = reference.with_columns(period=covered).explode("period")
        reference = reference.with_columns(zone=pl.lit(zone))
    else:
        notes.append(f"There are no reference prices: prices_{date:%Y%m%d}.csv was not among the files.")
    offered = pl.concat(
        [orders["price"], orders["price_end"], *(() if blocks is None else [blocks["price"]])]
    )
    price_min, price_max = price_limits(date, offered.to_numpy().min(), offered.to_numpy().max())
    neighbours = None
    if choices.borders == "curve":
        neighbours = neighbours_in(zone, orders["period"].unique().sort(), choices.slope, notes)
    session = make_session(
        orders=orders.filter(col("quantity") > 0).drop("first").with_columns(zone=pl.lit(zone)),
        blocks=blocks,
        neighbours=neighbours,
        reference_prices=reference,
        reference_blocks=decisions,
        date=date,
        period_minutes=60 // parts,
        price_min=price_min,
        price_max=price_max,
        max_block_mw=ANY_BLOCK_MW,
        borders=choices.borders,
        source=f"{SOURCE}; borders {choices.borders}",
    )
    return Imported(session, notes)


IMPORTER = Importer(
    name="epex", reads="EPEX SPOT's aggregated curves and block bids", days=days, borders=("curve", "fixed")
)
