"""Iberia's borders, from OMIE's capacity file or its aggregate curves."""

import datetime as dt
import re
import unicodedata

import polars as pl
from polars import col

from clearrun.clearing.tabular.columns import NUMBER, PERIOD, TEXT, Column
from clearrun.clearing.tabular.delimited import read_delimited
from clearrun.clearing.tabular.faults import refusal
from clearrun.scenarios.importers.parts.downloads import Download
from clearrun.scenarios.importers.parts.layout import by_date, typed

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
}
_WHEN = {"period": (PERIOD, "hora|periodo|hour"), "date": (TEXT, "fecha|date")}


def _read(download: Download, date: dt.date, layout: dict[str, tuple[Column, str]]) -> pl.DataFrame:
    """The day's rows of one of OMIE's tables."""
    layout = _WHEN | layout
    table = read_delimited(download.read(), download.place, ("fecha", "frontera", "pais", "date", "hour"))
    given: dict[str, pl.Series] = {}
    for series in table.frame.get_columns():
        header = unicodedata.normalize("NFKD", mended(series.name)).encode("ascii", "ignore").decode().lower()
        for key, (_, start) in layout.items():
            if re.match(start, header):
                given.setdefault(key, series)
    if "period" in given:
        quarters = {text: period_number(text) for text in given["period"].drop_nulls().unique()}
        given["period"] = given["period"].replace(quarters)
    spec = {key: column for key, (column, _) in layout.items()}
    rows = typed(table, given, spec, mark=table.usual_mark or ",")
    days = by_date(rows, "date", day_first=True)
    if date not in days:
        raise refusal(f"it has no rows for {date}, the day in its name", "Download it again", download.place)
    return days[date]


def mended(text: str) -> str:
    """The text, without the second encoding that some of OMIE's files have."""
    try:
        return text.encode("cp1252").decode("utf-8")
    except UnicodeError:
        return text


def period_number(label: str) -> str:
    """`H2Q1` is period 5. Other labels stay as they are."""
    quarter = re.fullmatch(r"H(\d\d?)Q([1-4])", label)
    return str(4 * int(quarter[1]) - 4 + int(quarter[2])) if quarter else label


def from_capacities(download: Download, date: dt.date) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The line from ES to PT, and Spain's net export to France (period, export)."""
    rows = _read(download, date, _CAPACITY)
    line = rows.filter(border=_PORTUGAL).select(
        "period", capacity_forward="export_capacity", capacity_backward=col("import_capacity").abs()
    )
    return line, rows.filter(border=_FRANCE).select("period", export=col("exported") - col("imported").abs())


def from_curves(download: Download, date: dt.date) -> pl.DataFrame:
    """Iberia's net export to France (period, export).

    The matched curves carry it as a price-taking order that the offered curves lack: a purchase at their
    highest price, or a sale at their lowest. Where ES and PT have curves of their own, the flow between
    them is in both, and cancels.
    """
    rows = _read(download, date, _CURVES).filter(col("quantity") != 0)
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
