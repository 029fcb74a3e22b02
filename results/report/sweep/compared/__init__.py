"""Design against design, and case against base."""

from ....sweep.analysis.measures import BUYER_PRICE, UNSERVED
from ....sweep.analysis.pairs import Comparison, comparisons
from ...shared.page import Part, Section, Table
from ...shared.words import NONE, count, sentences
from ..study import MAX_VARIANTS, Study
from . import gains, spreads, winners, zones

MAX_COMPARISONS = 24  # of one kind
_MAX_FINDINGS = 4  # of one kind
_DEMAND_NOTE = (
    "Welfare and gains are counted on the demand that both runs bid for, so they do not say whether a "
    "change of demand is for the better."
)
_ZONES_NOTE = "Where zones are split or merged, welfare here leaves out redispatch: see Splits and merges."


def distinct(study: Study, *, inputs: bool) -> list[Comparison]:
    """The comparisons of sessions, or else of rules, but for those that repeat one or show no difference."""
    found: dict[tuple[str, int, int], Comparison] = {}
    for each in study.once(comparisons):
        ours, theirs = study.first_like(each.variant), study.first_like(each.baseline_variant)
        if each.changes_input == inputs and ours != theirs:
            found.setdefault((each.compared, ours, theirs), each)
    return list(found.values())


def told(study: Study, *, inputs: bool) -> list[Comparison]:
    """Each varied thing once for each group, with all the others at their first values."""
    kind = distinct(study, inputs=inputs)
    contexts = {_subject(study, each): each.context for each in reversed(kind)}
    first = [each for each in kind if each.context == contexts[_subject(study, each)]]
    first = [each for each in first if not _inside_a_curve(study, each)]
    return sorted(first, key=_size)[:_MAX_FINDINGS] if inputs or len(first) > _MAX_FINDINGS else first


def notes(study: Study) -> list[str]:
    """What to bear in mind about the comparisons."""
    every, some = (sum(len(of(study, inputs=each)) for each in (False, True)) for of in (distinct, told))
    reading = [
        "Bids are assumed unchanged: in practice, participants would adapt them."
        + " `deviations` shows who would gain by it." * (not study.sweep.manifest.deviations),
        f"The report's tabs have {count(every - some, 'more comparison')}, which may come out otherwise."
        * (every > some),
    ]
    return sentences([sameness(study), " ".join(sentences(reading)) * bool(some)])


def _subject(study: Study, comparison: Comparison) -> tuple[str, str | None]:
    return comparison.compared, study.labels[comparison.variant]["group"]


def _inside_a_curve(study: Study, comparison: Comparison) -> bool:
    """A response curve is told by its ends."""
    curves = study.sweep.manifest.curves
    point = curves.get(comparison.value) if comparison.compared == "case" else None
    if point is None:
        return False
    values = [other["value"] for other in curves.values() if other["curve"] == point["curve"]]
    return bool(min(values) < point["value"] < max(values))


def _size(comparison: Comparison) -> list[float]:
    return [-abs(found.difference) if (found := comparison.spread(m)) else 0 for m in (UNSERVED, BUYER_PRICE)]


def sameness(study: Study) -> str:
    if not study.twins:
        return ""
    variant, twin = next(iter(study.twins.items()))
    text = f"On every {study.day} with a result, {study.phrase(variant)} gives the same prices and totals as "
    text += study.phrase(twin.of) + f", as {twin.reason}" * bool(twin.reason)
    others = len(study.twins) - 1
    more = f" The results of {count(others, 'more variant')} repeat another's too." * bool(others)
    return f"{text}.{more} Variants with the same results are shown once."


def sections(study: Study) -> list[Section]:
    rules, inputs = (distinct(study, inputs=inputs) for inputs in (False, True))
    by_design = any(each.compared == "design" for each in rules)
    by_case = any(each.compared == "case" for each in inputs)
    same = [
        (study.names[variant], study.names[twin.of], twin.reason or NONE)
        for variant, twin in study.twins.items()
    ]
    return [
        Section(
            "Design against design" if by_design else "Setting against setting",
            _parts(study, rules, "design"),
        ),
        Section(
            "What-if cases" if by_case else "Assumption against assumption", _parts(study, inputs, "case")
        ),
        Section(
            "Same results",
            [
                Table(
                    "Variants that are shown once", ("Variant", "Same as", "Why"), same, text_columns=range(3)
                )
            ],
        ),
    ]


def _parts(study: Study, every: list[Comparison], kind: str) -> list[Part | None]:
    """`kind` starts the charts' ids."""
    listed = every[:MAX_COMPARISONS]
    usable = [each for each in listed if each.runs.height]
    drawn, menu = usable[:MAX_VARIANTS], "Case" if kind == "case" else "Comparison"
    return [
        _DEMAND_NOTE * any(each.moves_demand and not each.demand["unsplit"].any() for each in usable),
        _ZONES_NOTE * any(each.redraws for each in usable),
        f"The first {len(listed)} of {len(every):,} comparisons; spread.csv has them all."
        * (len(every) > len(listed)),
        spreads.intervals(study, usable, kind) if len(usable) > 1 else None,
        spreads.table(study, listed),
        spreads.each_day(study, usable),
        *zones.parts(study, usable, kind, menu),
        spreads.histograms(study, drawn, kind, menu),
        *gains.parts(study, drawn, kind, menu),
        *winners.parts(study, drawn, kind, menu),
    ]
