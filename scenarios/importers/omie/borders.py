"""Iberia's borders, from OMIE's capacity file or its aggregate curves."""

import datetime as dt
import re
import unicodedata
from dataclasses import dataclass

import polars as pl
from polars import col

from ....clearing.tabular.columns import NUMBER, PERIOD, TEXT, Column
from ....clearing.tabular.faults import refusal
from ..parts.downloads import Download
from ..parts.layout import by_date, read_table, typed

_PORTUGAL, _FRANCE = "2", "3"
# Each column, and how its header starts once accents are gone. The English ones are OMIEData's.
_CAPACITY = {
    "border": (TEXT, "frontera"),
    "import_capacity": (NUMBER, "capacidad imp"),
    "imported": (NUMBER, "ocupacion imp"),
    "export_capacity": (NUMBER, "capacidad exp"),
    "exported": (NUMBER, "ocupacion exp"),
}
_CURVES = {
    "side": (TEXT, "tipo oferta|offer_type"),
    "quantity": (NUMBER, "energia|potencia|energy"),
    "price": (NUMBER, "precio|price"),
    "view": (TEXT, "ofertada|matched"),
    "country": (Column("name"), "pais|country"),
    "type": (Column("name"), "tipologia"),
}
_WHEN = {"period": (PERIOD, "hora|periodo|hour"), "date": (TEXT, "fecha|date")}


def _read(
    download: Download, date: dt.date, layout: dict[str, tuple[Column, str]]
) -> tuple[pl.DataFrame, int | None]:
    """The day's rows of one of OMIE's tables, and its periods' minutes if its labels show them."""
    layout = _WHEN | layout
    table = read_table(download, ("fecha", "frontera", "pais", "date", "hour"))
    given: dict[str, pl.Series] = {}
    for series in table.frame.get_columns():
        header = unicodedata.normalize("NFKD", mended(series.name)).encode("ascii", "ignore").decode().lower()
        for key, (_, start) in layout.items():
            if re.match(start, header):
                given.setdefault(key, series)
    minutes = None
    if "period" in given:
        labels = given["period"].str.to_uppercase()
        minutes = 15 if labels.str.contains("Q").any() else 60 if labels.str.contains("H").any() else None
        quarters = {text: period_number(text) for text in given["period"].drop_nulls().unique()}
        given["period"] = given["period"].replace(quarters)
    spec = {key: column for key, (column, _) in layout.items()}
    rows = typed(table, given, spec, mark=table.usual_mark or ",")
    days = by_date(rows, "date", day_first=True)
    if date not in days:
        raise refusal(f"it has no rows for {date}, the day in its name", "Download it again", download.place)
    return days[date], 15 if (days[date]["period"] > 25).any() else minutes


def mended(text: str) -> str:
    """The text, without the second encoding that some of OMIE's files have."""
    try:
        return text.encode("cp1252").decode("utf-8")
    except UnicodeError:
        return text


def period_number(label: str) -> str:
    """`H2` is period 2, and `H2Q1` is period 5. Other labels stay as they are."""
    parts = re.fullmatch(r"H(\d\d?)(?:Q([1-4]))?", label.upper())
    if parts is None:
        return label
    return str(4 * int(parts[1]) - 4 + int(parts[2])) if parts[2] else parts[1]


@dataclass(frozen=True)
class BookClock:
    """The day and periods of the bids, which the other files must fit."""

    date: dt.date
    periods: int
    minutes: int


def _fitted(rows: pl.DataFrame, minutes: int | None, clock: BookClock, file: str) -> pl.DataFrame:
    """A table with a row for each period, in the periods of the bids."""
    if rows["period"].is_duplicated().any():
        raise refusal("a border is there twice for a period", "Download it again", file)
    minutes = minutes or (60 if clock.periods > 25 else clock.minutes)
    if minutes > clock.minutes:
        quarters = pl.int_ranges(4 * col("period") - 3, 4 * col("period") + 1, dtype=pl.Int32)
        rows = rows.with_columns(period=quarters).explode("period")
    elif minutes < clock.minutes:
        rows = rows.with_columns(period=(col("period") + 3) // 4).unique(maintain_order=True)
        for hour in rows.filter(col("period").is_duplicated())["period"]:
            problem = f"it has quarter hours, which differ within hour {hour}, but the bids are hourly"
            raise refusal(problem, "Give the file of the same auction as the bids", file)
    return rows.filter(col("period") <= clock.periods)


def from_capacities(download: Download, clock: BookClock) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The line from ES to PT, and the border with France (period, export, max_export, max_import)."""
    rows, minutes = _read(download, clock.date, _CAPACITY)
    line = rows.filter(border=_PORTUGAL).select(
        "period", capacity_forward="export_capacity", capacity_backward=col("import_capacity").abs()
    )
    french = rows.filter(border=_FRANCE).select(
        "period",
        export=col("exported") - col("imported").abs(),
        max_export="export_capacity",
        max_import=col("import_capacity").abs(),
    )
    return _fitted(line, minutes, clock, download.place), _fitted(french, minutes, clock, download.place)


def from_curves(download: Download, clock: BookClock) -> tuple[pl.DataFrame, bool, bool]:
    """The border with France, whether the file marks its rows, and whether PT has curves of its own."""
    rows, minutes = _read(download, clock.date, _CURVES)
    marked = rows["type"].null_count() < rows.height
    flows = _marked_flows(rows) if marked else _unoffered_flows(rows.filter(col("quantity") != 0))
    unknown = pl.lit(None, pl.Float64)
    flows = flows.with_columns(max_export=unknown, max_import=unknown)
    return _fitted(flows, minutes, clock, download.place), marked, "PT" in rows["country"]


def _marked_flows(rows: pl.DataFrame) -> pl.DataFrame:
    french = (col("view") == "C") & col("type").str.contains(r"(?i)^(imp|exp)\W*fr$")
    signed = pl.when(col("side") == "C").then("quantity").otherwise(0 - col("quantity"))
    matched = rows.filter((col("view") == "C").any().over("period"))
    return matched.group_by("period").agg(export=signed.filter(french).sum().round(3)).sort("period")


def _unoffered_flows(rows: pl.DataFrame) -> pl.DataFrame:
    """The matched curves carry the flow as a price-taking order that the offered curves lack.

    That is a purchase at their highest price, or a sale at their lowest. Where ES and PT have curves of
    their own, the flow between them is in both, and cancels.
    """
    sign = pl.when(col("side") == "C").then(1).otherwise(-1)
    matched = col("view") == "C"
    levels = rows.group_by("period", "side", "price").agg(
        matched=col("quantity").filter(matched).sum(), offered=col("quantity").filter(~matched).sum()
    )
    keenness = sign * col("price")
    extra = (col("matched") - col("offered")).clip(lower_bound=0)
    levels = levels.filter(col("matched") > 0)
    first_served = keenness >= keenness.filter(col("offered") > 0).max().over("period", "side").fill_null(
        -1e9
    )
    return (
        levels.with_columns(export=pl.when(first_served).then(sign * extra).otherwise(0))
        .group_by("period")
        .agg(col("export").sum().round(3))
        .sort("period")
    )
