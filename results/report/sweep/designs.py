"""The answer of a study of designs or settings: whether any does better, and what else sets them apart."""

import numpy as np
import polars as pl
from polars import col

from ...sweep.analysis.league import standings
from ...sweep.analysis.measures import DECLARED_WELFARE
from ...sweep.analysis.pairs import Comparison, comparisons
from ...sweep.analysis.spread import allowed
from ...sweep.analysis.variants import short_key
from ..shared import figures
from ..shared.common import money_unit
from ..shared.page import Chart, Figure, Headline
from ..shared.words import count, euros, listed, sentences
from . import compared, league
from .answer import Answer, opening
from .compared import gains, wording
from .study import Study

_CALENDAR = 8  # days, from which two designs are drawn over time
_SLIGHT = 1e-4  # of what buyers spend
_TIED = "They are tied, as far as the search can tell"
_APART = {"side_payments": "Side payments", "lost_opportunity": "Missed profit"}


def answer(study: Study) -> Answer | None:
    told = compared.told(study, inputs=False)
    same = compared.sameness(study)
    if not told:
        designs = study.good["design"].n_unique() > 1
        return Answer("Do the designs differ?", [same]) if same and designs else None
    first, *others = told
    rivals = [each for each in told if (each.compared, each.context) == (first.compared, first.context)]
    field = _field(study, first)
    if first.compared == "design" and len({study.labels[each]["design"] for each in field["variant"]}) > 2:
        return _of_many(study, [each for each in rivals if each.runs.height] or rivals, told, field)
    question = f"Does the {first.value} design do better than the {first.baseline} design?"
    return Answer(
        question if first.compared == "design" else f"What does {short_key(first.compared)} change?",
        sentences(
            [
                _verdict(study, first),
                f"{wording.changes(study, first, wording.BUT_WELFARE)} {_scale(study, first)}".strip(),
                gains.finding(study, first, named=False),
            ]
        ),
        headlines=[*wording.headlines(study, first), *_side_payments(study, first)],
        opening=_chart(study, [first]),
        detail=[wording.finding(study, each) for each in others],
    )


def _verdict(study: Study, comparison: Comparison) -> str:
    text, found = wording.lead(study, comparison, [DECLARED_WELFARE]), comparison.spread(DECLARED_WELFARE)
    if comparison.compared != "design" or not found:
        return text
    slight = abs(found.difference) < _SLIGHT * _mean(comparison.baselines, "payments")
    word = (
        _TIED
        if wording.tied(comparison)
        else "No"
        if found.difference < 0
        else "Yes" + ", but barely" * slight
    )
    return f"{word}: {text[0].lower()}{text[1:]}"


def _scale(study: Study, comparison: Comparison) -> str:
    spent = _mean(comparison.baselines, "payments")
    return f"For scale, they spend {euros(spent)} a {study.day}." * (spent > 0)


def _field(study: Study, comparison: Comparison) -> pl.DataFrame:
    """The standings of the designs that `comparison` is among, with their names."""
    fields = (rivals for _, rivals in league.fields(study))
    return next((f for f in fields if comparison.variant in f["variant"]), study.once(standings).clear())


def _of_many(study: Study, rivals: list[Comparison], told: list[Comparison], field: pl.DataFrame) -> Answer:
    best = max(rivals, key=lambda each: found.difference if (found := each.spread(DECLARED_WELFARE)) else 0)
    top = field.filter(place=1)["name"].to_list()
    verdict = f"The {top[0]} design gives the most welfare."
    if len(top) > 1:
        who = "All the designs" if len(top) == field.height else f"The designs {listed(top, 6, 'and')}"
        verdict = f"{who} are tied for the most welfare."
    ends = {name: _ends(field, name) for name in _APART}
    return Answer(
        f"Which of {count(field.height, 'design')} does best?",
        sentences(
            [
                f"{verdict} {wording.lead(study, best, [DECLARED_WELFARE])}",
                gains.finding(study, best, named=False),
                *(f"{_APART[name]}: {text}." for name, text in ends.items() if text),
            ]
        ),
        headlines=[
            Headline("Most welfare", top[0] if len(top) == 1 else f"{len(top)} are tied", _among(top)),
            *(_least(study, field, name) for name, text in ends.items() if text),
        ],
        opening=_chart(study, rivals),
        detail=[
            wording.lead(study, each, wording.BUT_WELFARE)
            if any(each is rival for rival in rivals)
            else wording.finding(study, each)
            for each in told
        ],
    )


def _among(names: list[str]) -> str:
    return listed(names, word="and") * (len(names) > 1)


def _at(field: pl.DataFrame, name: str, end: pl.Expr) -> tuple[list[str], float]:
    rows = field.filter((col(name) - end).abs() < 0.5)
    return rows["name"].to_list(), rows[name][0]


def _ends(field: pl.DataFrame, name: str) -> str:
    """The designs with the least and the most of a figure, if they differ."""
    if not field.select(col(name).max() - col(name).min() >= 1).item():
        return ""
    (lows, low), (highs, high) = (_at(field, name, end) for end in (col(name).min(), col(name).max()))
    return (
        f"from {euros(low)} under {listed(lows, word='and')} to {euros(high)} under "
        f"{listed(highs, word='and')}{', on average' * (field['days'][0] > 1)}"
    )


def _least(study: Study, field: pl.DataFrame, name: str) -> Headline:
    names, low = _at(field, name, col(name).min())
    title = f"{'Lowest' if name == 'side_payments' else 'Least'} {_APART[name].lower()}"
    return Headline(title, listed(names, 2, "and"), f"{euros(low)} a {study.day}")


def _side_payments(study: Study, comparison: Comparison) -> list[Headline]:
    ours, theirs = (_mean(side, "side_payments") for side in (comparison.runs, comparison.baselines))
    note = f"a {study.day}, against {euros(theirs)} with {comparison.sides[1]}"
    return [Headline("Side payments", euros(ours), note)] * (np.fmax(ours, theirs) >= 0.005).item()


def _mean(runs: pl.DataFrame, name: str) -> float:
    mean = runs.select(col(name).mean()).item()
    return float("nan") if mean is None else float(mean)


def _chart(study: Study, rivals: list[Comparison]) -> Chart | None:
    first = rivals[0]
    if not first.runs.height:
        return None
    if len(rivals) == 1 and first.runs.height >= _CALENDAR:
        title = f"What {first.sides[0]} adds, {study.day} by {study.day}"
        return opening(title, {"": _running(study, first)})
    return opening("What each gains, and what it costs", {"": _side_by_side(study, rivals)})


def _running(study: Study, comparison: Comparison) -> Figure:
    """Running totals, in which a day that decides the matter shows as a step."""
    runs, baselines, timeline = comparison.runs, comparison.baselines, study.timeline
    days = {
        "welfare": runs[DECLARED_WELFARE.column] - baselines[DECLARED_WELFARE.column],
        "paid": runs["side_payments"] - baselines["side_payments"],
    }
    if ends := allowed(runs, baselines, DECLARED_WELFARE):
        days |= {"least": pl.Series(ends[0]), "most": pl.Series(ends[1])}
    totals = timeline.along(runs.select("session", "row", **days))
    totals = totals.with_columns(col(*days).fill_null(0).cum_sum())
    divisor, unit = money_unit(float(np.abs(totals.select(*days).to_numpy()).max()))

    def line(name: str, column: str, index: int, **style: object) -> figures.Trace:
        trace = figures.line(name, timeline.ticks, totals[column] / divisor, index, 3, **style)
        return figures.of_runs(trace | {"mode": "lines"}, totals["row"])

    traces = [line("Welfare gained", "welfare", 0)]
    if totals["paid"].abs().sum():
        traces.append(line("Extra side payments", "paid", 1, dash="solid"))
    if ends:
        band = {"fill": "tonexty", "fillcolor": "rgba(0,114,178,0.2)", "legendrank": 1001}
        traces[:0] = [
            line("Its least", "least", 0, width=0) | {"showlegend": False},
            line("Range of the gain", "most", 0, width=0) | band,
        ]
    y = figures.axis(f"Running total, {unit}")
    return figures.plot(traces, timeline.axis | {"title": {"text": ""}}, y, hovermode="x unified")


def _side_by_side(study: Study, rivals: list[Comparison]) -> Figure:
    found = [each.spread(DECLARED_WELFARE) for each in rivals]
    gain, least, most = (
        np.array([0.0, *(each and getattr(each, name) for each in found)], dtype=float)
        for name in ("difference", "least", "most")
    )
    sides = [rivals[0].baselines, *(each.runs for each in rivals)]
    series = {f"Welfare above {rivals[0].sides[1]}": gain}
    series |= {title: np.array([_mean(runs, name) for runs in sides]) for name, title in _APART.items()}
    divisor, unit = money_unit(float(np.nan_to_num(np.abs(list(series.values()))).max()))
    names = {rivals[0].baseline_variant: [rivals[0].sides[1]]} | {c.variant: [c.sides[0]] for c in rivals}
    for each in study.once(comparisons):  # Those with the same results share their columns.
        if (each.compared, each.baseline_variant) == (
            rivals[0].compared,
            rivals[0].baseline_variant,
        ) and each.variant not in names:
            names.get(study.first_like(each.variant), []).append(each.sides[0])
    drawn = figures.columns(
        [",<br>".join(map(figures.label, alike)) for alike in names.values()],
        {title: values / divisor for title, values in series.items()},
        figures.axis(type="category"),
        f"{unit} a {study.day}",
    )
    if np.nansum(most - least) >= 0.005:
        drawn["data"][0] |= figures.whiskers("y", *(each / divisor for each in (gain, least, most)))
        drawn["data"][0]["name"] += ", with its range"
    return drawn
