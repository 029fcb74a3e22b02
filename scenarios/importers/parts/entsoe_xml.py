"""ENTSO-E's XML documents, as its transparency platform gives them, in one long frame."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element

import polars as pl
from polars import col

from ....clearing.tabular.columns import NUMBER
from ....clearing.tabular.faults import Table, refusal, shown
from ....clearing.tabular.limits import MAX_COLUMNS, check_size
from ....clearing.tabular.xml_rows import parse_xml
from .downloads import Download
from .layout import typed
from .times import day_and_minute, read_times
from .zones import ZONE_OF_EIC

KINDS = {
    "A44": "price",
    "A25": "net_position",
    "A09": "schedule",
    "A61": "capacity",
    "A65": "load",
    "A69": "renewables",
}
SCHEMA = {
    "kind": pl.String(),  # one of KINDS
    "zone": pl.String(),  # its EIC code if it is not known; of a schedule or a capacity, the exporter
    "to_zone": pl.String(),  # of a schedule or a capacity
    "technology": pl.String(),  # of renewables
    "forecast": pl.Boolean(),  # false for load or renewables that are not the day-ahead forecast
    "start": pl.Datetime("us", "UTC"),
    "date": pl.Date(),  # the delivery day
    "minute": pl.Int32(),  # from that day's start
    "minutes": pl.Int32(),  # a document may give the same time at two resolutions
    "value": pl.Float64(),  # EUR/MWh or MW; a net position is an export
}
_TECHNOLOGIES = {"B16": "solar", "B18": "wind_offshore", "B19": "wind_onshore"}
_DAY_AHEAD, _NO_DATA, _WITHOUT_REPEATS, _CONGESTION_INCOME = "A01", "999", "A03", "B10"
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
_NAMES = ("zone", "to_zone", "technology")


def is_document(download: Download) -> bool:
    """Whether the file is such a document, whatever its name."""
    return re.search(r"<(\w+:)?\w+_marketdocument\b", download.head) is not None


def read_document(download: Download, notes: list[str]) -> pl.DataFrame:
    """A row in `SCHEMA` for each step of the coupled day-ahead auction. Raises InputError.

    There is none if the platform answered that it has no data, or if the document is of another type.
    """
    file, root = download.place, Element("document")
    root.extend(parse_xml(download.read(), file))
    series, code = root.findall("{*}TimeSeries"), _text(root, "Reason/{*}code")
    if not series and code:
        reason = _text(root, "Reason/{*}text") or "No matching data"
        # The platform gives this one code for a bad request too.
        if code != _NO_DATA or not re.search(r"(?i)no (matching )?data", reason):
            raise refusal(f"ENTSO-E refused the request: {reason[:300]!r}", "Download it again", file)
        notes.append(f"{Path(file).name}: ENTSO-E has no data for this request.")
    kind = KINDS.get(_text(root, "type") or "")
    if kind is None or not series:
        return pl.DataFrame(schema=SCHEMA)
    reasons = [_unwanted(one, kind) for one in series]
    if all(reasons):
        cure = "Download the coupled day-ahead auction: contract type A01, sequence 1, in EUR/MWh or MW"
        raise refusal(f"it has only {reasons[0]}", cure, file)
    notes += [f"{Path(file).name}: passed over {reason}." for reason in dict.fromkeys(reasons) if reason]
    steps = _steps([one for one, reason in zip(series, reasons, strict=True) if not reason], kind, file)
    if kind == "net_position":  # exports and imports are two series
        steps = steps.group_by(*_NAMES, "start", "minutes", maintain_order=True).agg(col("value").sum())
    forecast = _text(root, "process.processType") in (None, _DAY_AHEAD)
    return steps.with_columns(*day_and_minute(col("start")), kind=pl.lit(kind), forecast=forecast).select(
        col(name).cast(dtype) for name, dtype in SCHEMA.items()
    )


def _text(element: Element, path: str) -> str | None:
    return (element.findtext("{*}" + path) or "").strip() or None


def _unwanted(series: Element, kind: str) -> str | None:
    """What the series is, if it is not of the coupled day-ahead auction."""
    if _text(series, "contract_MarketAgreement.type") not in (None, _DAY_AHEAD):
        return "series that are not day-ahead"
    if _text(series, _SEQUENCE) not in (None, "1"):
        return "sequences after the first, which are local auctions"
    if _text(series, "businessType") == _CONGESTION_INCOME:
        return "congestion income"
    units = {"quantity_Measure_Unit.name": "MAW"}
    if kind == "price":
        units = {"currency_Unit.name": "EUR", "price_Measure_Unit.name": "MWH"}
    others = [unit for tag, usual in units.items() if (unit := _text(series, tag) or usual).upper() != usual]
    return f"values in {shown(others[0])}" if others else None


def _whose(series: Element, kind: str, file: str) -> dict[str, object]:
    """Its zone, to_zone and technology, and the sign of its values."""
    source, sink = (
        _text(series, f"{way}_Domain.mRID") or _text(series, f"{way}BiddingZone_Domain.mRID")
        for way in ("out", "in")
    )
    border = kind in ("schedule", "capacity")
    if not ((source and sink) if border else (source or sink)):
        raise refusal("a series does not name its zone", "Give the document as it was published", file)
    # A net position is a flow between the zone and a region, in whichever direction makes it positive.
    region = source is None or "REGION" in source or (source not in ZONE_OF_EIC and sink in ZONE_OF_EIC)
    imports = kind == "net_position" and region
    zone, technology = sink if imports else source or sink, _text(series, "MktPSRType/{*}psrType")
    return {
        "zone": ZONE_OF_EIC.get(zone or "", zone),
        "to_zone": ZONE_OF_EIC.get(sink or "", sink) if border else None,
        "technology": _TECHNOLOGIES.get(technology or "", technology),
        "sign": -1 if imports else 1,
    }


def _steps(series: list[Element], kind: str, file: str) -> pl.DataFrame:
    """Rows in messages count the document's periods, or its points."""
    tag = "price.amount" if kind == "price" else "quantity"
    heads: list[dict[str, object]] = []
    cells: list[tuple[int, str | None, str | None]] = []
    for one in series:
        head = _whose(one, kind, file) | {"fills": _text(one, "curveType") == _WITHOUT_REPEATS}
        for period in one.iterfind("{*}Period"):
            cells += [(len(heads), _text(p, "position"), _text(p, tag)) for p in period.iterfind("{*}Point")]
            span = {end: _text(period, "timeInterval/{*}" + end) for end in ("start", "end")}
            heads.append(head | span | {"minutes": _minutes(_text(period, "resolution"), file)})
    if not cells:
        return pl.DataFrame(schema=SCHEMA)
    spans = Table(pl.DataFrame(heads, infer_schema_length=None), file)
    periods = spans.frame.with_columns(
        start=read_times(spans, "start", "UTC"), end=read_times(spans, "end", "UTC")
    ).with_columns(count=(col("end") - col("start")).dt.total_minutes() // col("minutes"))
    check_size(int(periods["count"].clip(0).sum()), len(SCHEMA), file, MAX_COLUMNS)
    texts = pl.DataFrame(cells, {"index": pl.UInt32, "position": pl.String, tag: pl.String}, orient="row")
    given = {name: texts[name].str.replace_all(",", "") for name in ("position", tag)}  # as in 1,250.5
    points = typed(Table(texts, file), given, {"position": NUMBER, tag: NUMBER}).frame
    points = points.select(texts["index"], col("position").cast(pl.Int64), value=tag).join(
        periods.with_row_index(), on="index", maintain_order="left"
    )
    wrong = ~col("position").is_between(1, "count") | ~pl.struct("index", "position").is_first_distinct()
    for index in points.select(wrong).to_series().arg_true():
        problem = f"position {points['position'][index]} is there twice, or outside its period"
        raise refusal(problem, "Download the document again", file, index + 1, "position")
    following = col("position").shift(-1).over("index").fill_null(col("count") + 1)
    until = pl.when("fills").then(following).otherwise(col("position") + 1)
    steps = points.sort("index", "position").with_columns(position=pl.int_ranges("position", until))
    value = col("value").abs() * col("sign") if kind == "net_position" else col("value")
    start = col("start") + pl.duration(minutes=(col("position") - 1) * col("minutes"))
    return (
        steps.explode("position")
        .select(*_NAMES, "minutes", start=start, value=value)
        .unique(maintain_order=True)
    )


def _minutes(resolution: str | None, file: str) -> int:
    length = re.fullmatch(r"PT([1-9]\d?)([MH])", resolution or "")
    if length is None:
        problem = f"its resolution is {shown(resolution)}, and not minutes or hours"
        raise refusal(problem, "Download the day-ahead series", file, column="resolution")
    return int(length[1]) * (60 if length[2] == "H" else 1)
