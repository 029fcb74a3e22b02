"""OMIE's published prices: `marginalpdbc` files, the daily price report, and two tidied forms of them."""

import datetime as dt
import re
from collections import defaultdict

import polars as pl

from ....clearing.errors import InputError
from ....clearing.tabular.columns import TEXT, Column
from ....clearing.tabular.dates import parse_date
from ....clearing.tabular.faults import refusal
from ....clearing.tabular.numbers import read_numbers
from ....clearing.tabular.parquet import read_parquet
from ..parts.downloads import Download
from ..parts.layout import read_columns
from ..parts.prices import Published, Row, numbered, price_frame, prices_of
from .borders import mended, period_number

_MARGINAL = re.compile(r"marginalpdbc(?:pt)?_(\d{8})\.(\d+)")
_REPORT = re.compile(r"(?:pmd|preciomd|int_pbc_ev_h)_.*")
_TIDY = re.compile(r"prices_\d{8}\.csv")
_HISTORY = re.compile(r"marginalpdbc.*\.parquet")

_Days = dict[dt.date, dict[tuple[str, int], float]]


def published(downloads: list[Download]) -> Published:
    """The prices of ES and PT. For a day in several files, the latest `marginalpdbc` version wins."""
    rows: dict[dt.date, list[Row]] = {}
    refused = {}
    for pattern, read in ((_HISTORY, _history), (_TIDY, _tidy), (_REPORT, _report), (_MARGINAL, _marginal)):
        matching = [download for download in downloads if pattern.fullmatch(download.name)]
        for download in sorted(
            matching, key=lambda download: (len(download.name.rpartition(".")[2]), download.name)
        ):
            try:
                rows |= {day: numbered(day, prices, download.place) for day, prices in read(download).items()}
            except InputError as error:
                refused[download.place] = error
    return Published(price_frame(row for day in rows.values() for row in day), refused=refused)


def _marginal(download: Download) -> _Days:
    def unreadable(row: int) -> InputError:
        cure = "Give the file as published: year;month;day;period;Portugal;Spain; once for each period"
        return refusal("the row cannot be read", cure, download.place, row)

    rows: list[tuple[int, dt.date, str, int]] = []
    written: list[str] = []
    for row, line in enumerate(download.text().splitlines(), 1):
        cells = [cell.strip(' "') for cell in line.split(";")]
        if not any(cells) or cells[0] == "*" or cells[0].upper().startswith("MARGINALPDBC"):
            continue
        try:
            year, month, day, period = map(int, cells[:4])
            for zone, cell in zip(("PT", "ES"), cells[4:6], strict=True):
                rows.append((row, dt.date(year, month, day), zone, period))
                written.append(cell)
        except (ValueError, OverflowError):
            raise unreadable(row) from None
    days: _Days = defaultdict(dict)
    prices = prices_of(written, ".", lambda index: unreadable(rows[index][0]))
    for (row, date, zone, period), price in zip(rows, prices, strict=True):
        if days[date].setdefault((zone, period), price) != price:
            raise unreadable(row)
    return days


def _report(download: Download) -> _Days:
    """A row for each series, and a column for each period. Until 2010 prices were in cent/kWh."""
    rows = [[cell.strip() for cell in mended(line).split(";")] for line in download.text().splitlines()]
    labels = next((row[1:] for row in rows if len(row) > 1 and not row[0] and row[1]), None)
    if labels is None or len(rows[0]) < 4:
        raise refusal("this is not OMIE's daily price report", "Give the file as published", download.place)
    prices: dict[tuple[str, int], float] = {}
    for number, (title, *cells) in enumerate(rows, 1):
        if title.lower().startswith("precio marginal"):
            zone, scale = "PT" if "portug" in title else "ES", 10 if "cent/kwh" in title.lower() else 1
            written = {period_number(label): cell for label, cell in zip(labels, cells, strict=False) if cell}
            values = read_numbers(pl.Series(list(written.values()), dtype=pl.String), ",")
            if values.has_nulls() or not all(map(str.isdecimal, written)):
                raise refusal("a price cannot be read", "Download it again", download.place, number)
            prices |= {(zone, int(p)): round(scale * v, 9) for p, v in zip(written, values, strict=True)}
    return {parse_date(rows[0][3], download.place, 1, day_first=True): prices}


def _tidy(download: Download) -> _Days:
    hours = {f"h{hour}": Column("number") for hour in range(1, 26)}
    days: _Days = defaultdict(dict)
    if "PRICE_SP" not in download.text():  # the name is too plain to be OMIE's alone
        return days
    for date, concept, *cells in read_columns(
        download, {"date": TEXT, "concept": TEXT, **hours}
    ).frame.rows():
        if zone := {"PRICE_SP": "ES", "PRICE_PT": "PT"}.get(concept):
            prices = {(zone, hour): price for hour, price in enumerate(cells, 1) if price is not None}
            days[parse_date(date, download.place, day_first=True)] |= prices
    return days


def _history(download: Download) -> _Days:
    frame = read_parquet(download.read(), download.place)
    days: _Days = defaultdict(dict)
    try:
        columns = (
            pl.date("year", "month", "day"),
            pl.col("period").cast(int),
            pl.col("precio_pt", "precio_es").cast(float),
        )
        for date, period, portugal, spain in frame.select(columns).drop_nulls().rows():
            days[date] |= {("PT", period): portugal, ("ES", period): spain}
    except pl.exceptions.PolarsError:
        cure = "Give the columns year, month, day, period, precio_pt and precio_es"
        raise refusal("this is not a table of OMIE's prices", cure, download.place) from None
    return days
