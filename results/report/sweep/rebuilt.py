"""Cases on rebuilt days: their results at other slopes, and those that leave the slopes' range."""

from collections.abc import Mapping
from typing import Any

import polars as pl
from polars import col

from ...sweep.analysis.rebuilt import FACTORS, beyond_window, sensitivity
from ..shared import figures
from ..shared.common import MAX_ZONES
from ..shared.figures import PRICE
from ..shared.page import Chart, Figure, Section, Table
from ..shared.words import amount, count, figure, number, percent, sentences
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
_SERIES = {"at_half": "At half the response", "change": "As estimated", "at_twice": "At twice the response"}
_CENT = 0.005


def findings(study: Study) -> list[str]:
    """For the terminal and the report alike."""
    if not study.sweep.manifest.rebuilt:
        return []
    cases = study.once(sensitivity).filter(col("variant").is_in(_ends(study))).partition_by("variant")
    told = sentences(_result(study, rows) for rows in cases)
    more = f"{count(len(told) - _MOST_TOLD, 'more case')}: see sensitivity.csv." * (len(told) > _MOST_TOLD)
    return sentences([*told[:_MOST_TOLD], more, *_beyond(study), _basis(study)])


def _ends(study: Study) -> list[int]:
    """The variants, but of a response curve only its far end."""
    curves = study.sweep.manifest.curves
    ends = {at["curve"]: case for case, at in sorted(curves.items(), key=lambda item: abs(item[1]["value"]))}
    return [each["variant"] for each in study.labels if each["case"] not in curves.keys() - ends.values()]


def _case(study: Study, variant: int) -> str:
    labels = study.labels[variant]
    rest = study.describe(labels, without=["design", "case"])
    return f"{labels['case']}{f' ({rest})' * bool(rest)}"


def _result(study: Study, rows: pl.DataFrame) -> str:
    """The zone that moves most, the buyers' price, welfare and the first asset."""
    moved = rows.filter(col("change").abs() >= _CENT).sort(-col("change").abs().round(6), "subject")
    wanted = ("price", "buyer_price", "welfare", "revenue")
    changes = [_range(row) for name in wanted for row in moved.filter(figure=name).head(1).to_dicts()]
    if not changes:
        return ""
    (name, half, change, twice), *rest = changes
    return (
        f"With the case {_case(study, rows['variant'][0])}"
        f"{f', on an average {study.day}' * (rows['days'][0] > 1)}, {name} changes by {change} "
        f"({half} at half the response, {twice} at twice)"
        f"{''.join(f', {what} by {own} ({low}, {high})' for what, low, own, high in rest)}."
    )


def _range(row: Mapping[str, Any]) -> list[str]:
    """The figure's name, and its change at each factor."""
    name, unit = _NAMES[row["figure"]]
    return [name.format(row["subject"])] + [
        f"{number(row[key], 2, signed=True)} {unit}" if unit == PRICE else amount(row[key], unit, signed=True)
        for key in FACTORS
    ]


def _beyond(study: Study) -> list[str]:
    """Each case at the first point at which it goes too far, since a curve's later ones go further."""
    curves, texts = study.sweep.manifest.curves, dict[str, str]()
    for rows in study.once(beyond_window).partition_by("variant"):
        worst = rows.row(0, named=True)
        case, zones = study.labels[worst["variant"]]["case"], rows["zone"].unique(maintain_order=True)
        what, unit = ("price", PRICE) if worst["what"] == "price" else ("net position", "MW")
        texts.setdefault(
            curves[case]["curve"] if case in curves else case,
            f"The case {_case(study, worst['variant'])} moves {', '.join(zones)} further than the window of "
            f"history behind the slopes ever did, on {count(rows['session'].n_unique(), study.day)}, so its "
            f"result there is an extrapolation. On {worst['session']}, the {what} of {worst['zone']} moves "
            f"by {figure(worst['move'])} {unit}, and the most seen was {figure(worst['reach'])}.",
        )
    more = f"So do {count(len(texts) - _MOST_TOLD, 'more case')}." * (len(texts) > _MOST_TOLD)
    return [*list(texts.values())[:_MOST_TOLD], more]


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
        if prices.select(col("change").abs().max() >= _CENT).item() and len(views) < MAX_VARIANTS:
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
