"""Cases on rebuilt days: their results at other slopes, and those that leave the slopes' range."""

from collections.abc import Mapping
from typing import Any

import polars as pl
from polars import col

from ...day.proof import HALF_CENT
from ...sweep.analysis.rebuilt import FACTORS, beyond_window, sensitivity
from ..shared import figures
from ..shared.common import MAX_ZONES
from ..shared.figures import PRICE
from ..shared.page import Chart, Figure, Headline, Section, Table
from ..shared.words import capital, count, euros, figure, listed, number, percent, sentences
from .answer import MOST_ROWS, Answer, opening
from .compared import gains
from .study import MAX_VARIANTS, Study

_MOST_TOLD = 6
_NAMES = {
    "price": ("the mean price in {}", PRICE),
    "revenue": ("the revenue of {}", "€"),
    "welfare": ("welfare", "€"),
    "buyer_price": ("the buyers' price", PRICE),
    "payments": ("the buyers' payments", "€"),
    "seller_surplus": ("the sellers' surplus", "€"),
    "congestion_rent": ("the congestion rent", "€"),
}
_SAID = {
    "price": "the mean price moves most in {2}, by {0} ({1})",
    "welfare": "welfare changes by {0} ({1})",
    "revenue": "the asset {2} takes in {0} ({1})",
}
_RANGES = "The ranges are for supply that follows the price half as much, or twice as much, as estimated."
_SERIES = {"at_half": "At half the response", "change": "As estimated", "at_twice": "At twice the response"}


def answer(study: Study) -> Answer | None:
    if not study.sweep.manifest.rebuilt:
        return None
    if len(study.sweep.manifest.cases) < 2:
        return Answer("", [], sentences([_basis(study)]))
    ends = study.once(sensitivity).filter(
        col("variant").is_in(_ends(study)), col("change").abs() >= HALF_CENT
    )
    cases = ends.sort("variant", -col("change").abs().round(6), "subject").partition_by("variant")
    left, cases = len(cases) - _MOST_TOLD, cases[:_MOST_TOLD]
    beyond = _beyond(study)
    names = [_case(study, rows["variant"][0]) for rows in cases]
    lead = [_result(study, rows, bool(beyond.get(rows["variant"][0]))) for rows in cases]
    lead += [gains.of_case(study, rows["variant"][0]) for rows in cases[:1]]
    headlines = [each for name, rows in zip(names, cases, strict=True) for each in _headline(name, rows)]
    views = {name: _bars(rows) for name, rows in zip(names, cases, strict=True) if "price" in rows["figure"]}
    return Answer(
        f"What would {listed(names, word='and') or 'the cases'} have changed on these {study.day}s?",
        sentences(lead) or ["No case changes a price, a payment or welfare."],
        sentences(
            [
                f"sensitivity.csv has {count(left, 'more case')}." * (left > 0),
                *list(beyond.values())[:_MOST_TOLD],
                _basis(study),
            ]
        ),
        headlines,
        opening("How prices would have moved", views),
        caution=_RANGES * any(lead),
    )


def _ends(study: Study) -> list[int]:
    """The variants, but of a response curve only its far end."""
    curves = study.sweep.manifest.curves
    ends = {at["curve"]: case for case, at in sorted(curves.items(), key=lambda item: abs(item[1]["value"]))}
    return [each["variant"] for each in study.labels if each["case"] not in curves.keys() - ends.values()]


def _case(study: Study, variant: int) -> str:
    labels = study.labels[variant]
    rest = study.describe(labels, without=["design", "case"])
    return f"{labels['case']}{f' ({rest})' * bool(rest)}"


def _result(study: Study, rows: pl.DataFrame, beyond: bool) -> str:
    """The zone that moves most, welfare and the first asset."""
    top = {row["figure"]: row for row in reversed(rows.to_dicts())}
    told = [_SAID[name].format(*_range(top[name]), top[name]["subject"]) for name in _SAID if name in top]
    if not told:
        return ""
    first, *rest = told
    average = f", on an average {study.day}" * (rows["days"][0] > 1)
    texts = [
        f"With the case {_case(study, rows['variant'][0])}{average}, {first}.",
        *(f"{capital(text)}." for text in rest),
        "This goes beyond what history shows." * beyond,
    ]
    return " ".join(sentences(texts))


def _range(row: Mapping[str, Any]) -> tuple[str, str]:
    """The change, and its ends over the factors."""
    unit, values = _NAMES[row["figure"]][1], [row[key] for key in FACTORS if row[key] is not None]
    change, low, high = (
        number(value, 2, signed=True) if unit == PRICE else euros(value, signed=row["figure"] != "revenue")
        for value in (row["change"], min(values), max(values))
    )
    return change + f" {PRICE}" * (unit == PRICE), f"{low} to {high}"


def _headline(name: str, rows: pl.DataFrame) -> list[Headline]:
    return [
        Headline(f"Price in {row['subject']} with {name}", change, f"range {ends}")
        for row in rows.filter(figure="price").head(1).to_dicts()
        for change, ends in [_range(row)]
    ]


def _bars(rows: pl.DataFrame) -> Figure:
    zones = rows.filter(figure="price").head(MOST_ROWS)
    title = f"Change of the mean price, with its range, {PRICE}"
    bars = figures.bars(zones["subject"].to_list(), {"Change": zones["change"]}, title, digits=3)
    bars["data"][0] |= figures.whiskers("x", zones["change"], zones["at_half"], zones["at_twice"])
    return bars


def _beyond(study: Study) -> dict[int, str]:
    """By variant; of a response curve, only its far end."""
    texts = {}
    for rows in study.once(beyond_window).filter(col("variant").is_in(_ends(study))).partition_by("variant"):
        worst, zones = rows.row(0, named=True), rows["zone"].unique(maintain_order=True).to_list()
        what, unit = ("price", PRICE) if worst["what"] == "price" else ("net position", "MW")
        texts[worst["variant"]] = (
            f"The case {_case(study, worst['variant'])} moves {listed(zones, word='and')} further than the "
            f"window of history ever did, on {count(rows['session'].n_unique(), study.day)}, so its result "
            f"there is an extrapolation. On {worst['session']}, the {what} of {worst['zone']} "
            f"moves by {figure(worst['move'])} {unit}, and the most seen was {figure(worst['reach'])}."
        )
    return texts


def _base(study: Study) -> pl.DataFrame:
    """The first run of each rebuilt day."""
    return study.good.filter("rebuilt").unique("session", keep="first", maintain_order=True)


def _basis(study: Study) -> str:
    days = study.once(_base)
    if days.is_empty():
        return ""
    guessed = (
        study.rows("slopes", days).filter(origin="default").select(col("run").n_unique()).collect().item()
    )
    return (
        f"The {study.day}s are rebuilt from published results. Named limits explain "
        f"{percent(days.select(col('explained').mean()).item())} of their price spreads, and an inferred one "
        "the rest."
    ) + f" On {count(guessed, study.day)}, a zone has the default slope in place of an estimate." * bool(
        guessed
    )


def section(study: Study) -> Section:
    views: dict[tuple[str, ...], list[Figure]] = {}
    rows: list[list[str]] = []
    for own in study.once(sensitivity).partition_by("variant"):
        case, prices = _case(study, own["variant"][0]), own.filter(figure="price")
        if prices.select(col("change").abs().max() >= HALF_CENT).item() and len(views) < MAX_VARIANTS:
            zones = prices.sort(-col("change").abs().round(6), "subject").head(MAX_ZONES)
            series = {title: zones[key] for key, title in _SERIES.items()}
            unit = f"Change of the mean price, {PRICE}"
            views[case,] = [figures.bars(zones["subject"].to_list(), series, unit, stacked=False, digits=3)]
        rows.append([case])
        rows += [
            [name.format(row["subject"]).removeprefix("the "), unit]
            + [number(row[key], 2 * (unit == PRICE), signed=True) for key in _SERIES]
            for kind, (name, unit) in _NAMES.items()
            for row in own.filter(figure=kind).to_dicts()
        ]
    note = (
        f"Changes against the base, on an average {study.day}. The response is the MW by which a zone's "
        "supply follows its price. It is an estimate, so trust what holds at half and at twice its size."
    )
    return Section(
        "How far the results rest on the slopes",
        [
            Chart("sensitivity", "Prices at half and at twice the response", views, ("Case",), note),
            Table(
                "Results at half and at twice the response",
                ["Figure", "Unit", *_SERIES.values()],
                rows,
                "",
                (0, 1),
            ),
            _slopes(study),
        ],
    )


def _slopes(study: Study) -> Table:
    response = col("mw_per_euro")
    zones = (
        study.rows("slopes", study.once(_base))
        .group_by("zone")
        .agg(
            response.median(),
            least=response.min(),
            most=response.max(),
            per_gw=1000 / response.median(),
            guessed=(col("origin") == "default").sum(),
        )
        .sort("zone")
    )
    header = ["Zone", f"Median response, MW per {PRICE}", "Least", "Most", f"{PRICE} for each GW"]
    rows = [[zone, *map(figure, values), number(days)] for zone, *values, days in zones.collect().rows()]
    return Table("The slopes", [*header, f"{study.day.capitalize()}s on the default"], rows)
