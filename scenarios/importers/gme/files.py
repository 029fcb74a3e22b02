"""Tells GME's downloads apart by their content, and reads their columns from XML, CSV or JSON."""

import datetime as dt
import json
import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace

import polars as pl
from polars import col

from ....clearing.market.clock import periods_in
from ....clearing.tabular.columns import NUMBER, TEXT, Column
from ....clearing.tabular.dates import parse_date
from ....clearing.tabular.faults import Faults, Table, refusal
from ....clearing.tabular.files import damaged
from ....clearing.tabular.headers import is_remark, plain
from ....clearing.tabular.in_memory import as_table
from ....clearing.tabular.limits import MAX_PERIODS
from ....clearing.tabular.numbers import Mark
from ....clearing.tabular.xml_rows import read_xml
from ..parts.downloads import Download
from ..parts.layout import by_date, read_table, typed

_MINUTES = {f"pt{minutes}{end}": str(minutes) for minutes in (15, 30, 60) for end in ("", "m")}
_WHEN = {
    "date": TEXT,
    "market": Column("name", default="MGP"),
    "period": Column("count", within=(0, MAX_PERIODS)),  # 0 on a day of hours
    "hour": Column("period"),
    "minutes": Column("word", words=_MINUTES),
}
_WHEN_NAMES = {
    "Data": "date",
    "Mercato": "market",
    "Periodo": "period",
    "Ora": "hour",
    "Granularity": "minutes",
    **{"FlowDate": "date", "Date": "date", "Market": "market", "Period": "period", "Hour": "hour"},
}
_ZONE = re.compile("[A-Za-z]{2,4}")
_NAMED_DATE = re.compile(r"(?<!\d)\d{8}(?!\d)")
_OTHER_MARKET = re.compile(r"\d{8}_?(mi|ms|mb|ma|mp|mr|xbid)")


@dataclass(frozen=True)
class Kind:
    """One kind of download."""

    title: str
    sign: str  # a pattern that the start of such a file fits
    row: str  # a pattern for the tag of a row in XML
    names: dict[str, str]  # GME's names for the columns, and ours
    columns: dict[str, Column]
    mark: Mark  # of decimals in its XML
    by_zone: bool = False  # whether each further column holds a zone's numbers


_ENDS = {"from_zone": TEXT, "to_zone": TEXT, "mw": NUMBER}
_END_NAMES = {"Da": "from_zone", "A": "to_zone", "From": "from_zone", "To": "to_zone"}
_ENGLISH = r"\A(?=.*\b(flow.?)?date\b)"
LIMITS = Kind(
    "transit limits",
    r"\A(?=.*\bda\b)(?=.*\blimite\b)|max.?transmission.?limit",
    "LimitiTransito",
    {
        **_WHEN_NAMES,
        **_END_NAMES,
        **{"Limite": "mw", "MaxTransmissionLimitFrom": "mw", "MaxTransmissionLimitTo": "mw_back"},
    },
    _ENDS | {"mw_back": Column("number")},
    ",",
)
TRANSITS = Kind(
    "transits",
    rf"\btransitomwh\b|{_ENGLISH}(?=.*\bfrom\b)(?=.*\btransit\b)",
    r"\w*Transiti",
    {**_WHEN_NAMES, **_END_NAMES, "TransitoMWh": "mw", "Transit": "mw"},
    _ENDS,
    ",",
)
PRICES = Kind(
    "prices",
    r"<prezzi\d*>|\A(?!\s*<)(?=.*\b(ora|periodo)\b)(?=.*\bnord\b)(?=.*\bpun\b)"
    r"|\A(?=[^\n]*\bhour\b)(?=[^\n]*\bnord\b)(?=[^\n]*\bpun\b)(?![^\n]*\bzone\b)"
    r"|\A(?=.*\bflow.?date\b)(?=.*\bzone\b)(?=.*\bprice\b)",
    r"Prezzi\d*",
    {**_WHEN_NAMES, "Zone": "zone", "Price": "price"},
    {"zone": Column("name"), "price": Column("number")},  # where each zone has rows of its own
    ",",
    by_zone=True,
)


def of_kind(downloads: list[Download], kind: Kind) -> list[Download]:
    """The day-ahead market's files of that kind."""
    return [
        download
        for download in downloads
        if download.name.endswith((".xml", ".csv", ".txt", ".tsv", ".json"))
        and not _OTHER_MARKET.search(download.name)
        and re.search(kind.sign, download.head, re.DOTALL)
    ]


def dated(downloads: list[Download], kind: Kind) -> dict[dt.date, list[Download]]:
    """The files of each day. One that has a single date in its name is not read yet."""
    found = defaultdict(list)
    for download in of_kind(downloads, kind):
        named = set(_NAMED_DATE.findall(download.name))
        dates: Collection[dt.date] = (
            [parse_date(named.pop(), download.place)] if len(named) == 1 else read_days(download, kind)
        )
        for date in dates:
            found[date].append(download)
    return dict(found)


def read_day(download: Download, kind: Kind, date: dt.date) -> pl.DataFrame:
    """Like `read_days`, for the day that the file is known to be of."""
    days = read_days(download, kind)
    if date not in days:
        problem = f"it has no day-ahead {kind.title} for {date}, the day in its name"
        raise refusal(problem, "Download it again", download.place)
    return days[date]


def read_days(download: Download, kind: Kind) -> dict[dt.date, pl.DataFrame]:
    """The day-ahead market's rows, by day. `period` counts periods of that row's own `minutes`."""
    table = _table(download, kind)
    if not table.frame.height:
        return {}
    rows = _typed(table, kind)
    codes = [name for name in ("market", "zone", "from_zone", "to_zone", "code") if name in rows.frame]
    rows, faults = rows.holding(rows.frame.with_columns(col(codes).str.to_uppercase())), Faults()
    unknown = ~rows.frame["market"].str.contains(r"^(M[A-Z0-9-]+|XBID)$")
    faults.where(
        rows, unknown, "market", "{market} is not one of GME's markets", "Give the file as published"
    )
    rows = rows.keeping(rows.frame["market"] == "MGP")
    rows = rows.holding(rows.frame.with_columns(period=pl.coalesce(col("period").replace(0, None), "hour")))
    faults.where(
        rows, rows.frame["period"].is_null(), "period", "there is no hour or period", "Download it again"
    )
    faults.raise_any()
    days = {}
    for date, day in by_date(rows, "date", day_first=True).items():
        # Files that do not state the length have quarter hours if they have more periods than hours.
        period, hour = col("period"), col("hour")
        quarters = col("minutes").is_null() & ((period.max() > 25) | (period != hour).any())
        within_hour = quarters & (period.max() <= 4) & hour.is_not_null()
        day = day.with_columns(
            col("minutes").cast(pl.Int32).fill_null(pl.when(quarters).then(15).otherwise(60)),
            period=pl.when(within_hour).then(4 * hour - 4 + period).otherwise(period),
        )
        if day.select(((col("period") - 1) * col("minutes") >= periods_in(date, 1)).any()).item():
            raise refusal(f"it has periods after the end of {date}", "Download it again", download.place)
        days[date] = day.drop("market", "hour")
    return days


def _table(download: Download, kind: Kind) -> Table:
    start = download.head.lstrip()[:1]
    if start == "<":
        # The English documents name their rows after the request, and write a decimal point.
        row, mark = (r"(?!schema)\w+", None) if "<flowdate>" in download.head else (kind.row, kind.mark)
        table = read_xml(download.chunks(), download.place, row, None if kind.by_zone else kind.names)
        return replace(table, usual_mark=mark or ".")
    if not download.name.endswith(".json"):
        return read_table(download, kind.names)
    try:
        rows = json.loads(download.text(), parse_float=str, parse_int=str)
    except (ValueError, RecursionError) as error:
        raise damaged(download.place, error) from None
    if not isinstance(rows, list) or (found := as_table(download.place, rows, Faults())) is None:
        raise refusal("it is not a list of rows", "Give the file as published", download.place)
    return found.holding(found.frame.select(pl.all().cast(pl.String).replace("null", None)))


def _typed(table: Table, kind: Kind) -> Table:
    spec, given = _WHEN | kind.columns, {}
    ours = {name.casefold().replace("_", ""): key for name, key in kind.names.items()}
    for series in table.frame.get_columns():
        if key := ours.get(plain(series.name).replace("_", "")):
            given[key] = series
        elif kind.by_zone and _ZONE.fullmatch(series.name) and not is_remark(series.name):
            given[series.name.upper()], spec[series.name.upper()] = series, Column("number")
    names = {key: name for name, key in reversed(kind.names.items())}
    return typed(table, given, spec, names=names | {key: series.name for key, series in given.items()})


def in_session_periods(rows: pl.DataFrame, minutes: int) -> pl.DataFrame:
    """A row for each of the session's periods that a row covers."""
    count = col("minutes") // minutes
    covered = pl.int_ranges((col("period") - 1) * count + 1, col("period") * count + 1, dtype=pl.Int32)
    return rows.with_columns(period=covered).explode("period").drop("minutes")
