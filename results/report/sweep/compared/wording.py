"""A comparison in words."""

import polars as pl

from ....day.proof import CONDITION
from ....sweep.analysis import measures
from ....sweep.analysis.measures import Measure
from ....sweep.analysis.pairs import Comparison
from ....sweep.analysis.spread import Spread
from ...shared.words import amount, count, number, sentences
from ..caveats import caveat
from ..study import Study

_MOST_LISTED = 4  # days, each by name


def finding(study: Study, comparison: Comparison) -> str:
    """Shortage if it changes, then the buyer price, then welfare unless demand or zones change."""
    pairs = comparison.runs.height
    lead = f"With {comparison.subject} in place of {comparison.sides[1]}{comparison.within}"
    failed = f"{count(comparison.failed, 'pair')} failed" * bool(comparison.failed)
    if not pairs:
        return f"{lead}, there is nothing to compare: {failed}."
    short = [m for m in (measures.UNSERVED, measures.SPILLED) if (s := comparison.spread(m)) and s.moved]
    told = [*short, measures.BUYER_PRICE, *[measures.DECLARED_WELFARE] * comparison.welfare_compares]
    changes = [
        f"{most}."
        if (most := _at_most(study, comparison, m, found))
        else f"{_change(study, comparison, m, found)}.{_caveat(study, m, found)}"
        for m in told
        if (found := comparison.spread(m))
    ]
    basis = f"on {count(pairs, study.day)}{f' ({failed})' * bool(failed)}"
    first, *rest = changes or ["nothing is bought."]
    others = [f"{text[0].upper()}{text[1:]}" for text in rest]
    return " ".join(sentences([f"{lead}, {basis}, {first}", *others, _gaps(study, comparison)]))


def _change(study: Study, comparison: Comparison, measure: Measure, found: Spread) -> str:
    def signed(value: float | None) -> str:
        return amount(value, measure.unit, signed=True)

    subject = f"{'the ' * (measure is measures.BUYER_PRICE)}{measure.name.lower()}"
    if not found.moved:
        return f"{subject} is the same{' on each' * (found.days > 1)}"
    size, way = amount(abs(found.difference), measure.unit), "higher" if found.difference > 0 else "lower"
    if found.days == 1:
        levels = " against ".join(number(level, 2) for level in (found.level, found.baseline_level))
        return f"{subject} is {size} {way}{f' ({levels})' * (measure.unit == measures.PRICE)}"
    moved = comparison.pairs(measure).filter(pl.col("change") != 0)
    if found.low is None and moved.height <= _MOST_LISTED:
        days = ", ".join(f"{signed(change)} on {name}" for name, change in moved["session", "change"].rows())
        if moved.height == 1 and measure.unit == measures.PRICE:
            days += f" ({number(moved['ours'][0], 2)} against {number(moved['theirs'][0], 2)})"
        others = f", and not at all on {count(found.same, f'other {study.day}')}" * bool(found.same)
        return f"{subject} changes by {days}{others}"
    interval = ""
    if found.low is not None and found.high is not None:
        zero = ", which includes zero" * (found.low <= 0 <= found.high)
        interval = f"95 % interval {signed(found.low)} to {signed(found.high)}{zero}"
    ways = {"up on": found.up, "down on": found.down, "the same on": found.same}
    harmed = (found.worst or 0) * measure.harm > 0
    details = [
        interval,
        f"median {signed(found.median)}",
        ", ".join(f"{word} {days:,}" for word, days in ways.items() if days),
        f"worst {signed(found.worst)}, on {found.worst_session}" * harmed,
        f"furthest {signed(found.furthest)}, on {found.furthest_session}"
        * (not harmed or found.furthest_session != found.worst_session),
    ]
    return f"{subject} is {size} {way} on an average {study.day} ({'; '.join(sentences(details))})"


def _caveat(study: Study, measure: Measure, found: Spread) -> str:
    listed = found.up + found.down <= _MOST_LISTED  # so the reader sees each day
    furthest = None if listed else found.furthest_session
    return (
        caveat(study, measure.unit, found.difference, found.noise, found.without_furthest, furthest)
        * found.moved
    )


def is_undecided(comparison: Comparison) -> bool:
    """Whether the runs' gaps matter: some run is not proven, or two designs were searched for a verdict."""
    both = pl.concat([comparison.runs, comparison.baselines])
    return bool(both["unproven"].any() or (comparison.compared == "design" and (both["open"] >= 0.005).any()))


def condition(comparison: Comparison) -> str:
    """What the gaps rest on, if anything, to follow them in a sentence."""
    coupled = any((side["coupling_cost"] >= 0.005).any() for side in (comparison.runs, comparison.baselines))
    return f" {CONDITION}" * coupled


def _at_most(study: Study, comparison: Comparison, measure: Measure, found: Spread) -> str | None:
    """For designs whose difference in welfare is no larger than the gaps."""
    if comparison.compared != "design" or found.least is None or found.most is None or not found.moved:
        return None
    if abs(found.difference) > found.most - found.least and not includes_zero(found):
        return None
    ends = [
        f"at most {amount(abs(end), '€')} {way}"
        for end, way, sign in ((found.most, "higher", 1), (found.least, "lower", -1))
        if end * sign > measure.noise
    ]
    average = f" on an average {study.day}" * (found.days > 1)
    return f"{measure.name.lower()} is {' and '.join(ends)}{average}{condition(comparison)}" if ends else None


def _gaps(study: Study, comparison: Comparison) -> str:
    if not is_undecided(comparison) or not comparison.welfare_compares:
        return ""
    open_runs = pl.concat([comparison.runs, comparison.baselines]).filter("unproven").height
    lead = f"{open_runs:,} of these {2 * comparison.runs.height:,} runs {'is' if open_runs == 1 else 'are'}"
    lead = f"{lead} not proven. " * bool(open_runs)
    for measure in (measures.DECLARED_WELFARE, measures.WELFARE):
        found = comparison.spread(measure)
        if found and found.least is not None and found.most is not None:
            if measure is measures.DECLARED_WELFARE and _at_most(study, comparison, measure, found):
                return lead.strip()
            ends = " to ".join(amount(end, "€", signed=True) for end in (found.least, found.most))
            zero = ", which includes zero" * includes_zero(found)
            what = "welfare at bid prices" if measure is measures.WELFARE else "that welfare"
            return (
                f"{lead}The gaps allow {what} to differ by {ends} a {study.day}{condition(comparison)}{zero}."
            )
    ours, theirs = (
        amount(side.select(pl.col("open").mean()).item(), "€")
        for side in (comparison.runs, comparison.baselines)
    )
    return (
        f"{lead}The mean gaps are {ours} and {theirs}, but of different welfares, so they give no range."
        * bool(lead)
    )


def includes_zero(found: Spread) -> bool:
    """Whether the range that the gaps allow does."""
    noise = measures.WELFARE.noise
    return (
        found.least is not None and found.most is not None and found.least - noise <= 0 <= found.most + noise
    )
