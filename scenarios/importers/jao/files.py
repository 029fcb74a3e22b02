"""JAO's final computation, as the publication tool gives it: a CSV download, or pages of JSON."""

import datetime as dt
import json
import re
from collections import defaultdict
from typing import Any

import polars as pl
from polars import col

from ....clearing.market.clock import MARKET_TIME
from ....clearing.market.tables import PTDF
from ....clearing.tabular.columns import NUMBER, TEXT, Column
from ....clearing.tabular.dates import parse_moments
from ....clearing.tabular.faults import Faults, Table, refusal
from ....clearing.tabular.files import damaged
from ....clearing.tabular.headers import known_as
from ....clearing.tabular.in_memory import as_table
from ..parts.downloads import Download
from ..parts.layout import read_table, typed
from ..parts.prices import minute_of

_LABEL = Column("name")
_COLUMNS = {
    "datetimeutc": TEXT,
    "id": _LABEL,
    "cnename": _LABEL,
    "contname": _LABEL,
    "direction": _LABEL,
    "ram": NUMBER,
}
_PRESOLVED = {"presolved": Column("flag", True)}
_HUB = re.compile(r"(?i)ptdf[\s_]+(.+)")


def read_domains(downloads: list[Download]) -> pl.DataFrame:
    """The presolved rows: date, minute (from the day's start), name, ram, and `ptdf_<HUB>` for each hub."""
    frames = []
    pages: dict[int, dict[tuple[object, object], str]] = defaultdict(dict)
    for download in downloads:
        if download.name.endswith(".json") and "ptdf" in download.text().lower():
            table = _page(download, pages)
        elif download.name.endswith((".csv", ".txt", ".tsv")) and "ptdf" in download.head:
            table = read_table(download, _COLUMNS | _PRESOLVED)
        else:
            continue
        frames.append(_presolved(table))
    for total, rows in pages.items():
        if len(rows) < total:
            problem = f"its request has {total:,} rows, and the pages given hold only {len(rows):,}"
            raise refusal(
                problem, "Give every page: a domain with rows missing is too wide", next(iter(rows.values()))
            )
    return (
        pl.concat(frames, how="diagonal").unique(maintain_order=True).drop("id") if frames else pl.DataFrame()
    )


def _page(download: Download, pages: dict[int, dict[tuple[object, object], str]]) -> Table:
    """A page's rows. `pages` gathers the rows seen, by the number that their request has in all."""
    try:
        content: Any = json.loads(download.text())
    except (ValueError, RecursionError) as error:
        raise damaged(download.place, error) from None
    rows = content.get("data") if isinstance(content, dict) else content
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise refusal(
            "it has no list of rows under `data`", "Give the tool's answer as it came", download.place
        )
    if rows and isinstance(content, dict) and isinstance(total := content.get("totalRowsWithFilter"), int):
        for number, row in enumerate(rows):
            pages[total][str(row.get("dateTimeUtc")), str(row.get("id", (download.place, number)))] = (
                download.place
            )
    flat = [{key: cell for key, cell in row.items() if not isinstance(cell, list | dict)} for row in rows]
    table = as_table(download.place, flat, Faults())
    assert table is not None
    return table


def _presolved(table: Table) -> pl.DataFrame:
    def columns(spec: dict[str, Column]) -> dict[str, pl.Series]:
        return {key: series for series in table.frame.get_columns() if (key := known_as(series.name, spec))}

    table = table.keeping(typed(table, columns(_PRESOLVED), _PRESOLVED).frame["presolved"])
    hubs = {
        PTDF + hub[1].upper(): table.frame[name]
        for name in table.frame.columns
        if (hub := _HUB.fullmatch(name))
    }
    table = typed(table, columns(_COLUMNS) | hubs, _COLUMNS | dict.fromkeys(hubs, Column("number")))
    dates, minutes = {}, {}
    for text, moment in parse_moments(table, "datetimeutc", day_first=True).items():
        moment = moment if moment.tzinfo else moment.replace(tzinfo=dt.UTC)
        dates[text] = moment.astimezone(MARKET_TIME).date()
        minutes[text] = minute_of(dates[text], moment)
    name = pl.concat_str(
        pl.coalesce("cnename", "id", pl.lit("branch")),
        "contname",
        "direction",
        separator=" / ",
        ignore_nulls=True,
    )
    return table.frame.select(
        "id",
        "ram",
        *hubs,
        date=col("datetimeutc").replace_strict(dates, return_dtype=pl.Date),
        minute=col("datetimeutc").replace_strict(minutes, return_dtype=pl.Int32),
        name=name,
    )
