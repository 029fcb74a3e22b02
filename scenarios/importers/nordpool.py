"""Nordic system-price days, from Nord Pool's workbook of aggregate curves."""

import datetime as dt
import re
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...clearing.market.build import make_session
from ...clearing.tabular.columns import NUMBER, PERIOD
from ...clearing.tabular.faults import Table, refusal
from ...clearing.tabular.numbers import Mark, decimal_mark, read_numbers
from ...clearing.tabular.workbook import Workbook
from .parts.borders import neighbours_of
from .parts.curves import segments
from .parts.day import Days, Imported, price_limits
from .parts.downloads import Download, only_one
from .parts.importer import Choices, Importer
from .parts.layout import read_columns
from .parts.times import day_and_minute, read_times

SOURCE = "Nord Pool"
ZONE = "SYS"

# How each fixed volume's label reads, its name in `exchanges`, and its sign as an export.
_FIXED = (
    ("accepted blocks buy", "accepted block purchases", 1),
    ("accepted blocks sell", "accepted block sales", -1),
    ("net flows", "net flow", -1),
)
_NAMED_DATE = re.compile(r"mcp_data_report_(\d\d)-(\d\d)-(\d{4})")


@dataclass(frozen=True)
class _Hour:
    """A pair of columns: labels, and values."""

    labels: list[str]
    values: pl.Series
    file: str

    @cached_property
    def mark(self) -> Mark:
        return decimal_mark([self.values], None) or "."

    def fixed(self, label: str) -> float:
        row = next((row for row, text in enumerate(self.labels) if label in text), None)
        if row is None:
            raise refusal(f"no row is labelled {label!r}", "Give the workbook as published", self.file)
        return float(self.numbers(row, row + 1)[0])

    def numbers(self, first: int, end: int) -> NDArray[np.float64]:
        array = read_numbers(self.values[first:end], self.mark).to_numpy()
        for index in np.flatnonzero(~np.isfinite(array)):
            cure = "Give the workbook as published"
            raise refusal(
                "the cell is not a number", cure, self.file, first + int(index) + 1, self.values.name
            )
        return array

    def curve(self, side: str) -> pl.DataFrame:
        """The side's orders. Points alternate price and cumulative volume; labels may be blank."""
        first = self.labels.index(f"{side} curve") + 1
        filled = self.values.is_not_null().to_numpy()
        gaps = np.flatnonzero(~filled[first:])
        end = first + int(gaps[0]) if gaps.size else len(filled)
        ends_well = not filled[end:].any() or self.labels[end] in ("buy curve", "sell curve")
        if end == first or (end - first) % 2 or not ends_well:
            problem = f"the {side} curve has a price or a volume missing"
            raise refusal(problem, "Download it again", self.file, end + 1, self.values.name)
        prices, volumes = self.numbers(first, end).reshape(-1, 2).T
        if (orders := segments(prices, volumes, side)) is None:
            problem = (
                f"the {side} curve's volume does not {'rise' if side == 'sell' else 'fall'} with its price"
            )
            raise refusal(problem, "Download it again", self.file, first, self.values.name)
        return orders.filter(pl.col("quantity") > 0)


def days(downloads: list[Download], choices: Choices) -> Days:
    """A session for each workbook."""
    books: dict[dt.date, list[Download]] = {}
    for download in downloads:
        if download.name.endswith((".xls", ".xlsx")):
            books.setdefault(_date(download), []).append(download)
    if not books:
        raise refusal("no workbook was found", "Give Nord Pool's mcp_data_report files, as .xls or .xlsx")
    prices = {download.name: download for download in downloads}
    return {
        str(date): partial(_day, date, books[date], prices.get(f"system_price_{date:%Y%m%d}.csv"), choices)
        for date in sorted(books)
    }


def _date(download: Download) -> dt.date:
    """From the name if it is Nord Pool's own, so that a year of workbooks is opened only once."""
    if named := _NAMED_DATE.match(download.name):
        try:
            return dt.date(*map(int, reversed(named.groups())))
        except ValueError:
            pass
    return _starts(_hours(download))[0][0]


def _hours(download: Download) -> list[_Hour]:
    book = Workbook(download.read(), download.place)
    hours = []
    for sheet in book.sheets:
        columns = book.cells(sheet).select(pl.all().str.strip_chars().replace("", None)).get_columns()
        for position, (labels, values) in enumerate(pairwise(columns), 2):
            texts = labels.fill_null("").str.to_lowercase().to_list()
            if "buy curve" in texts and "sell curve" in texts:
                hour = _Hour(texts, values.alias(str(position)), book.place(sheet))
                if values[texts.index("buy curve") :].is_not_null().any():  # spring's missing hour has none
                    hours.append(hour)
    if not hours:
        cure = "Give only Nord Pool's workbooks of system-price curves"
        raise refusal("it has no `Buy curve` and `Sell curve`", cure, download.place)
    return hours


def _starts(hours: list[_Hour]) -> list[tuple[dt.date, int]]:
    """The day of each, and its minute in that day. A plus marks the hour that autumn repeats."""
    cells = pl.DataFrame({"time": [hour.values.drop_nulls()[0].removesuffix("+") for hour in hours]})
    times = read_times(Table(cells, hours[0].file, rows=pl.ones(len(hours), pl.Int64, eager=True)), "time")
    return pl.select(day_and_minute(pl.lit(times))).rows()


def _day(date: dt.date, books: list[Download], prices: Download | None, choices: Choices) -> Imported:
    book, borders = only_one(books), choices.borders
    hours = _hours(book)
    starts = _starts(hours)
    for hour in hours:
        if any(cell in ("NOK", "SEK", "DKK") for cell in hour.values[:6]):
            raise refusal("its prices are not in EUR", "Download it in EUR", hour.file)
    minutes = 15 if (date, 15) in starts else 60
    if starts != [(date, period * minutes) for period in range(len(hours))]:
        problem = f"its times do not run through {date} from midnight, one period after another"
        raise refusal(problem, "Give the workbook as published, under its own name", book.place)
    curves = [
        hour.curve(side).with_columns(
            period=period, id=pl.format(f"{period}-{side}-{{}}", pl.row_index() + 1)
        )
        for period, hour in enumerate(hours, 1)
        for side in ("buy", "sell")
    ]
    orders = pl.concat(curves).with_columns(zone=pl.lit(ZONE))
    exchanges = [
        {"zone": ZONE, "period": period, "export": 0 + sign * hour.fixed(label), "counterparty": name}
        for period, hour in enumerate(hours, 1)
        for label, name, sign in _FIXED
        if borders != "none" or name != "net flow"
    ]
    notes = [
        f"The curves become interpolated orders in one zone, {ZONE}: the system price has no grid.",
        "Blocks are fixed at their accepted volumes, a result of the real auction: no bids are given.",
        "The net flow is at its published volume, a result of the real auction."
        if borders != "none"
        else "The net flow is left out, so prices will be far from the published ones.",
    ]
    reference = neighbours = None
    if borders == "curve":
        unknown = pl.lit(None, pl.Float64)
        trade = pl.DataFrame(exchanges).with_columns(max_export=unknown, max_import=unknown)
        neighbours = neighbours_of(trade, {"net flow": "DE NL PL EE LT"}, choices.slope, notes)
    if prices is None:
        notes.append(
            f"There are no reference prices: system_price_{date:%Y%m%d}.csv was not among the files."
        )
    else:
        rows = read_columns(prices, {"hour": PERIOD, "system_price_eur_mwh": NUMBER}).frame
        reference = rows.select(zone=pl.lit(ZONE), period="hour", price="system_price_eur_mwh")
    points = orders.select("price", "price_end").to_numpy()
    price_min, price_max = price_limits(date, points.min(), points.max())
    session = make_session(
        orders=orders,
        exchanges=exchanges,
        neighbours=neighbours,
        reference_prices=reference,
        date=date,
        period_minutes=minutes,
        price_min=price_min,
        price_max=price_max,
        borders=borders,
        source=f"{SOURCE}; borders {borders}",
    )
    return Imported(session, notes)


IMPORTER = Importer(
    name="nordpool",
    reads="Nord Pool's workbooks of system-price curves",
    days=days,
    borders=("curve", "fixed", "none"),
)
