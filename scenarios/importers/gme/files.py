"""Tells GME's downloads apart by their content, and reads their columns from XML or CSV."""

import datetime as dt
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
from ....clearing.tabular.headers import is_remark
from ....clearing.tabular.numbers import Mark
from ....clearing.tabular.xml_rows import read_xml
from ..parts.downloads import Download
from ..parts.layout import by_date, read_table, typed

_MINUTES = {f"pt{minutes}{end}": str(minutes) for minutes in (15, 30, 60) for end in ("", "m")}
_WHEN = {
    "date": TEXT,
    "market": Column("name", default="MGP"),
    "period": Column("period"),
    "hour": Column("period"),
    "minutes": Column("word", words=_MINUTES),
}
_WHEN_NAMES = {
    "Data": "date",
    "Mercato": "market",
    "Periodo": "period",
    "Ora": "hour",
    "Granularity": "minutes",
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


_ENDS, _END_NAMES = {"from_zone": TEXT, "to_zone": TEXT, "mw": NUMBER}, {"Da": "from_zone", "A": "to_zone"}
LIMITS = Kind(
    "transit limits",
    r"\A(?=.*\bda\b)(?=.*\blimite\b)",
    "LimitiTransito",
    {**_WHEN_NAMES, **_END_NAMES, "Limite": "mw"},
    _ENDS,
    ",",
)
TRANSITS = Kind(
    "transits",
    r"\btransitomwh\b",
    r"\w*Transiti",
    {**_WHEN_NAMES, **_END_NAMES, "TransitoMWh": "mw"},
    _ENDS,
    ",",
)
PRICES = Kind(
    "prices",
    r"<prezzi\d*>|\A(?!\s*<)(?=.*\b(ora|periodo)\b)(?=.*\bnord\b)(?=.*\bpun\b)",
    r"Prezzi\d*",
    _WHEN_NAMES,
    {},
    ",",
    by_zone=True,
)


def of_kind(downloads: list[Download], kind: Kind) -> list[Download]:
    """The day-ahead market's files of that kind."""
    return [
        download
        for download in downloads
        if download.name.endswith((".xml", ".csv", ".txt", ".tsv"))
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
    if download.head.lstrip().startswith("<"):
        fields = None if kind.by_zone else kind.names
        table = replace(read_xml(download.chunks(), download.place, kind.row, fields), usual_mark=kind.mark)
    else:
        table = read_table(download, kind.names)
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
    rows = rows.holding(rows.frame.with_columns(period=pl.coalesce("period", "hour")))
    faults.where(
        rows, rows.frame["period"].is_null(), "period", "there is no hour or period", "Download it again"
    )
    faults.raise_any()
    days = {}
    for date, day in by_date(rows, "date", day_first=True).items():
        # Files that do not state the length have quarter hours if they have more than 25 periods.
        usual = pl.when(col("period").max() > 25).then(15).otherwise(60)
        day = day.with_columns(col("minutes").cast(pl.Int32).fill_null(usual))
        if day.select(((col("period") - 1) * col("minutes") >= periods_in(date, 1)).any()).item():
            raise refusal(f"it has periods after the end of {date}", "Download it again", download.place)
        days[date] = day.drop("market", "hour")
    return days


def _typed(table: Table, kind: Kind) -> Table:
    spec, given = _WHEN | kind.columns, {}
    ours = {name.casefold(): key for name, key in kind.names.items()}
    for series in table.frame.get_columns():
        if key := ours.get(series.name.casefold().replace(" ", "_")):
            given[key] = series
        elif kind.by_zone and _ZONE.fullmatch(series.name) and not is_remark(series.name):
            given[series.name.upper()], spec[series.name.upper()] = series, Column("number")
    return typed(table, given, spec, names={key: name for name, key in kind.names.items()})


def in_session_periods(rows: pl.DataFrame, minutes: int) -> pl.DataFrame:
    """A row for each of the session's periods that a row covers."""
    count = col("minutes") // minutes
    covered = pl.int_ranges((col("period") - 1) * count + 1, col("period") * count + 1, dtype=pl.Int32)
    return rows.with_columns(period=covered).explode("period").drop("minutes")
