"""Day-ahead prices from the CSV export of ENTSO-E's Transparency Platform, in its old and new layout."""

import datetime as dt
import re
from itertools import groupby, pairwise
from pathlib import Path
from zoneinfo import ZoneInfo

import polars as pl

from ...clearing.errors import InputError
from ...clearing.market.clock import MARKET_TIME, periods_in
from ...clearing.tabular.columns import TEXT, Column
from ...clearing.tabular.faults import Table, refusal
from .parts.day import counted
from .parts.downloads import Download
from .parts.importer import Importer
from .parts.layout import read_table, typed
from .parts.prices import UNNAMED_ZONE, Published, Row, minute_of, price_frame
from .parts.references import price_addition

_CLOCKS = {"CET": "Europe/Brussels", "EET": "Europe/Helsinki", "WET": "Europe/Lisbon", "UTC": "UTC"}
_TIME_HEADERS = [f"mtu_({name})".lower() for name in (*_CLOCKS, "CET/CEST", "EET/EEST", "WET/WEST")]
_MOMENT = r"(\d\d)[./](\d\d)[./](\d{4}) (\d\d):(\d\d)(?::00)?(?: \((\w+)\))?"
_SPAN = re.compile(f"{_MOMENT} [-\u2013] {_MOMENT}")
_PRICE = r"day.ahead(.price|\s*[(\[])"
_PER_MWH = {"MWH": 1, "KWH": 1000}
_NO_PRICE = ["-", "N/A", "n/e"]

_Row = tuple[dt.date, str, int, int, float | None]


def published(downloads: list[Download]) -> Published:
    """The prices in every CSV file that is such an export."""
    rows: list[Row] = []
    notes: list[str] = []
    refused, others = {}, []
    for download in downloads:
        if not download.name.endswith(".csv"):
            continue
        if "mtu" not in download.head or not re.search(_PRICE, download.head):
            others.append(download.place)
            continue
        try:
            rows += _prices(read_table(download, _TIME_HEADERS), notes)
        except InputError as error:
            refused[download.place] = error
    return Published(price_frame(rows), notes, refused, others)


def _column(table: Table, start: str) -> pl.Series | None:
    return next(
        (series for series in table.frame.get_columns() if re.match(start, series.name.lower())), None
    )


def _prices(table: Table, notes: list[str]) -> list[Row]:
    if (sequence := _column(table, "sequence")) is not None and (
        later := sequence.str.contains("[2-9]")
    ).any():
        if later.fill_null(False).all():
            problem = "the first sequence is missing: the others are local auctions, not the coupled one"
            raise refusal(problem, "Export Sequence 1", table.file, column=sequence.name)
        notes.append(
            f"{Path(table.file).name}: only the first sequence is used, since the others are local auctions."
        )
        table = table.keeping(~later.fill_null(False))
    times, prices, area = _column(table, "mtu"), _column(table, _PRICE), _column(table, "area")
    named = _column(table, r"bzn\|")
    if times is None or prices is None:
        cure = "Give the export with its columns MTU and Day-ahead Price"
        raise refusal("the time or the price has no column", cure, table.file, table.first_row - 1)
    scale = _scale(table, prices.name)
    zones = (
        area if area is not None else pl.Series([UNNAMED_ZONE if named is None else named.name] * len(times))
    )
    given = {"time": times, "zone": zones, "price": prices.replace(_NO_PRICE, [None] * len(_NO_PRICE))}
    cells = typed(table, given, {"time": TEXT, "zone": TEXT, "price": Column("number")}).frame
    clock = ZoneInfo(next(zone for name, zone in _CLOCKS.items() if name in times.name.upper()))
    rows: list[_Row] = []
    seen = set()
    for index, (span, zone, price) in enumerate(cells.rows()):
        try:
            start, minutes = _start_and_length(span, clock, repeated=(zone, span[:16]) in seen)
        except ValueError:
            cure = "Give the export as published, with times such as 01.01.2017 00:00 - 01.01.2017 01:00"
            raise refusal(
                f"{span[:60]!r} is not a period", cure, table.file, table.row_number(index)
            ) from None
        seen.add((zone, span[:16]))
        if start is not None:
            date = start.astimezone(MARKET_TIME).date()
            rows.append(
                (
                    date,
                    zone.rpartition("|")[2],
                    minute_of(date, start),
                    minutes,
                    price and round(scale * price, 9),
                )
            )
        elif price is not None:
            problem = f"{span!r} has a price, but the clocks skip that time"
            raise refusal(problem, "Check the time zone in the header", table.file, table.row_number(index))
    if area is not None:
        rows = _with_repeats(rows, Path(table.file).name, notes)
    if empty := sum(price is None for *_, price in rows):
        notes.append(
            f"{Path(table.file).name}: dropped {counted(empty, 'row')} with no price, which is not a zero."
        )
    return [
        (date, zone, minute, minutes, price)
        for date, zone, minute, minutes, price in rows
        if price is not None
    ]


def _scale(table: Table, header: str) -> int:
    """What turns the export's prices into EUR/MWh."""
    unit = re.search(r"[(\[]\s*(.+?)\s*/\s*(.+?)\s*[)\]]", header.upper().replace("€", "EUR"))
    money, energy = unit.groups() if unit else ("EUR", "MWH")
    currency = _column(table, "currency")
    if others := sorted(({money} if currency is None else set(currency.drop_nulls())) - {"EUR"}):
        raise refusal(f"its prices are in {others[0]}", "Export them in EUR", table.file, column=header)
    if energy not in _PER_MWH:
        raise refusal(
            f"its prices are for each {energy}", "Export them in EUR/MWh", table.file, column=header
        )
    return _PER_MWH[energy]


def _with_repeats(rows: list[_Row], name: str, notes: list[str]) -> list[_Row]:
    """The new layout may leave out a row that repeats the last price.

    A day that starts at midnight and has gaps, but never the same price twice running, is filled to its end.
    """
    added: list[_Row] = []
    for (date, zone, minutes), group in groupby(sorted(rows, key=_series), _series):
        given = {minute: price for _, _, minute, _, price in group}
        steps = list(pairwise(sorted(given)))
        repeats = any(given[one] == given[other] for one, other in steps)
        if 0 in given and not repeats and any(other - one > minutes for one, other in steps):
            last = given[0]
            for minute in range(0, periods_in(date, 1), minutes):
                last = given.get(minute, last)
                added += [(date, zone, minute, minutes, last)] if minute not in given else []
    if added:
        notes.append(f"{name}: a period with no row takes the last price, as this export leaves out repeats.")
    return rows + added


def _series(row: _Row) -> tuple[dt.date, str, int]:
    return row[0], row[1], row[3]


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
