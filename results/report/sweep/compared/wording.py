"""A comparison in words that need no manual."""

from collections.abc import Sequence

import polars as pl

from ....day.proof import HALF_CENT, PLAIN_CONDITION
from ....sweep.analysis.measures import (
    BUYER_PRICE,
    DECLARED_WELFARE,
    PRICE,
    SPILLED,
    UNSERVED,
    WELFARE,
    Measure,
)
from ....sweep.analysis.pairs import Comparison
from ....sweep.analysis.spread import Spread, is_tied
from ....sweep.analysis.zones import by_zone, paired_days
from ....sweep.schemas import BASE_CASE
from ...shared.page import Headline
from ...shared.words import amount, capital, count, euros, number, sentences
from ..caveats import caveat, span
from ..study import Study

# The words for a rise, a fall and no change.
_WORDS = {
    UNSERVED: ("{} more demand goes unserved", "{} less demand goes unserved", ""),
    SPILLED: ("{} more supply finds no buyer", "{} less supply goes without a buyer", ""),
    BUYER_PRICE: ("buyers pay {} more", "buyers pay {} less", "buyers pay the same"),
    DECLARED_WELFARE: ("welfare is {} higher", "welfare is {} lower", "welfare is the same"),
}
BUT_WELFARE = (UNSERVED, SPILLED, BUYER_PRICE)


def finding(study: Study, comparison: Comparison) -> str:
    """Shortage if it changes, then the buyer price, then welfare unless demand or zones change."""
    return lead(study, comparison, list(_WORDS)) + " On welfare, they are tied." * tied(comparison)


def lead(study: Study, comparison: Comparison, measures: Sequence[Measure]) -> str:
    """Names the comparison, and tells these figures."""
    against = f" in place of {comparison.sides[1]}" * (comparison.sides[1] != BASE_CASE)
    start = f"With {comparison.subject}{against}{comparison.within}"
    if not comparison.runs.height:
        return f"{start}, no {study.day} has a result both ways."
    first, *rest = _told(study, comparison, measures) or ["nothing is bought."]
    failed = f"That leaves out {count(comparison.failed, study.day)} on which a run failed."
    return " ".join(sentences([f"{start}, {first}", *map(capital, rest), failed * bool(comparison.failed)]))


def changes(study: Study, comparison: Comparison, measures: Sequence[Measure]) -> str:
    """The same, for a comparison that has just been named."""
    return " ".join(map(capital, _told(study, comparison, measures)))


def _spread(comparison: Comparison, measure: Measure) -> Spread | None:
    compares = comparison.runs.height and (comparison.welfare_compares or measure is not DECLARED_WELFARE)
    return comparison.spread(measure) if compares else None


def _told(study: Study, comparison: Comparison, measures: Sequence[Measure]) -> list[str]:
    return sentences(
        _welfare(study, comparison, found) if m is DECLARED_WELFARE else _change(study, comparison, m, found)
        for m in measures
        if (found := _spread(comparison, m))
    )


def _change(study: Study, comparison: Comparison, measure: Measure, found: Spread) -> str:
    rise, fall, same = _WORDS[measure]
    if not found.moved:
        return f"{same}{f' on every {study.day}' * (found.days > 1)}." * bool(same)
    text = (rise if found.difference > 0 else fall).format(amount(abs(found.difference), measure.unit))
    if found.days > 1:
        text += span(study, comparison.pairs(measure), measure.unit)
    elif measure.unit == PRICE:
        text += f" ({number(found.level, 2)} against {number(found.baseline_level, 2)})"
    furthest = found.furthest_session if found.up + found.down > 1 else None
    return f"{text}." + caveat(
        study, measure.unit, found.difference, found.noise, found.without_furthest, furthest
    )


def _welfare(study: Study, comparison: Comparison, found: Spread) -> str:
    """Where the gaps are as large as the difference, only its bounds are told."""
    condition = f" {PLAIN_CONDITION}" * is_conditional(comparison)
    if bounds := _bounds(comparison, found):
        words = " and ".join(
            f"{side} {euros(abs(end))} {'higher' if end > 0 else 'lower'}" for side, end in bounds
        )
        return f"welfare is {words}{f' on an average {study.day}' * (found.days > 1)}.{condition}"
    text = _change(study, comparison, DECLARED_WELFARE, found)
    if not is_undecided(comparison):
        return text
    for each, what in (
        (found, "the difference"),
        (comparison.spread(WELFARE), "the difference at bid prices"),
    ):
        if each and each.least is not None and each.most is not None:
            low, high = (euros(end, signed=True) for end in (each.least, each.most))
            ends = f"at {low}" if low == high else f"between {low} and {high}"
            return f"{text} A longer search would leave {what} {ends}.{condition}"
    return f"{text} A longer search could change that, by an amount that is not known."


def _bounds(comparison: Comparison, found: Spread) -> list[tuple[str, float]]:
    """For designs whose difference in welfare is no larger than the gaps: its far end first."""
    if comparison.compared != "design" or found.least is None or found.most is None or not found.moved:
        return []
    if abs(found.difference) > found.most - found.least and not includes_zero(found):
        return []
    far, near = sorted((found.most, found.least), key=lambda end: -abs(end))
    ends = [("at most", far), ("at least" if far * near > 0 else "at most", near)]
    return [(side, end) for side, end in ends if abs(end) > WELFARE.noise]


def tied(comparison: Comparison) -> bool:
    """Whether these are designs whose welfare is equal within their gaps."""
    designs = comparison.compared == "design" and comparison.runs.height > 0
    return designs and is_tied(comparison.runs, comparison.baselines)


def moves_most(study: Study, comparison: Comparison) -> str:
    """The zone that comes first in the charts of price changes."""
    zones = by_zone(paired_days(study, comparison))
    if zones.height < 2 or abs(zones["change"][0]) < HALF_CENT:
        return ""
    top = zones.row(0, named=True)
    alike = zones.filter((pl.col("change") - top["change"]).abs() < HALF_CENT).height - 1
    others = f" and {count(alike, 'other zone')}" * bool(alike)
    return (
        f"The mean price moves most in {top['zone']}{others}, by "
        f"{number(top['change'], 2, signed=True)} {PRICE}."
    ) + caveat(study, PRICE, top["change"], top["noise"], top["without_furthest"], top["furthest_session"])


def headline(study: Study, comparison: Comparison, measure: Measure, name: str) -> list[Headline]:
    found = _spread(comparison, measure)
    if found is None:
        return []
    value = amount(found.difference, measure.unit, signed=True) if found.moved else "No change"
    notes = [f"a {study.day}" if measure.unit != PRICE else "in what buyers pay"]
    notes += ["within the noise"] * (found.moved and abs(found.difference) <= (found.noise or 0))
    if measure is DECLARED_WELFARE and (bounds := _bounds(comparison, found)):
        value = f"At most {euros(bounds[0][1], signed=True)}"
        notes[1:] = ["a tie"] * tied(comparison) + ["on the condition below"] * is_conditional(comparison)
    elif measure is DECLARED_WELFARE and comparison.compared == "design" and is_undecided(comparison):
        low, high = (euros(end, signed=True) for end in (found.least, found.most))
        notes += [f"from {low} to {high}{' on the condition below' * is_conditional(comparison)}"] * (
            low != high
        )
    return [Headline(name, value, ", ".join(notes))]


def headlines(study: Study, comparison: Comparison) -> list[Headline]:
    named = {DECLARED_WELFARE: f"Welfare with {comparison.sides[0]}", BUYER_PRICE: "Price"}
    return [each for measure, name in named.items() for each in headline(study, comparison, measure, name)]


def is_undecided(comparison: Comparison) -> bool:
    """Whether the runs' gaps matter: some run is not proven, or two designs were searched for a verdict."""
    both = pl.concat([comparison.runs, comparison.baselines])
    return bool(
        both["unproven"].any() or (comparison.compared == "design" and (both["open"] >= HALF_CENT).any())
    )


def is_conditional(comparison: Comparison) -> bool:
    """Whether the gaps hold only at the runs' PUN volumes and patches."""
    return any((side["coupling_cost"] >= HALF_CENT).any() for side in (comparison.runs, comparison.baselines))


def includes_zero(found: Spread) -> bool:
    """Whether the range that the gaps allow does."""
    noise = WELFARE.noise
    return (
        found.least is not None and found.most is not None and found.least - noise <= 0 <= found.most + noise
    )
