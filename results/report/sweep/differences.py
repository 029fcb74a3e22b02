"""Design against design, and case against base: mean differences, their spread, winners and losers."""

import numpy as np
import polars as pl

from clearrun.results.report.shared import figures
from clearrun.results.report.shared.common import largest, money_unit
from clearrun.results.report.shared.figures import PRICE
from clearrun.results.report.shared.page import Chart, Figure, Part, Table
from clearrun.results.report.shared.words import NONE, count, decimals, euros, figure, number, sentences
from clearrun.results.report.sweep.paired import (
    BUYER_PRICE,
    DECLARED_WELFARE,
    MARKET_MEASURES,
    MEASURES,
    Comparison,
    Estimate,
    Measure,
)
from clearrun.results.report.sweep.study import MAX_SESSIONS, MAX_VARIANTS, Study, streamed
from clearrun.results.sweep.tables import BASE_CASE

_EXTREMES = 8  # winners, and as many losers
_GAP = Measure("Gap", "€", pl.col("gap"))
_NOISE = {"€": 0.005, "MWh": 5e-4, PRICE: 5e-7}  # a smaller difference is none


def finding(study: Study, comparison: Comparison) -> str:
    """A comparison in words: buyer price, then welfare at declared cost."""
    pairs = comparison.runs.height
    within = comparison.within * (comparison.context != BASE_CASE)
    lead = f"With {comparison.subject} in place of {comparison.baseline}{within}"
    failed = f"{count(comparison.failed, 'pair')} failed" * bool(comparison.failed)
    if not pairs:
        return f"{lead}, there is nothing to compare: {failed}."
    price, welfare = comparison.difference(BUYER_PRICE), comparison.difference(DECLARED_WELFARE)
    changes = []
    if price:
        changes.append(f"the buyer price {_change(price, PRICE, '')}")
    if welfare:
        gap = max(float(gaps.mean()) if len(gaps) else 0 for gaps in comparison.values(_GAP))
        unsure = ", which is within the solver's gap" * (_NOISE["€"] <= abs(welfare.mean) <= gap)
        changes.append(f"welfare at declared cost {_change(welfare, '€', f' a {study.day}')}{unsure}")
    basis = f"{'Means over' if pairs > 1 else 'Only'} {count(pairs, f'paired {study.day}')}"
    return f"{lead}, {', and '.join(changes)}. {'; '.join(sentences([basis, failed]))}."


def _change(change: Estimate, unit: str, per: str) -> str:
    def amount(value: float, signed: bool = False) -> str:
        return euros(value, signed=signed) if unit == "€" else f"{figure(value, signed=signed)} {unit}"

    if max(abs(change.mean), change.margin or 0) < _NOISE[unit]:
        return "is the same"
    margin = "" if change.margin is None else f"± {amount(change.margin)}"
    if change.includes_zero:
        return f"shows no clear change ({amount(change.mean, signed=True)} {margin}{per})"
    text = f"is {amount(abs(change.mean))}{per} {'higher' if change.mean > 0 else 'lower'}"
    return f"{text} ({margin})" if margin else text


def parts(study: Study, comparisons: list[Comparison], total: int, kind: str) -> list[Part | None]:
    """`kind` starts the charts' ids."""
    usable = [comparison for comparison in comparisons if comparison.runs.height]
    spreads: dict[tuple[str, ...], list[Figure]] = {}
    gains: dict[tuple[str, ...], list[Figure]] = {}
    for comparison in usable[:MAX_VARIANTS]:
        prices = _paired_prices(study, comparison)
        spreads |= _histograms(study, comparison, prices["mcp_change"].to_numpy())
        gainers = {
            "Zones": _zone_gains(study, comparison, prices),
            "Participants": _participant_gains(study, comparison),
        }
        gains |= {
            (comparison.name, who): [chart]
            for who, rows in gainers.items()
            if (chart := _gainers(rows, study.day))
        }
    menu = "Case" if kind == "case" else "Comparison"
    sample = f" Prices and zones cover the first {MAX_SESSIONS:,} pairs."
    sample *= any(comparison.runs.height > MAX_SESSIONS for comparison in usable)
    spread_note = (
        "Each run less its baseline."
        + " Compare Figures 7 to 10 of Le, Ilea and Bovo (2020)." * (kind != "case")
        + sample
    )
    gain_note = (
        "By zone, the gain is an estimate: the change in the zone's price times the mean of the two volumes, "
        "less the change in uplifts. It takes PUN buyers at their zone's price."
    )
    if any(who == "Participants" for _, who in gains):
        gain_note += " A participant's gain is the change in its surplus against its own bids"
        gain_note += ", also those that the case adds or changes." if kind == "case" else "."
    return [
        f"The first {len(comparisons)} of {total:,} comparisons; comparison.parquet has every pair."
        * (total > len(comparisons)),
        _intervals(study, usable, kind) if len(usable) > 1 else None,
        _table(study, comparisons),
        Chart(f"{kind}-spread", "The spread of the differences", spreads, (menu, "Show"), spread_note),
        Chart(
            f"{kind}-winners", "The largest winners and losers", gains, (menu, "Among"), gain_note + sample
        ),
    ]


def _table(study: Study, comparisons: list[Comparison]) -> Table:
    rows = []
    for comparison in comparisons:
        rows.append(
            [
                f"{comparison.name}: {count(comparison.runs.height, 'pair')} compared, {comparison.failed:,} "
                "failed"
            ]
        )
        for measure in MEASURES:
            if (change := comparison.difference(measure)) is None:
                continue
            means = [float(values.mean()) for values in comparison.values(measure)]
            if not any(means):
                continue
            scale = max(abs(change.mean), change.margin or 0)
            digits = decimals(scale) if scale >= _NOISE[measure.unit] else 0
            level = max(decimals(max(map(abs, means))), 2 * (measure.unit == PRICE))
            interval = NONE
            if change.margin is not None:
                ends = (change.mean - change.margin, change.mean + change.margin)
                interval = " to ".join(number(end, digits, signed=True) for end in ends)
            share = figure(100 * change.mean / abs(means[1]), signed=True) if abs(means[1]) > 1e-6 else NONE
            if share == "0" and abs(change.mean) >= _NOISE[measure.unit]:
                share = "near 0"
            cells = [*(number(mean, level) for mean in means), number(change.mean, digits, signed=True)]
            rows.append([f"{measure.name}, {measure.unit}", *cells, interval, share])
    names = {(comparison.value, comparison.baseline) for comparison in comparisons}
    sides = names.pop() if len(names) == 1 else ("Compared", "Its baseline")
    header = (f"Mean of a {study.day}", *sides, "Difference", "95 % interval", "Difference, %")
    note = (
        "A pair is one session, cleared both ways. It fails, and is left out, if either run has no good "
        "result. The intervals take the pairs as independent; where one day resembles the next, they are too "
        "narrow."
    )
    return Table("Paired mean differences", header, rows, note)


def _intervals(study: Study, comparisons: list[Comparison], kind: str) -> Chart:
    alike = len({(comparison.value, comparison.baseline) for comparison in comparisons}) == 1
    labels = [each.context if alike else each.value + each.within for each in comparisons]
    first = comparisons[0]
    note = f"Each is {first.value} less {first.baseline}." if alike else "Each is a run less its baseline."
    wide = max(map(len, labels)) > 24
    panels = []
    for measure in (BUYER_PRICE, DECLARED_WELFARE):
        changes = [comparison.difference(measure) for comparison in comparisons]
        means = np.array([change.mean if change else np.nan for change in changes])
        margins = np.array([change.margin or 0 if change else 0 for change in changes])
        divisor, unit = (1.0, measure.unit)
        if unit == "€":
            divisor, unit = money_unit(np.nan_to_num(np.abs(means)).max())
            unit += f" a {study.day}"
        names = [comparison.name for comparison in comparisons]
        dots = figures.points("", figures.numbers(means / divisor, 6), range(len(names)), 0, names, opacity=1)
        dots |= {
            "error_x": {"array": figures.numbers(margins / divisor, 6), "thickness": 1.5},
            "hoverinfo": "x+text",
        }
        x = figures.axis(f"{measure.name}, {unit}", rangemode="tozero", nticks=5)
        panels.append(
            figures.plot(
                [dots], x, figures.row_axis(labels), figures.rows_height(len(names)), showlegend=False
            )
        )
    return Chart(
        f"{kind}-intervals", "Mean differences, with 95 % intervals", {(): panels}, note=note, wide=wide
    )


def _pairs(comparison: Comparison) -> list[pl.DataFrame]:
    return [side.head(MAX_SESSIONS) for side in (comparison.runs, comparison.baselines)]


def _paired_prices(study: Study, comparison: Comparison) -> pl.DataFrame:
    """By zone and period: the change in mcp, and what the change in price gives buyers and sellers."""
    keys = ("session", "zone", "period", "period_minutes")
    ours, theirs = (
        study.rows("prices", side).select(*keys, "mcp", "price", "bought", "sold")
        for side in _pairs(comparison)
    )
    rise = (pl.col("price") - pl.col("price_right")) * pl.col("period_minutes") / 60
    return streamed(
        ours.join(theirs, on=keys).select(
            "zone",
            mcp_change=pl.col("mcp") - pl.col("mcp_right"),
            Buyers=-rise * (pl.col("bought") + pl.col("bought_right")) / 2,
            Sellers=rise * (pl.col("sold") + pl.col("sold_right")) / 2,
        )
    )


def _histograms(study: Study, comparison: Comparison, mcp: np.ndarray) -> dict[tuple[str, ...], list[Figure]]:
    days = f"{study.day.capitalize()}s"
    whole, relative = [], []
    for measure in MARKET_MEASURES:
        ours, theirs = comparison.values(measure)
        change = np.where(np.abs(ours - theirs) < _NOISE[measure.unit], 0, ours - theirs)
        divisor, unit = (
            money_unit(np.abs(change).max(initial=0)) if measure.unit == "€" else (1, measure.unit)
        )
        whole.append((change / divisor, f"{measure.name}: difference, {unit}", days))
        based = np.abs(theirs) > 1e-6
        relative.append((100 * change[based] / np.abs(theirs[based]), f"{measure.name}: difference, %", days))
    whole.append((mcp.round(6), f"Clearing price (mcp): difference, {PRICE}", "Prices"))
    middle = [(_middle(values), title, counted) for values, title, counted in whole]
    views = {"All": whole, "The middle 90 %": middle, "In % of the baseline": relative}
    return {
        (comparison.name, view): [figures.histogram(*panel) for panel in panels if len(panel[0])]
        for view, panels in views.items()
    }


def _middle(values: np.ndarray) -> np.ndarray:
    tail = len(values) // 20
    return np.sort(values)[tail : len(values) - tail]


def _zone_gains(study: Study, comparison: Comparison, prices: pl.DataFrame) -> pl.DataFrame:
    """who, gain (euros a pair)."""
    buyers = pl.col("buyers_compensated") - pl.col("buyers_contributed")
    sellers = pl.col("compensated") - pl.col("contributed") - buyers
    gains = [prices.select("zone", "Buyers", "Sellers")]
    for sign, side in zip((1, -1), _pairs(comparison), strict=True):
        orders = study.rows("uplifts", side).filter(pl.col("kind") != "tso")
        gains.append(
            streamed(orders.group_by("zone").agg(Buyers=sign * buyers.sum(), Sellers=sign * sellers.sum()))
        )
    totals = pl.concat(gains).group_by("zone").sum().unpivot(index="zone")
    pairs = min(comparison.runs.height, MAX_SESSIONS)
    return totals.select(who=pl.col("variable") + " in " + pl.col("zone"), gain=pl.col("value") / pairs)


def _participant_gains(study: Study, comparison: Comparison) -> pl.DataFrame:
    """who, gain (euros a pair)."""
    sides = (
        study.rows("participants", side).select(who="participant", gain=sign * pl.col("surplus"))
        for sign, side in ((1, comparison.runs), (-1, comparison.baselines))
    )
    return streamed(pl.concat(sides).group_by("who").agg(pl.col("gain").sum() / comparison.runs.height))


def _gainers(gains: pl.DataFrame, day: str) -> Figure | None:
    ranked = gains.with_columns(pl.col("gain").round(2)).sort(-pl.col("gain"), "who")
    gain = pl.col("gain")
    shown = pl.concat([ranked.filter(gain > 0).head(_EXTREMES), ranked.filter(gain < 0).tail(_EXTREMES)])
    if shown.is_empty():
        return None
    divisor, unit = money_unit(largest(shown["gain"]))
    series = {"Gain": shown["gain"].clip(0) / divisor, "Loss": shown["gain"].clip(None, 0) / divisor}
    return figures.bars(
        shown["who"].to_list(), series, f"Gain against the baseline, {unit} a {day}", digits=4
    )
