"""What a reader must know of a case before its figures: that it changes nothing, or changes demand."""

import polars as pl

from ... import upgrade
from ...sweep.analysis.idle import idle_cases
from ...sweep.analysis.pairs import Comparison, comparisons
from ..shared.words import amount, count, euros, listed, sentences
from .study import Study

_MOST_TOLD = 3


def findings(study: Study) -> list[str]:
    """For the terminal and the report alike."""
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
