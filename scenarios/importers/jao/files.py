"""The tables of JAO's publication tool, from its CSV downloads or its pages of JSON."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import polars as pl
from polars import col

from ....clearing.market.tables import PTDF
from ....clearing.tabular.columns import NUMBER, TEXT, Column
from ....clearing.tabular.faults import Faults, Table
from ....clearing.tabular.headers import known_as
from ....clearing.tabular.in_memory import as_table
from ....clearing.tabular.margins import data_rows
from ..parts.downloads import Download
from ..parts.layout import read_table, typed
from ..parts.times import read_times
from .pages import Extent, check_pages, read_page
from .region import FOR_INFORMATION, NORDIC

UNBOUND = "nothing bound"  # the name of a row that limits nothing, for a time with no shadow price

_LABEL, _VALUE, _FLAG = Column("name"), Column("number"), Column("flag")
_WHEN = {"datetimeutc": TEXT}
_ROW = {
    **dict.fromkeys(("id", "cnename", "cnecname", "contname", "direction"), _LABEL),
    **dict.fromkeys(("fmax", "shadowprice"), _VALUE),
    "ram": NUMBER,
}
_STATUS = {**dict.fromkeys(("presolved", "nonredundant", "cnec", "significant"), _FLAG), "imax": _VALUE}
_KNOWN = [*_WHEN, *_ROW, *_STATUS, "alphafactor"]
_FAMILY = re.compile(r"(?i)(ptdf|hub|border|limit[\s_]?(?:up|down))[\s_]+(?!from$|to$)(.+)")
_NO_RATING = 9999  # the Imax of a row that only reports a border's flow
_HOURS_NAMED = re.compile(r"(\d{4}-\d\d-\d\d \d{4}) - (\d{4}-\d\d-\d\d \d{4})")


@dataclass(frozen=True)
class Jao:
    """Each frame has `time`, in UTC, and JAO's names of hubs in capitals. It is None if no file holds it."""

    domain: pl.DataFrame | None
    """name, ram, fmax, presolved, nordic, and `ptdf_<HUB>`, which is null where the hub takes no part."""
    priced: pl.DataFrame | None
    """The same, with shadow_price: the download of shadow prices."""
    positions: pl.DataFrame | None
    """hub, position."""
    allocations: pl.DataFrame | None
    """border (`AT_CZ` is from AT to CZ), capacity."""
    limits: pl.DataFrame | None
    """hub, max_export, max_import."""
    alpha: pl.DataFrame | None
    """alpha."""
    others: list[Download]
    """The files that are none of these."""


def read_jao(downloads: list[Download]) -> Jao:
    """Raises InputError for a file that is damaged, or a request that lacks a page."""
    frames: dict[str, list[pl.DataFrame]] = defaultdict(list)
    pages: list[Extent] = []
    others = []
    for download in downloads:
        table = _table(download, pages)
        if table is None or (kind := _kind(table)) is None:
            others.append(download)
        elif table.frame.height:
            frames[kind].append(_READERS[kind](table))
    check_pages(pages)
    stacked = {
        kind: pl.concat(found, how="diagonal").unique(maintain_order=True).drop("id", strict=False)
        for kind, found in frames.items()
    }
    return Jao(**{kind: stacked.get(kind) for kind in _READERS}, others=others)


def _table(download: Download, pages: list[Extent]) -> Table | None:
    if not download.name.endswith((".json", ".csv", ".txt", ".tsv")):
        return None
    if not re.search(r'date.?time.?utc|"rejected"\s*:\s*true', download.head):
        return None
    if not download.name.endswith(".json"):
        return data_rows(read_table(download, _KNOWN), _WHEN)
    rows, extent = read_page(download.text(), download.place)
    pages += [extent] if extent else []
    keys = [key for key in sorted(set().union(*rows)) if _known(key) or _FAMILY.fullmatch(key)]
    return as_table(download.place, {key: [row.get(key) for row in rows] for key in keys}, Faults())


def _kind(table: Table) -> str | None:
    if _family(table, "ptdf") or (_family(table, "hub") and _columns(table, {"ram": NUMBER})):
        return "priced" if _columns(table, {"shadowprice": _VALUE}) else "domain"
    if _family(table, "hub"):
        return "positions"
    if _family(table, "limitup") or _family(table, "limitdown"):
        return "limits"
    if _columns(table, {"alphafactor": _VALUE}):
        return "alpha"
    # Schedules, price spreads and nominations have the same columns, so only the name tells.
    named = re.search(r"(?<!de)lta|allocat", Path(table.file).name.lower())
    return "allocations" if named and _family(table, "border") else None


def _columns(table: Table, spec: dict[str, Column]) -> dict[str, pl.Series]:
    return {key: series for series in table.frame.get_columns() if (key := _known(series.name)) in spec}


@lru_cache(maxsize=1024)
def _known(header: str) -> str:
    return known_as(header, _KNOWN) or ""


def _family(table: Table, start: str) -> dict[str, pl.Series]:
    """The columns such as `Hub_AT`, by what follows their start."""
    matches = (_FAMILY.fullmatch(name) for name in table.frame.columns)
    return {
        found[2].upper(): table.frame[found[0]]
        for found in matches
        if found
        and re.sub(r"[\s_]", "", found[1].lower()) == start
        and found[2].upper() not in FOR_INFORMATION
    }


def _typed(table: Table, spec: dict[str, Column], numbers: dict[str, pl.Series]) -> pl.DataFrame:
    """`time`, the columns of `spec`, and these further numbers."""
    spec = _WHEN | spec
    given = _columns(table, spec) | numbers
    names = {key: series.name for key, series in given.items()}
    cells = typed(table, given, spec | dict.fromkeys(numbers, _VALUE), names=names)
    return cells.frame.drop(_WHEN).with_columns(time=_times(cells))


def _times(table: Table) -> pl.Series:
    """Each is read once, since a domain repeats it thousands of times."""
    texts = table.frame["datetimeutc"]
    first = table.keeping(texts.is_first_distinct())
    times = read_times(first, "datetimeutc", "UTC", day_first=True)
    return texts.replace_strict(first.frame["datetimeutc"], times, return_dtype=times.dtype)


def _rows(table: Table) -> pl.DataFrame:
    """A domain's rows, but for those that the auction never had to keep."""
    status = typed(table, _columns(table, _STATUS), _STATUS).frame.select(
        presolved=pl.coalesce("presolved", "nonredundant", True),
        watched=~pl.coalesce("cnec", "significant", True) | col("imax").eq_missing(_NO_RATING),
    )
    blank = _columns(table, _ROW).get("ram", status["presolved"]).is_null()
    kept = status["presolved"] | ~(status["watched"] | blank)
    table = table.keeping(kept)
    hubs = _family(table, "ptdf") or _family(table, "hub")
    ptdfs = {PTDF + hub: series for hub, series in hubs.items() if series.count()}
    element = pl.coalesce("cnename", "cnecname", "id", pl.lit("branch"))
    # The two downloads give an external constraint different directions.
    directed = (col("direction") != "NA") & ~element.str.contains("(?i)^external constraint")
    rows = _typed(table, _ROW, ptdfs).select(
        "time",
        "id",
        "ram",
        *ptdfs,
        fmax=pl.when(col("fmax") >= 0).then("fmax"),
        shadow_price="shadowprice",
        presolved=status["presolved"].filter(kept),
        nordic=pl.lit(any(PTDF + zone in ptdfs for zone in NORDIC) and PTDF + "DE" not in ptdfs),
        name=pl.concat_str(
            element, "contname", pl.when(directed).then("direction"), separator=" / ", ignore_nulls=True
        ),
    )
    return rows.filter(~col("name").str.contains("(?i)equality constraint"))


def _priced(table: Table) -> pl.DataFrame:
    """With a row that limits nothing for each time that the file spans, and in which nothing bound."""
    rows = _rows(table)
    if rows.is_empty():
        return rows
    first, last = rows.select(first=col("time").min(), last=col("time").max()).row(0)
    if named := _HOURS_NAMED.search(Path(table.file).name):
        start, end = read_times(Table(pl.DataFrame({"name": named.groups()}), table.file), "name")
        if start <= first and last < end:
            first, last = start, end - dt.timedelta(minutes=1)
    times = pl.datetime_range(first, last, "15m" if rows["time"].dt.minute().max() else "1h", eager=True)
    quiet = times.to_frame("time").join(rows, on="time", how="anti")
    return pl.concat([rows, unbound(quiet, rows)], how="diagonal")


def unbound(when: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """For each row of `when`, a row like those of `rows` that limits nothing."""
    zeros = dict.fromkeys(("ram", *(name for name in rows.columns if name.startswith(PTDF))), 0.0)
    return when.with_columns(**zeros, name=pl.lit(UNBOUND), nordic=rows["nordic"].any(), presolved=True)


def _long(table: Table, start: str, key: str, value: str) -> pl.DataFrame:
    """A row for each cell of a family of columns."""
    wide = _typed(table, {}, _family(table, start))
    long = wide.unpivot(index="time", variable_name=key, value_name=value)
    return long.cast({value: pl.Float64}).drop_nulls()


def _limits(table: Table) -> pl.DataFrame:
    up, down = _long(table, "limitup", "hub", "max_export"), _long(table, "limitdown", "hub", "max_import")
    return up.join(down, on=["time", "hub"], how="full", coalesce=True).with_columns(col("max_import").abs())


def _alpha(table: Table) -> pl.DataFrame:
    return _typed(table, {"alphafactor": Column("share")}, {}).rename({"alphafactor": "alpha"}).drop_nulls()


_READERS: dict[str, Callable[[Table], pl.DataFrame]] = {
    "domain": lambda table: _rows(table).drop("shadow_price"),
    "priced": _priced,
    "positions": lambda table: _long(table, "hub", "hub", "position"),
    "allocations": lambda table: _long(table, "border", "border", "capacity"),
    "limits": _limits,
    "alpha": _alpha,
}
