"""The answer of a study of cases, and what a reader must know beside it."""

import polars as pl

from ... import upgrade
from ...sweep.analysis.idle import idle_cases
from ...sweep.analysis.measures import BUYER_PRICE, DECLARED_WELFARE, UNSERVED
from ...sweep.analysis.pairs import Comparison, comparisons
from ..shared.words import amount, count, euros, listed, sentences
from . import assets, compared
from .answer import MOST_ROWS, Answer, opening
from .compared import gains, wording
from .study import Study

_MOST_TOLD = 3


def answer(study: Study) -> Answer | None:
    """The case that does most comes first. Curves, rebuilt days and new zones have answers of their own."""
    told, curves = compared.told(study, inputs=True), study.sweep.manifest.curves
    if not told:
        return Answer("What do the cases change?", [idle]) if (idle := _idle(study)) else None
    own = [each for each in told if not (each.value in curves or each.redraws or each.runs["rebuilt"].any())]
    decouples = bool(own) and all(_decouples(study, each) for each in own)
    by_welfare = all(each.welfare_compares and each.runs.height for each in own)
    if decouples and by_welfare:
        own.sort(key=lambda each: found.difference if (found := each.spread(DECLARED_WELFARE)) else 0)
    lead, more = list[str](), list[str]()
    for each in own:
        text = wording.finding(study, each)
        prices = wording.moves_most(study, each)
        if decouples and by_welfare:
            text = wording.lead(study, each, [DECLARED_WELFARE])
            prices = f"{wording.changes(study, each, wording.BUT_WELFARE)} {prices}".strip()
        if (short := each.spread(UNSERVED)) and short.moved:  # The answer on shortage tells it.
            more += [text, assets.finding(study, each.runs), gains.finding(study, each, named=True)]
        elif each is own[0]:
            lead += [text, assets.finding(study, each.runs), gains.finding(study, each, named=False), prices]
        else:
            lead.append(" ".join(sentences([text, assets.finding(study, each.runs)])))
            more.append(" ".join(sentences([gains.finding(study, each, named=True), prices])))
    for each in told:
        if not any(each is other for other in own):
            more += [
                wording.finding(study, each),
                "" if each.redraws else gains.finding(study, each, named=True),
            ]
    first, *others = own or told
    question = "What do the cases change?" if others else f"What does {first.subject} change?"
    headlines = [*wording.headlines(study, first), *assets.headlines(study, first.runs)]
    if others:
        measure, what = (DECLARED_WELFARE, "Welfare") if by_welfare else (BUYER_PRICE, "Price")
        headlines = [
            h for c in own for h in wording.headline(study, c, measure, f"{what}: {_name(study, c)}")
        ]
    views = {_name(study, each): bars for each in own if (bars := gains.bars(study, each, MOST_ROWS))}
    return Answer(
        "What does a decoupling cost, and who bears it?" if decouples else question,
        sentences(lead),
        headlines=headlines,
        opening=opening("Who gains and who loses most", views),
        detail=sentences(more),
    )


def _name(study: Study, comparison: Comparison) -> str:
    return ", ".join(sentences([comparison.sides[0], study.labels[comparison.variant]["group"]]))


def _decouples(study: Study, comparison: Comparison) -> bool:
    changes = study.sweep.manifest.scenario.get("cases", {}).get(comparison.value)
    return isinstance(changes, list) and all(
        isinstance(each, dict) and "decouple" in each for each in changes
    )


def notes(study: Study) -> list[str]:
    """That a case changes nothing, or changes demand."""
    moving = {each.subject: each for each in reversed(study.once(comparisons)) if each.moves_demand}
    told = [_demand(study, each) for each in reversed(moving.values())][:_MOST_TOLD]
    more = f"In {count(len(moving) - len(told), 'more comparison')} demand differs too: see owner_changes."
    return sentences([_idle(study), *told, more * (len(moving) > len(told))])


def _idle(study: Study) -> str:
    """An asset of 0 MW only starts a curve."""
    curves = study.sweep.manifest.curves
    starts = {case for case, at in curves.items() if at["value"] == 0 and at["parameter"].endswith(" mw")}
    names = [case for case in study.once(idle_cases) if case not in starts]
    if not names:
        return ""
    if len(names) == 1:
        return f"The case {names[0]} changes no price and no volume on any {study.day}."
    return f"No price and no volume changes on any {study.day} with the case {listed(names, 12)}."


def _demand(study: Study, comparison: Comparison) -> str:
    lead = f"With {comparison.subject}{comparison.within}"
    if comparison.demand["unsplit"].any():
        return f"{lead}, demand differs. {upgrade.NO_BIDS}"
    mean = comparison.demand.drop("run", "baseline_run").mean().row(0, named=True)
    changes, surpluses = [], []
    for way, word in (("added", "more"), ("removed", "less")):
        if mean[f"{way}_demand"]:
            changes.append(f"{amount(mean[f'{way}_demand'], 'MWh')} {word}")
            surpluses.append(f"{euros(mean[f'{way}_demand_surplus'])} on the {way} demand")
    average = f" on an average {study.day}" * (comparison.runs.height > 1)
    return (
        f"{lead}, demand is {' and '.join(changes)}{average}. On the volume that both runs bid for, buyers' "
        f"surplus changes by {euros(_buyers_change(study, comparison), signed=True)}. A surplus of "
        f"{' and of '.join(surpluses)} stands apart, and counts as no gain or loss."
    )


def _buyers_change(study: Study, comparison: Comparison) -> float:
    """On an average day."""
    ours, theirs = (
        study.rows("settlement", side).filter(side="buy").select(pl.sum("surplus")).collect().item()
        for side in (comparison.runs, comparison.baselines)
    )
    apart = comparison.surplus_apart(study).filter(side="buy").select(pl.sum("surplus")).collect().item()
    return float((ours - theirs - apart) / comparison.runs.height)
