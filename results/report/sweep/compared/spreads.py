"""The differences of each comparison: their means, their spread, and each day's."""

import numpy as np
import polars as pl

from ....day.proof import PLAIN_CONDITION
from ....sweep.analysis import measures
from ....sweep.analysis.interval import FEWEST_DAYS, FEWEST_MOVED
from ....sweep.analysis.measures import PRICE, Measure
from ....sweep.analysis.pairs import Comparison
from ....sweep.analysis.spread import Spread
from ...shared import densities, figures
from ...shared.common import largest, money_unit
from ...shared.page import Chart, Figure, Table
from ...shared.words import NONE, count, decimals, number
from ..caveats import NOISE_NOTE
from ..study import MAX_SESSIONS, Study
from .wording import includes_zero, is_conditional, is_undecided
from .zones import paired_prices


def _headline(comparisons: list[Comparison]) -> list[Measure]:
    """The measures that are drawn and listed by day."""
    short = any((found := each.spread(measures.UNSERVED)) and found.moved for each in comparisons)
    money = (
        measures.DECLARED_WELFARE if all(each.welfare_compares for each in comparisons) else measures.PAYMENTS
    )
    return [*[measures.UNSERVED] * short, measures.BUYER_PRICE, money]


def table(study: Study, comparisons: list[Comparison]) -> Table:
    sampled = any(
        (found := c.spread(m)) and found.low is not None for c in comparisons for m in measures.MARKET
    )
    rows = []
    for each in comparisons:
        rows.append([f"{each.name}: {count(each.runs.height, 'pair')} compared, {each.failed:,} failed"])
        is_open = is_undecided(each)
        for measure in measures.MEASURES:
            found = each.spread(measure)
            if found is None or max(abs(found.level), abs(found.baseline_level)) < measure.noise:
                continue
            rows.append(cells := _cells(measure, found, sampled))
            for word, end in (("least", found.least), ("most", found.most)) if is_open else ():
                if end is not None:
                    zero = " (the range includes zero)" * (word == "least" and includes_zero(found))
                    name = f"… {word} by the gaps{zero}, €"
                    rows.append([name, NONE, NONE, number(end, signed=True), *[NONE] * (len(cells) - 4)])
    names = {each.sides for each in comparisons}
    sides = names.pop() if len(names) == 1 else ("Compared", "Its baseline")
    header = [
        f"Mean of a {study.day}",
        *sides,
        "Difference",
        "Noise",
        *["95 % from", "95 % to"] * sampled,
        "Median",
    ]
    header += ["5th percentile", "95th percentile", "Up", "Down", "Same", "Worst", "On"]
    note = (
        f"A pair is one {study.day}, cleared both ways, and is left out if a run failed. The largest uplift "
        f"is that of all {study.day}s, not a mean. The worst {study.day} is the one that does most harm, or "
        f"that moves most where neither way is a harm. {NOISE_NOTE} "
    )
    note += "The mean's 95 % interval allows for skew and for autocorrelation. " * sampled
    note += f"An interval takes {FEWEST_DAYS} {study.day}s, of which {FEWEST_MOVED} differ."
    if any(is_undecided(each) for each in comparisons):
        note += " The least and the most by the gaps are where a longer search could take a difference."
        note += f" {PLAIN_CONDITION}" * any(map(is_conditional, comparisons))
    return Table("Paired differences", header, rows, note)


def _cells(measure: Measure, found: Spread, sampled: bool) -> list[str]:
    reach = max(abs(found.difference), abs(found.p5), abs(found.p95))
    per, unit = (1e6, "M€") if measure.unit == "€" and reach >= 1e7 else (1, measure.unit)
    least = 2 * (unit == PRICE)
    digits = max(decimals(reach / per), least)
    level = max(decimals(max(abs(found.level), abs(found.baseline_level)) / per), least)
    interval = [number(end and end / per, digits, signed=True) for end in (found.low, found.high)]
    return [
        f"{measure.name}, {unit}",
        *(number(value / per, level) for value in (found.level, found.baseline_level)),
        number(found.difference / per, digits, signed=True),
        number(found.noise and found.noise / per, digits),
        *interval * sampled,
        *(number(value / per, digits, signed=True) for value in (found.median, found.p5, found.p95)),
        *map(number, (found.up, found.down, found.same)),
        number(found.worst and found.worst / per, digits, signed=True),
        found.worst_session or NONE,
    ]


def each_day(study: Study, comparisons: list[Comparison]) -> Table:
    """A handful of days is a list."""
    few = [each for each in comparisons if 1 < each.runs.height < FEWEST_DAYS]
    shown, rows = _headline(few), []
    for each in few:
        rows.append([each.name])
        for ours, theirs in zip(each.runs.to_dicts(), each.baselines.to_dicts(), strict=True):
            rows.append(cells := [ours["session"]])
            for measure in shown:
                after, before = ours[measure.column], theirs[measure.column]
                digits = 2 * (measure.unit == PRICE)
                change = None if None in (after, before) else after - before
                cells += [number(before, digits), number(change, digits, signed=True)]
    header = [text for m in shown for text in (f"{m.name} in the baseline, {m.unit}", f"Change, {m.unit}")]
    return Table(f"Each {study.day}", [study.day.capitalize(), *header], rows)


def intervals(study: Study, comparisons: list[Comparison], kind: str) -> Chart:
    alike = len({each.sides for each in comparisons}) == 1
    labels = [each.context if alike else each.sides[0] + each.within for each in comparisons]
    note = f"Each is {' less '.join(comparisons[0].sides)}." if alike else "Each is a run less its baseline."
    panels = [_dots(study, comparisons, labels, measure) for measure in _headline(comparisons)]
    wide = max(map(len, labels)) > 24 or len(panels) > 2
    return Chart(f"{kind}-intervals", "The differences at a glance", {(): panels}, note=note, wide=wide)


def _dots(study: Study, comparisons: list[Comparison], labels: list[str], measure: Measure) -> Figure:
    found = [each.spread(measure) for each in comparisons]
    names = ("difference", "low", "high", "median", "p5", "p95", "worst")
    values = np.array([[each and getattr(each, name) for each in found] for name in names], dtype=float)
    divisor, unit = 1.0, measure.unit
    if unit == "€":
        divisor, unit = money_unit(np.nan_to_num(np.abs(values)).max())
    mean, low, high, median, p5, p95, worst = values / divisor
    rows, texts = list(range(len(labels))), [each.name for each in comparisons]

    def dots(name: str, x: np.ndarray, index: int, texts: list[str], **style: object) -> figures.Trace:
        return figures.points(name, figures.numbers(x), rows, index, texts, opacity=1, **style) | {
            "hoverinfo": "x+text+name"
        }

    def span(name: str, starts: np.ndarray, ends: np.ndarray, colour: str, width: int) -> figures.Trace:
        x = np.column_stack([starts, ends, np.full(len(rows), np.nan)]).ravel()
        trace = figures.line(name, figures.numbers(x), np.repeat(rows, 3), 0, color=colour, width=width)
        return trace | {"mode": "lines", "hoverinfo": "x+name"}

    days = [
        f"{text}: {(each and each.worst_session) or NONE}" for text, each in zip(texts, found, strict=True)
    ]
    row_of = dict(study.runs["run", "row"].rows())
    worst_days = dots(f"Worst {study.day}", worst, 5, days, symbol="x")
    traces = [
        span("5th to 95th percentile", p5, p95, "#c6dff0", 12),
        *[span("95 % interval", low, high, figures.COLOURS[0], 3)] * bool(np.isfinite(low).any()),
        dots("Mean", mean, 0, texts, size=9),
        dots("Median", median, 6, texts, symbol="line-ns-open", size=12),
        figures.of_runs(worst_days, [row_of.get(each and each.worst_run) for each in found]),
    ]
    x = figures.axis(
        f"{measure.name}, {unit}{f' a {study.day}' * (unit != PRICE)}", rangemode="tozero", nticks=5
    )
    return figures.plot(traces, x, figures.row_axis(labels), 40 + figures.rows_height(len(rows), 28))


def histograms(study: Study, comparisons: list[Comparison], kind: str, menu: str) -> Chart:
    views: dict[tuple[str, ...], list[Figure]] = {}
    for each in comparisons:
        views |= _histograms(study, each)
    note = "Each run less its baseline. Point at a bar for its days."
    note += " Compare Figures 7 to 10 of Le, Ilea and Bovo (2020)." * (kind != "case")
    note += f" Prices cover the first {MAX_SESSIONS:,} pairs." * any(
        each.runs.height > MAX_SESSIONS for each in comparisons
    )
    return Chart(f"{kind}-spread", "The spread of the differences", views, (menu, "Show"), note)


def _histograms(study: Study, comparison: Comparison) -> dict[tuple[str, ...], list[Figure]]:
    days, change = f"{study.day.capitalize()}s", pl.col("change")
    whole, relative = [], []
    for measure in measures.MARKET if comparison.runs.height > 1 else ():
        pairs = comparison.pairs(measure)
        divisor, unit = money_unit(largest(pairs["change"])) if measure.unit == "€" else (1, measure.unit)
        whole.append((pairs.with_columns(change / divisor), f"{measure.name}: difference, {unit}", days))
        shares = pairs.filter(pl.col("theirs").abs() > 1e-6).with_columns(
            change * 100 / pl.col("theirs").abs()
        )
        relative.append((shares, f"{measure.name}: difference, %", days))
    prices = paired_prices(study, comparison).with_columns(change=pl.col("mcp_change").round(6))
    whole.append((prices, f"Clearing price (mcp): difference, {PRICE}", "Prices"))
    middle = [(_middle(rows), title, counted) for rows, title, counted in whole]
    views = {"All": whole, "The middle 90 %": middle, "In % of the baseline": relative}
    return {
        (comparison.name, view): [
            densities.histogram(rows["change"], title, counted, rows)
            for rows, title, counted in panels
            if len(rows)
        ]
        for view, panels in views.items()
        if panels
    }


def _middle(rows: pl.DataFrame) -> pl.DataFrame:
    tail = len(rows) // 20
    return rows.sort("change", maintain_order=True)[tail : len(rows) - tail]
