"""A response curve in words."""

import numpy as np
import polars as pl

from ...day.noise import without_furthest
from ...sweep.analysis.zones import by_zone, paired_zones
from ..shared.figures import PRICE
from ..shared.words import count, number
from .caveats import caveat
from .study import Study

_MOST_TOLD = 3
_CENT = 0.005
_TWO_HOURS = 48**0.5  # the euros that move 24 hours by 1 can move two of them this far apart


def findings(study: Study) -> list[str]:
    """The first curves, with all else at its first value."""
    curves = study.sweep.manifest.curves
    good = study.good.filter(pl.col("case").is_in(list(curves))).sort("variant", "row")
    if good.is_empty():
        return []
    labels = study.labels[good["variant"][0]]
    good = good.filter(pl.col(key).eq_missing(labels[key]) for key in study.keys if key != "case")
    name, points = study.describe(labels, without=["case"]), {}
    for runs in good.partition_by("case"):
        point = curves[runs["case"][0]]
        points[point["curve"], point["parameter"], point["value"]] = runs
    texts = []
    for curve, parameter in dict.fromkeys(key[:2] for key in points):
        own = {key[2]: points[key] for key in sorted(points) if key[0] == curve}
        sessions = list(set.intersection(*(set(runs["session"]) for runs in own.values())))
        if len(own) > 1 and sessions:
            common = {value: runs.filter(pl.col("session").is_in(sessions)) for value, runs in own.items()}
            lead = f"Along {curve} ({name}), with {parameter} from {min(own):,g} to {max(own):,g}"
            texts.append(f"{lead}, on {count(len(sessions), study.day)}, {_response(study, common)}")
    return texts[:_MOST_TOLD]


def _response(study: Study, points: dict[float, pl.DataFrame]) -> str:
    """Of the zone that gets the asset; or else the one that moves most, noise and its furthest day aside."""
    first, *rest = points.values()
    moves = [by_zone(paired_zones(study, runs, first, blocks=True)) for runs in rest]
    change, assets = pl.col("change"), study.rows("assets", rest[-1]).select("zone", "bought").collect()
    zones = moves[-1].with_columns(
        home=pl.col("zone").is_in(assets["zone"].implode()),
        clear=(change.abs() > pl.col("noise").clip(_CENT)).fill_null(False),
        steady=(pl.coalesce("without_furthest", change) * change.sign()).round(6),
    )
    top = zones.sort(~pl.col("home"), ~pl.col("clear"), -pl.col("steady"), "zone").row(0, named=True)
    if not (top["home"] or top["clear"]):
        return "no zone's mean price differs between the ends by more than its noise."
    text = (
        f"the mean price in {top['zone']} goes from {number(top['baseline_price'], 2)} to "
        f"{number(top['price'], 2)} {PRICE}."
    )
    if abs(top["change"]) >= _CENT:
        text += caveat(
            study, PRICE, top["change"], top["noise"], top["without_furthest"], top["furthest_session"]
        )
    if top["clear"]:
        text += _turn(list(points), pl.concat(move.filter(zone=top["zone"]) for move in moves))
    if assets.filter(pl.col("bought") > 0, zone=top["zone"]).height:
        text += _range(study, first, rest[-1], top["zone"], top["noise"])
    return text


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
    moved = bool(abs(end - start) >= _CENT)
    text = f" A {study.day}'s highest price less its lowest goes from {number(start, 2)} to "
    text += f"{number(end, 2)} {PRICE}."
    return text + caveat(study, PRICE, end - start, noise and noise * _TWO_HOURS, without, furthest) * moved


def _turn(values: list[float], along: pl.DataFrame) -> str:
    """The curve's largest retreat from the way that its ends go."""
    onward = np.append(0, along["change"]) * np.sign(along["change"][-1])
    retreat = np.maximum.accumulate(onward) - onward
    place = int(retreat.argmax())
    if retreat[place] < _CENT:
        return ""
    text = f" It turns back by {number(retreat[place], 2)} {PRICE} at {values[place]:,g}"
    return text + (", which is within the noise." if retreat[place] <= along["noise"][place - 1] else ".")
