"""The answer of a study of response curves."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ...day.noise import without_furthest
from ...day.proof import HALF_CENT
from ...sweep.analysis.zones import by_zone, paired_zones
from ..shared import figures
from ..shared.figures import PRICE
from ..shared.page import Figure, Headline
from ..shared.words import listed, number, sentences
from . import assets
from .answer import Answer, opening
from .caveats import caveat
from .compared import gains
from .study import Study

_MOST_DRAWN = 4  # zones
_MOST_TOLD = 3
_TWO_HOURS = 48**0.5  # the euros that move 24 hours by 1 can move two of them this far apart


@dataclass(frozen=True)
class Curve:
    name: str
    parameter: str
    points: dict[float, pl.DataFrame]  # the runs at each value, of the same sessions
    moves: list[pl.DataFrame]  # `by_zone` of each later point against the first
    zones: pl.DataFrame  # the last of `moves`, the zone that is told first
    stores: bool  # in that zone


def told(study: Study) -> list[Curve]:
    """The first curves, with all else at its first value."""
    curves = study.sweep.manifest.curves
    good = study.good.filter(pl.col("case").is_in(list(curves))).sort("variant", "row")
    if good.is_empty():
        return []
    labels = study.labels[good["variant"][0]]
    good = good.filter(pl.col(key).eq_missing(labels[key]) for key in study.keys if key != "case")
    points = {}
    for runs in good.partition_by("case"):
        point = curves[runs["case"][0]]
        points[point["curve"], point["parameter"], point["value"]] = runs
    found = []
    for curve, parameter in dict.fromkeys(key[:2] for key in points):
        own = {key[2]: points[key] for key in sorted(points) if key[0] == curve}
        sessions = list(set.intersection(*(set(runs["session"]) for runs in own.values())))
        if len(own) > 1 and sessions:
            common = {value: runs.filter(pl.col("session").is_in(sessions)) for value, runs in own.items()}
            found.append(_curve(study, curve, parameter, common))
    return found[:_MOST_TOLD]


def _curve(study: Study, name: str, parameter: str, points: dict[float, pl.DataFrame]) -> Curve:
    """The zone that gets the asset comes first; then those that move most, noise and one day aside."""
    first, *rest = points.values()
    moves = [by_zone(paired_zones(study, runs, first, blocks=True)) for runs in rest]
    change, added = pl.col("change"), study.rows("assets", rest[-1]).select("zone", "bought").collect()
    zones = moves[-1].with_columns(
        home=pl.col("zone").is_in(added["zone"].implode()),
        clear=(change.abs() > pl.col("noise").clip(HALF_CENT)).fill_null(False),
        steady=(pl.coalesce("without_furthest", change) * change.sign()).round(6),
    )
    zones = zones.sort(~pl.col("home"), ~pl.col("clear"), -pl.col("steady"), "zone")
    stores = not added.filter(pl.col("bought") > 0, zone=zones["zone"][0]).is_empty()
    return Curve(name, parameter, points, moves, zones, stores)


def answer(study: Study) -> Answer | None:
    curves = study.once(told)
    if not curves:
        return None
    lead, headlines = list[str](), list[Headline]()
    for curve in curves:
        sized = [runs for value, runs in curve.points.items() if value]
        lead += [_response(study, curve), assets.finding(study, sized[-1], sized[0])]
        top = curve.zones.row(0, named=True)
        if top["home"] or top["clear"]:
            change = f"{number(top['change'], 2, signed=True)} {PRICE}"
            note = f"with {curve.name} at {_value(curve, max(curve.points))}"
            note += ", within the noise" * (not top["clear"] and abs(top["change"]) >= HALF_CENT)
            headlines.append(Headline(f"Mean price in {top['zone']}", change, note))
        headlines += assets.headlines(study, sized[-1])
    lead.append(gains.of_case(study, curves[0].points[max(curves[0].points)]["variant"][0]))
    names = [curve.name for curve in curves]
    earns = any(curve.zones["home"].any() for curve in curves)
    question = f"How do prices respond to {listed(names, word='and')}"
    return Answer(
        f"{question}{', and what do the added MW earn' * earns}?",
        sentences(lead),
        headlines=headlines,
        opening=opening(
            "Prices along the curve", {curve.name: _lines(study, curve) for curve in curves}, "Curve"
        ),
    )


def _value(curve: Curve, value: float) -> str:
    return f"{value:,g}{' MW' * curve.parameter.endswith(' mw')}"


def _lines(study: Study, curve: Curve) -> Figure:
    """The prices that are told: the zone's beside what its asset gets, or else the first zones' changes."""
    values, top = list(curve.points), curve.zones.row(0, named=True)

    def along(zone: str) -> list[float | None]:
        changes = (move.filter(zone=zone).select(pl.mean("change")).item() for move in curve.moves)
        return [0.0, *changes]

    series = {zone: along(zone) for zone in curve.zones["zone"].unique(maintain_order=True)[:_MOST_DRAWN]}
    title = f"Change of the mean price, {PRICE}"
    if top["home"]:
        earned = (assets.earnings(study, runs).filter(zone=top["zone"]) for runs in curve.points.values())
        title, series = (
            PRICE,
            {
                f"Mean price in {top['zone']}": [
                    c if c is None else top["baseline_price"] + c for c in along(top["zone"])
                ],
                f"What the added {curve.name} gets for a MWh": [
                    own["fetches"][0] if own.height else None for own in earned
                ],
            },
        )
    traces = [
        figures.line(name, values, np.array(y, dtype=float), n) | {"mode": "lines+markers"}
        for n, (name, y) in enumerate(series.items())
    ]
    x = f"{curve.name}, MW" if curve.parameter.endswith(" mw") else f"{curve.name}: {curve.parameter}"
    return figures.plot(traces, figures.axis(x), figures.axis(title), hovermode="x unified")


def _response(study: Study, curve: Curve) -> str:
    top, (first, *_, last) = curve.zones.row(0, named=True), curve.points.values()
    labels = study.labels[first["variant"][0]]
    rest = study.describe(labels, ["case", *["design"] * (study.variants["design"].n_unique() == 1)])
    text = f"As {curve.name}{f' ({rest})' * bool(rest)} goes from {min(curve.points):,g} to "
    text += f"{_value(curve, max(curve.points))}, "
    if not (top["home"] or top["clear"]):
        return f"{text}no zone's mean price changes by more than its noise."
    before, after = (number(top[name], 2) for name in ("baseline_price", "price"))
    way = "stays at" if before == after else f"{'rises' if top['change'] > 0 else 'falls'} from {before} to"
    text += f"the mean price in {top['zone']} {way} {after} {PRICE}."
    if abs(top["change"]) >= HALF_CENT:
        text += caveat(
            study, PRICE, top["change"], top["noise"], top["without_furthest"], top["furthest_session"]
        )
    if top["clear"]:
        text += _turn(list(curve.points), pl.concat(move.filter(zone=top["zone"]) for move in curve.moves))
    return text + (_range(study, first, last, top["zone"], top["noise"]) if curve.stores else "")


def _range(study: Study, first: pl.DataFrame, last: pl.DataFrame, zone: str, noise: float | None) -> str:
    """A store raises some prices and lowers others, which a mean hides."""
    price, change = pl.col("price"), pl.col("after") - pl.col("before")
    before, after = (
        study.rows("prices", runs)
        .filter(zone=zone)
        .group_by("session")
        .agg(**{name: price.max() - price.min()})
        for name, runs in (("before", first), ("after", last))
    )
    found = (
        before.join(after, on="session")
        .sort("session")
        .select(
            pl.col("before", "after").mean(),
            without_furthest(change).alias("without"),
            pl.col("session").get(change.abs().arg_max()),
        )
    )
    start, end, without, furthest = found.collect().row(0)
    moved = bool(abs(end - start) >= HALF_CENT)
    text = f" A {study.day}'s highest price less its lowest goes from {number(start, 2)} to "
    text += f"{number(end, 2)} {PRICE}."
    return text + caveat(study, PRICE, end - start, noise and noise * _TWO_HOURS, without, furthest) * moved


def _turn(values: list[float], along: pl.DataFrame) -> str:
    """The curve's largest retreat from the way that its ends go."""
    onward = np.append(0, along["change"]) * np.sign(along["change"][-1])
    retreat = np.maximum.accumulate(onward) - onward
    place = int(retreat.argmax())
    if retreat[place] < HALF_CENT:
        return ""
    text = f" It turns back by {number(retreat[place], 2)} {PRICE} at {values[place]:,g}"
    return text + (", which is within the noise." if retreat[place] <= along["noise"][place - 1] else ".")
