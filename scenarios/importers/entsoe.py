"""Day-ahead prices from ENTSO-E's transparency platform: its XML, or its CSV export, old or new."""

import re
from pathlib import Path

import polars as pl
from polars import col

from ...clearing.errors import InputError
from ...clearing.market.clock import periods_in
from ...clearing.tabular.columns import TEXT, Column
from ...clearing.tabular.faults import Faults, Table, refusal
from .parts.day import counted
from .parts.downloads import Download
from .parts.entsoe_xml import is_document, read_document
from .parts.importer import Importer
from .parts.layout import read_table, typed
from .parts.prices import SCHEMA, UNNAMED_ZONE, Published, price_frame
from .parts.references import price_addition
from .parts.times import day_and_minute, in_utc, written_times

_CLOCKS = {"CET": "Europe/Brussels", "EET": "Europe/Helsinki", "WET": "Europe/Lisbon", "UTC": "UTC"}
TIME_HEADERS = [f"mtu_({name})".lower() for name in (*_CLOCKS, "CET/CEST", "EET/EEST", "WET/WEST")]
_PRICE = r"day.ahead(.price|\s*[(\[](?!mw[)\]]))"  # `Day-ahead (MW)` is a forecast of wind or solar
_PER_MWH = {"MWH": 1, "KWH": 1000}
_NO_VALUE = ["-", "N/A", "n/e"]


def published(downloads: list[Download]) -> Published:
    """The prices in every file that is such a document or export."""
    frames, notes = [price_frame([])], list[str]()
    refused, others = {}, []
    for download in downloads:
        try:
            if is_document(download):
                prices = read_document(download, notes).filter(kind="price").rename({"value": "price"})
            elif is_price_export(download):
                prices = export_prices(read_table(download, TIME_HEADERS), notes)
            else:
                prices = frames[0]
        except InputError as error:
            refused[download.place] = error
            continue
        frames.append(prices.select(*SCHEMA))
        others += [download.place] * (not prices.height and download.name.endswith((".csv", ".xml")))
    return Published(pl.concat(frames), notes, refused, others)


def is_price_export(download: Download) -> bool:
    """Whether the file is a CSV export of day-ahead prices."""
    return "mtu" in download.head and re.search(_PRICE, download.head) is not None


def column_of(table: Table, start: str) -> pl.Series | None:
    """The first column whose header, in lower case, starts with this pattern."""
    return next(
        (series for series in table.frame.get_columns() if re.match(start, series.name.lower())), None
    )


def export_prices(table: Table, notes: list[str]) -> pl.DataFrame:
    """An export's prices: date, minute, minutes, zone, price."""
    if (sequence := column_of(table, "sequence")) is not None and (
        later := sequence.str.contains("[2-9]")
    ).any():
        if later.fill_null(False).all():
            problem = "the first sequence is missing: the others are local auctions, not the coupled one"
            raise refusal(problem, "Export Sequence 1", table.file, column=sequence.name)
        notes.append(
            f"{Path(table.file).name}: only the first sequence is used, since the others are local auctions."
        )
        table = table.keeping(~later.fill_null(False))
    times, prices, area = column_of(table, "mtu"), column_of(table, _PRICE), column_of(table, "area")
    named = column_of(table, r"bzn\|")
    if times is None or prices is None:
        cure = "Give the export with its columns MTU and Day-ahead Price"
        raise refusal("the time or the price has no column", cure, table.file, table.first_row - 1)
    scale = _scale(table, prices.name)
    zones = (
        area if area is not None else pl.Series([UNNAMED_ZONE if named is None else named.name] * len(times))
    )
    rows = export_steps(table, times, zones, prices).rename({"value": "price"})
    rows = rows.with_columns((col("price") * scale).round(9))
    if area is not None:
        rows = _with_repeats(rows, Path(table.file).name, notes)
    if empty := rows["price"].null_count():
        notes.append(
            f"{Path(table.file).name}: dropped {counted(empty, 'row')} with no price, which is not a zero."
        )
    return rows.drop_nulls("price")


def export_steps(table: Table, times: pl.Series, zones: pl.Series, values: pl.Series) -> pl.DataFrame:
    """One series of any export: date, minute, minutes, zone, and value, which may be null."""
    given = {"time": times, "zone": zones, "value": values.replace(_NO_VALUE, [None] * len(_NO_VALUE))}
    names = {"time": times.name, "zone": zones.name, "value": values.name}
    table = typed(table, given, {"time": TEXT, "zone": TEXT, "value": Column("number")}, names=names)
    clock = next((zone for name, zone in _CLOCKS.items() if name in times.name.upper()), None)
    if clock is None:
        raise refusal("it names no time zone", "Export it in CET or UTC", table.file, column=times.name)
    spans = table.holding(table.frame.with_columns(end=col("time").str.extract(r" [-\u2013] (.+)")))
    starts, ends = (written_times(spans, name, day_first=True) for name in ("time", "end"))
    # A period in which the clocks change reads an hour too long or too short.
    minutes = (ends["wall"] - starts["wall"]).dt.total_minutes()
    start, faults = in_utc(starts, clock, per=table.frame["zone"]), Faults()
    cure = "Give the export as published, with times such as 01.01.2017 00:00 - 01.01.2017 01:00"
    faults.where(table, ~minutes.is_between(-59, 120), times.name, "{time} is not a period", cure)
    skipped, problem = start.is_null(), "{time} has a value, but the clocks skip that time"
    faults.where(table, skipped & table.frame["value"].is_not_null(), times.name, problem, cure)
    faults.raise_any()
    return table.frame.select(
        *day_and_minute(pl.lit(start)),
        col("zone").str.replace(r".*\|", ""),
        "value",
        minutes=((minutes - 1) % 60 + 1).cast(pl.Int32),
    ).filter(~skipped)


def _scale(table: Table, header: str) -> int:
    """What turns the export's prices into EUR/MWh."""
    unit = re.search(r"[(\[]\s*(.+?)\s*/\s*(.+?)\s*[)\]]", header.upper().replace("€", "EUR"))
    money, energy = unit.groups() if unit else ("EUR", "MWH")
    currency = column_of(table, "currency")
    if others := sorted(({money} if currency is None else set(currency.drop_nulls())) - {"EUR"}):
        raise refusal(f"its prices are in {others[0]}", "Export them in EUR", table.file, column=header)
    if energy not in _PER_MWH:
        raise refusal(
            f"its prices are for each {energy}", "Export them in EUR/MWh", table.file, column=header
        )
    return _PER_MWH[energy]


def _with_repeats(rows: pl.DataFrame, name: str, notes: list[str]) -> pl.DataFrame:
    """The new layout may leave out a row that repeats the last price.

    A day that starts at midnight and has gaps, but never the same price twice running, is filled to its end.
    """
    series, minute = ("date", "zone", "minutes"), col("minute")
    gaps = (minute.min() == 0) & (minute.diff() > col("minutes")).any() & ~(col("price").diff() == 0).any()
    lengths = {date: periods_in(date, 1) for date in rows["date"].unique()}
    following = minute.shift(-1).over(series).fill_null(col("date").replace_strict(lengths, default=None))
    until = pl.when(gaps.over(series)).then(following).otherwise(minute + 1).clip(minute + 1)
    filled = rows.sort("minute", maintain_order=True).with_columns(
        pl.int_ranges(minute, until, "minutes", dtype=pl.Int32)
    )
    if (filled := filled.explode("minute")).height > rows.height:
        notes.append(f"{name}: a period with no row takes the last price, as this export leaves out repeats.")
    return filled


IMPORTER = Importer(
    name="entsoe", reads="ENTSO-E's day-ahead prices, as XML or CSV", addition=price_addition(published)
)
