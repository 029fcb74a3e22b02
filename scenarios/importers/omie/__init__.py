"""Iberian days, from OMIE's own files."""

import datetime as dt
import re
from collections import defaultdict
from dataclasses import replace
from functools import partial
from pathlib import Path

import polars as pl
from polars import col

from ....clearing.market.build import make_session
from ....clearing.market.checks import listed
from ....clearing.market.clock import periods_in
from ....clearing.market.options import Borders
from ....clearing.tabular.dates import parse_date
from ....clearing.tabular.faults import refusal
from ..parts.borders import neighbours_of
from ..parts.day import ANY_BLOCK_MW, Days, Imported, counted, price_limits
from ..parts.downloads import Download, only_one
from ..parts.importer import Choices, Importer
from ..parts.prices import Published, in_periods
from ..parts.references import price_addition
from . import borders as omie_borders
from . import prices as omie_prices
from .bids import Book, block_orders, hourly_orders, read_book

SOURCE = "OMIE"
QUARTER_HOURS_FROM = dt.date(2025, 10, 1)
COMMON_LIMITS_FROM = dt.date(2021, 7, 7)  # before it, Iberian prices lay between 0 and 180.30
MAX_INCOME_RATIO = 2.0  # a minimum income may be twice what the whole offer earns at its own prices

_KINDS = {
    "cab": "CAB",
    "det": "DET",
    "capacidad_inter_pbc": "capacity",
    "curva_pbc": "curves",
    "curva_pbc_uof": "unit curves",
    "curves": "curves",
}
_NAME = re.compile(rf"({'|'.join(_KINDS)})_(\d{{8}})(?:\.(\d+))?(?:\.txt|\.csv)?")
_JOINED = {"id": "ES-PT", "from_zone": "ES", "to_zone": "PT"}

_Files = dict[str, dict[int, list[Download]]]  # by kind, then version


def days(downloads: list[Download], choices: Choices) -> Days:
    """A session for each day that has a CAB or a DET file."""
    files: dict[dt.date, _Files] = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    for download in downloads:
        if name := _NAME.fullmatch(download.name):
            files[parse_date(name[2], download.place)][_KINDS[name[1]]][int(name[3] or 0)].append(download)
    dates = sorted(date for date, kinds in files.items() if kinds.keys() & {"CAB", "DET"})
    if not dates:
        cure = "Give files named as OMIE names them, such as CAB_20250621.1 and DET_20250621.1"
        raise refusal("no bid files were found", cure)
    prices = omie_prices.published(downloads)
    return {str(date): partial(_day, date, files[date], prices, choices) for date in dates}


def _day(date: dt.date, versions: _Files, prices: Published, choices: Choices) -> Imported:
    borders = choices.borders
    files = {kind: only_one(found[max(found)]) for kind, found in versions.items()}
    notes = [f"Of the {kind} file's versions, the last is used." for kind in files if len(versions[kind]) > 1]
    if "unit curves" in files:
        files.setdefault("curves", files["unit curves"])
    for place, error in prices.refused.items():
        if f"{date:%Y%m%d}" in Path(place).name:
            raise error
    for kind in {"CAB", "DET"} - files.keys():
        raise refusal(f"there is no {kind}_{date:%Y%m%d} file", "Give both the CAB and the DET file")
    if borders != "none" and not files.keys() & {"capacity", "curves"}:
        raise refusal(
            "the flow to France is not known, and without it prices are far off",
            f"Add capacidad_inter_pbc_{date:%Y%m%d}.1 or curva_pbc_{date:%Y%m%d}.1, or give --borders none",
        )
    book = read_book(files["CAB"], files["DET"])
    minutes = _period_minutes(date, book)
    book = _within_day(book, periods_in(date, minutes), notes)
    periods = int(book.steps["period"].to_numpy().max())
    orders, units = hourly_orders(book, minutes, notes)
    reference = in_periods(prices.prices.filter(date=date), periods, minutes, notes)
    clock = omie_borders.BookClock(date, periods, minutes)
    lines, french = _network(clock, book, files, reference, borders, notes)
    if not reference.height:
        notes.append("There are no reference prices: no marginalpdbc file covers the day.")
        notes += [f"{Path(place).name} could not be read." for place in list(prices.refused)[:5]]
    offered = book.steps["price"].to_numpy()
    price_min, price_max = price_limits(date, offered.min(), offered.max())
    if date < COMMON_LIMITS_FROM:
        price_min, price_max = min(0.0, offered.min()), max(180.3, offered.max())
    neighbours = None
    if french is not None and borders == "curve":
        neighbours = neighbours_of(french, {"FR": "FR"}, choices.slope, notes)
    session = make_session(
        orders=orders,
        blocks=block_orders(book),
        units=units,
        zones={"zone": ["ES", "PT"]},
        lines=lines,
        exchanges=None if french is None else french.drop("max_export", "max_import"),
        neighbours=neighbours,
        reference_prices=reference,
        date=date,
        periods=periods,
        period_minutes=minutes,
        price_min=price_min,
        price_max=price_max,
        max_block_mw=ANY_BLOCK_MW,
        max_income_ratio=MAX_INCOME_RATIO,
        borders=borders,
        source=f"{SOURCE}; borders {borders}",
    )
    return Imported(session, notes)


def _period_minutes(date: dt.date, book: Book) -> int:
    """The files do not say. A whole day shows it by its number of periods; part of one goes by its date."""
    last = book.steps["period"].to_numpy().max()
    return 15 if last > 25 or (last < 23 and date >= QUARTER_HOURS_FROM and not book.old_layout) else 60


def _within_day(book: Book, periods: int, notes: list[str]) -> Book:
    steps = book.steps.filter(col("period") <= periods)
    if not steps.height:
        raise refusal(f"no step lies in the day's {periods} periods", "Check the date in the files' names")
    if dropped := book.steps.height - steps.height:
        notes.append(f"Dropped {counted(dropped, 'step')} after period {periods}, where the day ends.")
    return replace(book, steps=steps)


def _network(
    clock: omie_borders.BookClock,
    book: Book,
    files: dict[str, Download],
    prices: pl.DataFrame,
    borders: Borders,
    notes: list[str],
) -> tuple[pl.DataFrame, pl.DataFrame | None]:
    """The `lines` table, and the border with France."""
    joined = pl.DataFrame([_JOINED])
    line = french = None
    split = False
    if source := files.get("capacity"):
        line, french = omie_borders.from_capacities(source, clock)
    if borders != "none" and (french is None or not french.height) and "curves" in files:
        source = files["curves"]
        french, marked, split = omie_borders.from_curves(source, clock)
        if not marked and not book.old_layout:
            notes.append(
                "The curves do not mark the French rows, so blocks and minimum volumes matched at a "
                "price limit may be counted in that flow. The capacity file has no such doubt."
            )
    if line is not None and line.height:
        joined = joined.join(line, how="cross")
    else:
        if prices["zone"].n_unique() > 1:
            split = prices.select((col("price").n_unique().over("period") > 1).any()).item()
        if split and borders != "none":
            problem = "ES and PT split on this day, and no file gives the capacity between them"
            raise refusal(problem, f"Add capacidad_inter_pbc_{clock.date:%Y%m%d}.1")
        notes.append("ES and PT are joined without limit, in a what-if too: no file gives that capacity.")
    if borders == "none" or french is None or source is None:
        notes.append("Trade with France is left out, so prices will be far from the published ones.")
        return joined, None
    if missing := set(range(1, clock.periods + 1)) - set(french["period"]):
        problem = f"the flow to France is missing for {listed(missing)}"
        raise refusal(problem, "Give the whole day's file, or --borders none", source.place)
    where = "matched curves" if source is files.get("curves") else "capacity file"
    notes.append(f"The flow to France is as in the {where}, a result of the real auction.")
    return joined, french.with_columns(zone=pl.lit("ES"), counterparty=pl.lit("FR"))


IMPORTER = Importer(
    name="omie",
    reads="OMIE's bids, capacities, curves and prices",
    days=days,
    addition=price_addition(omie_prices.published),
    borders=("curve", "fixed", "none"),
)
