"""A comparison in words."""

import polars as pl

from ....sweep.analysis import measures
from ....sweep.analysis.measures import Measure
from ....sweep.analysis.pairs import Comparison
from ....sweep.analysis.spread import Spread
from ...shared.words import amount, count, number, sentences
from ..caveats import caveat
from ..study import Study

_MOST_LISTED = 4  # days, each by name


def finding(study: Study, comparison: Comparison) -> str:
    """Shortage if it changes, then the buyer price, then welfare unless demand changes."""
    pairs = comparison.runs.height
    lead = f"With {comparison.subject} in place of {comparison.sides[1]}{comparison.within}"
    failed = f"{count(comparison.failed, 'pair')} failed" * bool(comparison.failed)
    if not pairs:
        return f"{lead}, there is nothing to compare: {failed}."
    short = [m for m in (measures.UNSERVED, measures.SPILLED) if (s := comparison.spread(m)) and s.moved]
    told = [*short, measures.BUYER_PRICE, *[measures.DECLARED_WELFARE] * (not comparison.changes_demand)]
    changes = [
        f"{_change(study, comparison, m, found)}.{_caveat(study, m, found)}"
        for m in told
        if (found := comparison.spread(m))
    ]
    basis = f"on {count(pairs, study.day)}{f' ({failed})' * bool(failed)}"
    first, *rest = changes or ["nothing is bought."]
    others = [f"{text[0].upper()}{text[1:]}" for text in rest]
    return " ".join(sentences([f"{lead}, {basis}, {first}", *others, _shortfalls(study, comparison)]))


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


def _shortfalls(study: Study, comparison: Comparison) -> str:
    open_runs = pl.concat([comparison.runs, comparison.baselines]).filter("unproven").height
    if not open_runs or comparison.changes_demand:
        return ""
    lead = f"{open_runs:,} of these {2 * comparison.runs.height:,} runs {'is' if open_runs == 1 else 'are'}"
    for measure in (measures.DECLARED_WELFARE, measures.WELFARE):
        found = comparison.spread(measure)
        if found and found.least is not None and found.most is not None:
            ends = " to ".join(amount(end, "€", signed=True) for end in (found.least, found.most))
            zero = ", which includes zero" * includes_zero(found)
            what = "welfare at bid prices" if measure is measures.WELFARE else "that welfare"
            return f"{lead} not proven: the shortfalls allow {what} to differ by {ends} a {study.day}{zero}."
    ours, theirs = (
        amount(side.select(pl.col("shortfall").mean()).item(), "€")
        for side in (comparison.runs, comparison.baselines)
    )
    return (
        f"{lead} not proven. The mean shortfalls are {ours} and {theirs}, but of different welfares, so they "
        "give no range."
    )


def includes_zero(found: Spread) -> bool:
    """Whether the range that the shortfalls allow does."""
    noise = measures.WELFARE.noise
    return (
        found.least is not None and found.most is not None and found.least - noise <= 0 <= found.most + noise
    )
