"""Response curves, the revenues of added assets, and what network limits are worth."""

from typing import Any

import polars as pl

from ....clearing.market.tables import UNEXPLAINED
from ...sweep.analysis import TABLES
from ..shared import figures
from ..shared.common import MAX_ZONES, largest, money_unit
from ..shared.figures import PRICE
from ..shared.page import MAX_HELD_ROWS, Chart, Figure, Part, Section, Table
from ..shared.words import NONE, count, euros, number
from . import curves
from .study import MAX_VARIANTS, Study

_TOP = 15
_MOST_ZONES = 8  # lines in a chart of several zones
_MOVING = "The main ones"
_KIND = pl.col("kind").str.replace_all("_", " ")
_LIMIT = pl.format("{} ({})", "id", pl.concat_str(_KIND, "direction", separator=", ", ignore_nulls=True))


def _named(study: Study, table: str, without: tuple[str, ...] = ()) -> pl.DataFrame:
    """One of the sweep's tables across days, with `name`, that of each row's variant."""
    rows = study.once(TABLES[table])
    keys = [key for key in study.keys if key in rows]
    variants = rows.select(keys).unique()
    blank: dict[str, Any] = dict.fromkeys(study.keys)
    names = [study.describe(blank | labels, without) for labels in variants.iter_rows(named=True)]
    named = variants.with_columns(pl.Series("name", names, pl.String))
    return rows.join(named, on=keys, nulls_equal=True, maintain_order="left")


def dearest_limit(study: Study) -> list[str]:
    """Of the first variant. A rebuilt day's inferred limit is none that could be widened."""
    real = pl.col("limit") != f"{UNEXPLAINED} (branch)"
    limits = _limits(study).filter(real)
    if limits.is_empty():
        return []
    top = limits.row(0, named=True)
    text = (
        f"One more MW of grid capacity is worth most on {top['limit']}: {euros(top['value'])} over "
        f"{count(top['days'], study.day)} ({top['name']})."
    )
    keys = [key for key in study.keys if not (key == "group" and study.found_markets)]
    runs = study.good.filter(pl.col(key).eq_missing(top[key]) for key in keys)
    days = study.rows("constraints", runs).select("session", "value", limit=_LIMIT).filter(real).collect()
    best = days.filter(limit=top["limit"]).sort(-pl.col("value"), "session")["session"][0]
    others = days.filter(pl.col("session") != best).group_by("limit").agg(pl.col("value").sum())
    for first in others.sort(-pl.col("value").round(2), "limit")["limit"].head(1):
        if first != top["limit"]:
            text += f" That rests on one {study.day}: without {best}, it is worth most on {first}."
    return [text]


def _by_reach(study: Study, points: pl.DataFrame) -> list[str]:
    """In the order of the findings, for a curve that they tell."""
    for curve in study.once(curves.told):
        if curve.name == points["curve"][0]:
            ranked = [zone for zone in curve.zones["zone"] if zone in points["zone"]]
            return list(dict.fromkeys([*ranked, *points["zone"]]))
    reach = points.group_by("zone").agg(reach=pl.col("mean_price").max() - pl.col("mean_price").min())
    return reach.sort(-pl.col("reach").round(6), "zone")["zone"].to_list()


def _limits(study: Study) -> pl.DataFrame:
    """Those that bind, each variant's dearest first."""
    totals = _named(study, "constraint_totals").filter(pl.col("hours_binding") > 0)
    return totals.with_columns(_KIND, limit=_LIMIT)


def sections(study: Study) -> list[Section]:
    return [Section("Response curves", _responses(study)), Section("Added assets", _assets(study))]


def _responses(study: Study) -> list[Part | None]:
    points = _named(study, "response", without=("case",))
    views: dict[tuple[str, ...], list[Figure]] = {}
    rows: list[list[str]] = []
    for index, own in enumerate(points.partition_by("curve", "name")):
        own, title = own.sort("value", "zone"), f"{own['curve'][0]} ({own['name'][0]})"
        rows.append([f"{title}, by {own['parameter'][0]}"])
        rows += [
            [
                row["zone"],
                number(row["value"], 3 * bool(row["value"] % 1)),
                number(row["mean_price"], 2),
                number(row["mean_price_change"], 2, signed=True),
                *(number(row[name], 2) for name in ("min_price", "max_price")),
                *(number(row[name]) for name in ("hours_below_zero", "days")),
            ]
            for row in own.sort("zone", "value").iter_rows(named=True)
        ]
        if index < MAX_VARIANTS:
            zones = _by_reach(study, own)
            choices = {_MOVING: zones[:_MOST_ZONES]} if len(zones) > 1 else {}
            for entry, some in (choices | {zone: [zone] for zone in zones[:MAX_ZONES]}).items():
                views[title, entry] = [
                    _curves(own, "zone", some, "mean_price", f"Mean price, {PRICE}"),
                    _curves(own, "zone", some, "mean_price_change", f"Change against base, {PRICE}"),
                ]
    prices = (f"{name}, {PRICE}" for name in ("Mean price", "Change against base", "Lowest", "Highest"))
    header = ["Zone", "Value", *prices, "Hours below zero", f"{study.day.capitalize()}s"]
    return [
        Chart(
            "response", "How prices respond", views, ("Curve", "Zones"), "The plain mean of the final prices."
        ),
        Table("The response, point by point", header, rows),
    ]


def _curves(points: pl.DataFrame, by: str, names: list[str], column: str, title: str) -> Figure:
    traces = [
        figures.line(name, own["value"].to_list(), own[column], index, 3) | {"mode": "lines+markers"}
        for index, name in enumerate(names)
        for own in [points.filter(pl.col(by) == name)]
    ]
    x = figures.axis(points["parameter"][0])
    return figures.plot(traces, x, figures.axis(title), hovermode="x unified")


def _assets(study: Study) -> list[Part | None]:
    totals = _named(study, "asset_totals").with_columns(rate=100 * pl.col("capture_rate"))
    if totals.is_empty():
        return []
    columns = {
        "mw": ("MW", 0),
        "days": (f"{study.day.capitalize()}s", 0),
        "sold": ("Sold, MWh", 0),
        "revenue": ("Revenue, €", 0),
        "profit": ("Profit, €", 0),
        "profit_per_mw": ("Profit, €/MW", 0),
        "capture_price": (f"Capture price, {PRICE}", 2),
        "baseload_price": (f"Baseload price, {PRICE}", 2),
        "rate": ("Capture rate, %", 1),
    }
    rows = [
        [
            row["name"],
            row["asset"],
            row["zone"],
            *(number(row[name], digits) for name, (_, digits) in columns.items()),
        ]
        for row in totals.head(MAX_HELD_ROWS).iter_rows(named=True)
    ]
    note = (
        f"Totals over the {study.day}s. The capture price is what a MWh sold earned, and the capture rate "
        "that price over the zone's plain mean."
    )
    header = ["Variant", "Asset", "Zone", *(title for title, _ in columns.values())]
    first = totals.head(2 * _TOP)
    names = (first["asset"] + ": " + first["name"]).to_list()
    divisor, unit = money_unit(largest(first["revenue"]))
    money = {"Revenue": first["revenue"] / divisor, "Profit": first["profit"] / divisor}
    bars = figures.bars(names, money, f"Total, {unit}", stacked=False, digits=4)
    return [
        _asset_curves(study),
        Chart(
            "assets",
            "Revenue and profit of the added assets",
            {(): [bars]},
            note=f"The first {len(names)}." * (len(names) < len(totals)),
        ),
        Table("The added assets", header, rows, note, range(3), totals.height),
    ]


def _asset_curves(study: Study) -> Chart | None:
    cases = [{"case": case, **point} for case, point in study.sweep.manifest.curves.items()]
    if not cases:
        return None
    totals = _named(study, "asset_totals", without=("case",)).with_columns(rate=100 * pl.col("capture_rate"))
    points = totals.join(pl.DataFrame(cases, strict=False), on="case", maintain_order="left")
    panels = {"rate": "Capture rate, %", "profit_per_mw": "Profit, €/MW, in total"}
    views: dict[tuple[str, ...], list[Figure]] = {
        (f"{own['curve'][0]} ({own['name'][0]})",): [
            _curves(own.sort("value"), "asset", own["asset"].unique().sort().to_list(), column, title)
            for column, title in panels.items()
        ]
        for own in points.partition_by("curve", "name")[:MAX_VARIANTS]
    }
    return Chart("asset-response", "What the added assets earn, along the curve", views, ("Curve",))


def constraints(study: Study) -> list[Part | None]:
    totals = _limits(study)
    views: dict[tuple[str, ...], list[Figure]] = {}
    rows: list[list[str]] = []
    repeated = {study.names[variant] for variant in study.twins}
    for own in totals.filter(~pl.col("name").is_in(repeated)).partition_by("name")[:MAX_VARIANTS]:
        top = own.head(_TOP)
        names = top["limit"]
        views[own["name"][0],] = [
            figures.bars(names.to_list(), {"Worth": top["value"]}, "Worth of one MW more, €"),
            figures.bars(names.to_list(), {"Binding": top["hours_binding"]}, "Hours binding"),
        ]
        rows.append([own["name"][0]])
        rows += [
            [
                *(row[name] or NONE for name in ("id", "kind", "direction")),
                *(number(row[name]) for name in ("value", "hours_binding", "days_binding")),
                number(row["max_shadow_price"], 2),
            ]
            for row in own.iter_rows(named=True)
        ]
    note = f"The shadow prices, summed over all {study.day}s. They hold for a small change only."
    header = [
        "Limit",
        "Kind",
        "Direction",
        "Worth of one MW more, €",
        "Hours binding",
        f"{study.day.capitalize()}s binding",
    ]
    return [
        Chart("constraints", "What one more MW is worth", views, ("Variant",), note),
        Table(
            "The limits that bind",
            [*header, f"Largest shadow price, {PRICE}"],
            rows,
            text_columns=range(3),
            printed=False,
        ),
    ]
