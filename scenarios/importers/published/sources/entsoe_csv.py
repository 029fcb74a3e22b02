"""The CSV exports of ENTSO-E's transparency platform, in the old layout and the new."""

import re
from pathlib import Path

import polars as pl
from polars import col

from .....clearing.tabular.faults import Table, refusal
from ...entsoe import TIME_HEADERS, column_of, export_prices, export_steps, is_price_export
from ...parts.downloads import Download
from ...parts.layout import read_table
from ...parts.prices import UNNAMED_ZONE
from ...parts.times import MARKET_CLOCK

_TIMES = r"(mtu|time( interval)? \()"
# By the header of its column, in lower case.
_KINDS = {
    "load": r"day.ahead total load forecast",
    "renewables": r"generation - .*day ahead|day.ahead \(mw\)",
    "net_position": r"net position",
    "schedule": r".*(schedul|commercial).*\bmw\b",
    "capacity": r".*(capacity|\bntc\b).*\bmw\b",
}
_TECHNOLOGIES = {"solar": "solar", "offshore": "wind_offshore", "onshore": "wind_onshore"}


def read_export(download: Download, notes: list[str]) -> pl.DataFrame | None:
    """Steps like those of ENTSO-E's documents. None if the file is no export that is of use."""
    if not download.name.endswith((".csv", ".tsv")) or not re.search(rf"\b{_TIMES}", download.head):
        return None
    table = read_table(download, [*TIME_HEADERS, "mtu", "time_(cet/cest)", "time_(utc)"])
    if table.frame.height and is_price_export(download):
        frames = [export_prices(table, notes).rename({"price": "value"}).with_columns(kind=pl.lit("price"))]
    else:
        if (horizon := column_of(table, r".*(contract|horizon)")) is not None:
            table = table.keeping(horizon.str.contains(r"(?i)^\s*(daily|day.?ahead)").fill_null(False))
        frames = [rows for header in table.frame.columns if (rows := _steps(table, header)) is not None]
    if not frames:
        return None
    steps = pl.concat(frames, how="diagonal")
    if UNNAMED_ZONE in steps["zone"]:
        raise refusal(
            "it does not say whose data it holds", "Give the export as it was published", table.file
        )
    midnight = (
        col("date").cast(pl.Datetime("us")).dt.replace_time_zone(MARKET_CLOCK).dt.convert_time_zone("UTC")
    )
    return steps.with_columns(forecast=True, start=midnight + pl.duration(minutes="minute")).drop_nulls(
        "value"
    )


def _steps(table: Table, header: str) -> pl.DataFrame | None:
    kind = next((kind for kind, start in _KINDS.items() if re.match(start, header.lower())), None)
    times, source, sink = (column_of(table, start) for start in (_TIMES, "out.?area", "in.?area"))
    if kind is None or times is None or times.is_empty() or re.search(r"(?i)intraday", header):
        return None
    if kind in ("schedule", "capacity"):
        if source is None or sink is None:
            return None
        ends = source.str.replace(r".*\|", "") + ">" + sink.str.replace(r".*\|", "")
        steps = export_steps(table, times, ends, table.frame[header])
        zone, to_zone = (col("zone").str.split(">").list.get(n) for n in (0, 1))
        return steps.with_columns(kind=pl.lit(kind), zone=zone, to_zone=to_zone)
    named = re.search(r"\|([^|]+)$|\((?!MW)(\w\w)\)$", header)
    if (zones := column_of(table, "area")) is None:
        zones = pl.Series([named[1] or named[2] if named else UNNAMED_ZONE] * len(times))
    way = column_of(table, "direction") if kind == "net_position" else None
    if way is not None:  # each direction is then a series of its own, in positive MW
        zones = zones + way.str.contains("(?i)import").replace_strict({True: "<", False: ""}, default="")
    steps = export_steps(table, times, zones, table.frame[header]).with_columns(kind=pl.lit(kind))
    if way is not None:
        signed = pl.when(col("zone").str.ends_with("<")).then(-col("value").abs()).otherwise("value")
        steps = steps.drop_nulls("value").with_columns(col("zone").str.strip_suffix("<"), value=signed)
        steps = steps.group_by(pl.exclude("value"), maintain_order=True).sum()
    return (
        steps.with_columns(technology=pl.lit(_technology(table, header))) if kind == "renewables" else steps
    )


def _technology(table: Table, header: str) -> str:
    """The new layout names it only in the file's name, after the words `WIND_SOLAR`."""
    for text in (header.lower(), Path(table.file).name.lower().replace("wind_solar", "")):
        if len(found := [name for word, name in _TECHNOLOGIES.items() if word in text]) == 1:
            return found[0]
    cure = "Put one of solar, onshore and offshore in its name"
    raise refusal("it does not say which technology it forecasts", cure, table.file)
