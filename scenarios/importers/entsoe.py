"""Day-ahead prices from the CSV export of ENTSO-E's Transparency Platform, in its old and new layout."""

import datetime as dt
import re
from zoneinfo import ZoneInfo

import polars as pl

from clearrun.clearing.market.clock import MARKET_TIME
from clearrun.clearing.tabular.columns import TEXT, Column
from clearrun.clearing.tabular.delimited import read_delimited
from clearrun.clearing.tabular.faults import Table, refusal
from clearrun.scenarios.importers.parts.day import counted
from clearrun.scenarios.importers.parts.downloads import Download
from clearrun.scenarios.importers.parts.importer import Importer
from clearrun.scenarios.importers.parts.layout import typed
from clearrun.scenarios.importers.parts.prices import Published, Row, minute_of, price_frame
from clearrun.scenarios.importers.parts.references import price_addition

_CLOCKS = {"CET": "Europe/Brussels", "EET": "Europe/Helsinki", "WET": "Europe/Lisbon", "UTC": "UTC"}
_TIME_HEADERS = [f"mtu_({name})".lower() for name in (*_CLOCKS, "CET/CEST", "EET/EEST", "WET/WEST")]
_MOMENT = r"(\d\d)[./](\d\d)[./](\d{4}) (\d\d):(\d\d)(?::00)?(?: \((\w+)\))?"
_SPAN = re.compile(f"{_MOMENT} [-\u2013] {_MOMENT}")
_PRICE = "day.ahead.price"
_NO_PRICE = ["-", "N/A", "n/e"]


def published(downloads: list[Download]) -> Published:
    """The prices in every CSV file that is such an export."""
    rows: list[Row] = []
    notes: list[str] = []
    for download in downloads:
        head = download.text()[:10_000].lower() if download.name.endswith(".csv") else ""
        if "mtu" in head and re.search(_PRICE, head):
            rows += _prices(read_delimited(download.read(), download.place, _TIME_HEADERS), notes)
        elif download.name.endswith(".csv"):
            notes.append(f"{download.place}: passed over, since it has no MTU and Day-ahead Price columns.")
    return Published(price_frame(rows), notes)


def _column(table: Table, start: str) -> pl.Series | None:
    return next(
        (series for series in table.frame.get_columns() if re.match(start, series.name.lower())), None
    )


def _prices(table: Table, notes: list[str]) -> list[Row]:
    if (sequence := _column(table, "sequence")) is not None and (
        later := sequence.str.contains("[2-9]")
    ).any():
        notes.append(f"{table.file}: only the first sequence is used, since the others are local auctions.")
        table = table.keeping(~later.fill_null(False))
    times, prices, area = _column(table, "mtu"), _column(table, _PRICE), _column(table, "area")
    named = _column(table, r"bzn\|")
    if times is None or prices is None or (area is None and named is None):
        cure = "Give the export with its columns MTU, Day-ahead Price, and Area or BZN|..."
        raise refusal("the time, the price or the zone has no column", cure, table.file, table.first_row - 1)
    currency = _column(table, "currency")
    currencies = (
        set(re.findall(r"([A-Z]{3})/MWH", prices.name.upper()))
        if currency is None
        else set(currency.drop_nulls())
    )
    if others := sorted(currencies - {"EUR"}):
        raise refusal(f"its prices are in {others[0]}", "Export them in EUR", table.file, column=prices.name)
    zones = area if area is not None else pl.Series([named.name if named is not None else ""] * len(times))
    given = {"time": times, "zone": zones, "price": prices.replace(_NO_PRICE, [None] * len(_NO_PRICE))}
    cells = typed(table, given, {"time": TEXT, "zone": TEXT, "price": Column("number")}).frame
    clock = ZoneInfo(next(zone for name, zone in _CLOCKS.items() if name in times.name.upper()))
    rows, seen, empty = [], set(), 0
    for index, (span, zone, price) in enumerate(cells.rows()):
        try:
            start, minutes = _start_and_length(span, clock, repeated=(zone, span[:16]) in seen)
        except ValueError:
            cure = "Give the export as published, with times such as 01.01.2017 00:00 - 01.01.2017 01:00"
            raise refusal(
                f"{span[:60]!r} is not a period", cure, table.file, table.row_number(index)
            ) from None
        seen.add((zone, span[:16]))
        if start is not None and price is not None:
            date = start.astimezone(MARKET_TIME).date()
            rows.append((date, zone.rpartition("|")[2], minute_of(date, start), minutes, price))
        elif price is not None:
            problem = f"{span!r} has a price, but the clocks skip that time"
            raise refusal(problem, "Check the time zone in the header", table.file, table.row_number(index))
        elif start is not None:
            empty += 1
    if empty:
        notes.append(
            f"{table.file}: dropped {counted(empty, 'row')} with no price, since a blank is not a zero."
        )
    return rows


def _start_and_length(span: str, clock: ZoneInfo, repeated: bool) -> tuple[dt.datetime | None, int]:
    """The start in UTC (None in the hour that spring skips), and the length in minutes."""
    parts = _SPAN.fullmatch(span)
    if parts is None:
        raise ValueError(span)
    start, end = (
        dt.datetime(int(year), int(month), int(day), int(hour), int(minute))
        for day, month, year, hour, minute in (parts.groups()[:5], parts.groups()[6:11])
    )
    # A period in which the clocks change reads an hour too long or too short.
    minutes = (end - start) // dt.timedelta(minutes=1)
    if not -60 < minutes <= 120 or not 1900 <= start.year <= 2999:
        raise ValueError(span)
    second_time = repeated if parts[6] is None else not parts[6].endswith("ST")
    moment = start.replace(tzinfo=clock, fold=int(second_time)).astimezone(dt.UTC)
    exists = moment.astimezone(clock).replace(tzinfo=None) == start
    return (moment if exists else None), minutes % 60 or 60


IMPORTER = Importer(
    name="entsoe", reads="ENTSO-E's CSV export of day-ahead prices", addition=price_addition(published)
)
