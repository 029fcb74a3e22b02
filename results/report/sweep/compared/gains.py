"""Each zone's net gain, in words, as a chart and as a table."""

from typing import Any

import polars as pl
from polars import col

from ....sweep.analysis.gains import PARTIES, zone_gains
from ....sweep.analysis.measures import PAYMENTS
from ....sweep.analysis.pairs import Comparison, comparisons
from ...shared import figures
from ...shared.common import largest, money_unit
from ...shared.page import Chart, Figure, Part, Table
from ...shared.words import capital, euros, gain_or_lose, listed, number, sentences
from ..study import Study

_NAMES = {"buyers": "Buyers", "sellers": "Sellers", "rent": "Share of congestion rent"}
_WHO = {"buyers": "buyers", "sellers": "sellers", "rent": "grid operators", "exchanges": "traders abroad"}
_LEAST = 0.5  # EUR a day
_DRAWN = 20  # zones


def _known(study: Study) -> dict[tuple[int, int], pl.DataFrame]:
    return {}


def _gains(study: Study, comparison: Comparison) -> pl.DataFrame:
    """Of the zones in which someone gains or loses. None do where the demand cannot be matched."""
    if comparison.runs.is_empty() or comparison.demand["unsplit"].any():
        return pl.DataFrame()
    known, key = study.once(_known), (comparison.variant, comparison.baseline_variant)
    if key not in known:
        known[key] = zone_gains(study, comparison).filter(pl.any_horizontal(col(*_WHO).abs() >= _LEAST))
    return known[key]


def finding(study: Study, comparison: Comparison, *, named: bool) -> str:
    """`named` says which comparison it is, for a place far from that one's own finding."""
    gains = _gains(study, comparison)
    if gains.is_empty():
        return ""
    totals = gains.select(col(*_WHO).sum()).row(0, named=True)
    sides = [
        f"{who} {gain_or_lose(totals[name])}" for name, who in _WHO.items() if abs(totals[name]) >= _LEAST
    ]
    lead = sentences(
        [
            f"with {comparison.subject}{comparison.within}" * named,
            f"on an average {study.day}" * (comparison.runs.height > 1),
            listed(sides, word="and") or "the zones' gains and losses cancel",
        ]
    )
    paid = comparison.spread(PAYMENTS)
    chance = bool(sides) and max(map(abs, totals.values())) <= ((paid and paid.noise) or 0)
    # Sellers gain on added demand, and its buyers are not counted. That would flatter their zone.
    ranks = gains.height > 1 and largest(gains["net"]) >= _LEAST and not comparison.moves_demand
    texts = [
        f"{capital(', '.join(lead))}{', which may be chance' * chance}.",
        _ends(gains) if ranks else "",
        "Buyers are counted only on the demand that is there both ways." * comparison.moves_demand,
    ]
    return " ".join(sentences(texts))


def of_case(study: Study, variant: int) -> str:
    """The `finding` of a variant against its base."""
    found = (each for each in study.once(comparisons) if (each.variant, each.compared) == (variant, "case"))
    return next((finding(study, each, named=True) for each in found if not each.redraws), "")


def _ends(gains: pl.DataFrame) -> str:
    if gains[[0, -1]].filter(col("net").abs() > col("noise")).is_empty():
        return "The zones' largest net gain and loss are within the noise."
    ends = (_end(gains.filter(col("net") * sign >= _LEAST), sign) for sign in (1, -1))
    return f"All told, {' and '.join(ends)}."


def _end(zones: pl.DataFrame, sign: int) -> str:
    """The first of the zones that gain, or the last of those that lose."""
    if zones.is_empty():
        return f"no zone {'gains' if sign > 0 else 'loses'}"
    row: dict[str, Any] = zones.row(0 if sign > 0 else -1, named=True)
    verb, chance = "gains" if sign > 0 else "loses", ", within the noise" * (abs(row["net"]) <= row["noise"])
    if zones.height == 1:
        return f"only {row['zone']} {verb} ({euros(abs(row['net']))}{chance})"
    return f"{row['zone']} {verb} most ({euros(abs(row['net']))}{chance})"


def bars(study: Study, comparison: Comparison, most: int) -> Figure | None:
    """Of the largest net gains and losses. The first and the last row are those that `finding` names."""
    gains = _gains(study, comparison)
    if gains.is_empty():
        return None
    row = pl.int_range(pl.len())
    size = pl.when((row == 0) | (row == pl.len() - 1)).then(float("inf")).otherwise(col("net").abs())
    shown = gains.filter(size.rank("ordinal", descending=True) <= most)
    divisor, unit = money_unit(max(largest(shown[name]) for name in PARTIES))
    series = {title: shown[name] / divisor for name, title in _NAMES.items()}
    zones = shown["zone"].to_list()
    drawn = figures.bars(zones, series, f"Gain, {unit} a {study.day}", digits=4)
    net = figures.points("Net", figures.numbers(shown["net"] / divisor), range(len(zones)), 6, zones)
    net["marker"] |= {"symbol": "diamond", "size": 10, "opacity": 1, "line": {"color": "#fff", "width": 1}}
    drawn["data"].append(net | figures.shown_to(4, "x") | {"hovertemplate": "%{hovertext}: %{x}"})
    return drawn


def parts(study: Study, some: list[Comparison], kind: str, menu: str) -> list[Part | None]:
    views: dict[tuple[str, ...], list[Figure]] = {}
    rows: list[list[str]] = []
    for each in some:
        if drawn := bars(study, each, _DRAWN):
            views[each.name,] = [drawn]
            figures_of = _gains(study, each).select("zone", *PARTIES, "net", "exchanges", "noise")
            rows.append([each.name])
            rows += [
                [zone, *(number(gain, signed=True) for gain in gains), number(noise)]
                for zone, *gains, noise in figures_of.rows()
            ]
    note = (
        f"On an average {study.day}, after all payments. Stores count as sellers. A line's rent goes half to "
        "each end, and any other rent is shared by net position; real grid operators have their own keys. "
        "Fixed trade with markets outside the auction is no part of the net gain."
    )
    header = ["Zone", *(f"{name}, €" for name in (*_NAMES.values(), "Net gain", "Fixed trade", "Noise"))]
    return [
        Chart(f"{kind}-gains", "Who gains, zone by zone", views, (menu,), f"At most {_DRAWN} zones."),
        Table("Each zone's net gain", header, rows, note),
    ]
