"""How often and how badly supply or demand fell short, and how long prices stood at their limits."""

import polars as pl

from ...sweep.analysis.measures import BUYER_PRICE, SPILLED, UNSERVED, Measure
from ...sweep.analysis.pairs import Comparison
from ...sweep.analysis.variants import streamed
from ..shared import figures
from ..shared.page import Chart, Figure, Headline, Section, Table
from ..shared.words import NONE, amount, count, figure, listed, number, sentences
from . import compared
from .answer import MOST_HEADLINES, MOST_ROWS, Answer, opening
from .compared import gains, wording
from .study import Study

_MOST_TOLD = 3  # cases
_MOST_ZONES, _MOST_DRAWN = 15, 5  # in the tab, and in the brief
_WORDS = {
    UNSERVED: ("Supply fell short", "went unserved"),
    SPILLED: ("Supply found no buyer", "went unsold"),
}
_HOURS = {
    "hours_at_cap": "at the upper limit",
    "hours_at_floor": "at the lower limit",
    "hours_below_zero": "below zero",
}


def _totals(study: Study) -> pl.DataFrame:
    """By variant, for those whose runs record these figures."""
    figures = [
        expression
        for name in (UNSERVED.column, SPILLED.column)
        for expression in (
            pl.col(name).sum(),
            (pl.col(name) >= UNSERVED.noise).sum().alias(f"{name}_days"),
            pl.col(name).max().alias(f"{name}_worst"),
            pl.col("session").get(pl.col(name).arg_max()).alias(f"{name}_session"),
        )
    ]
    runs = study.good.drop_nulls(UNSERVED.column)
    return (
        runs.group_by("variant", "group", "case")
        .agg(pl.col(*_HOURS).sum(), *figures, days=pl.len())
        .sort("variant")
    )


def answer(study: Study) -> Answer | None:
    """If the cases change how much goes unserved."""
    told = compared.told(study, inputs=True)
    short = [each for each in told if (found := each.spread(UNSERVED)) and found.moved]
    if not short:
        return None
    totals = study.once(_totals).filter(~pl.col("variant").is_in(list(study.twins)))
    totals = totals.sort(-pl.col("unserved").round(3), "variant").head(MOST_ROWS)
    names = {variant: study.short_name(variant) for variant in totals["variant"]}
    headlines = [
        Headline(
            f"Shortage: {names[variant]}",
            amount(mwh, "MWh"),
            f"unserved, on {hit:,} of {count(days, study.day)}",
        )
        for variant, mwh, hit, days in totals["variant", "unserved", "unserved_days", "days"].rows()
        if hit
    ]
    zones = [dict(_by_zone(study, variant, "unserved").rows()) for variant in names]
    worst = list(dict.fromkeys(zone for own in zones for zone in own))[:_MOST_DRAWN]
    series = {zone: [own.get(zone, 0.0) for own in zones] for zone in worst}
    series["Other zones"] = [sum(mwh for zone, mwh in own.items() if zone not in worst) for own in zones]
    per, unit = (1e3, "GWh") if totals["unserved"][0] >= 1e4 else (1, "MWh")
    scaled = {zone: [mwh / per for mwh in values] for zone, values in series.items()}
    bars = figures.bars(list(names.values()), scaled, f"Unserved demand over all {study.day}s, {unit}")
    return Answer(
        "Does supply fall short?",
        sentences(
            [*(_told(study, each) for each in short[:_MOST_TOLD]), gains.of_case(study, short[0].variant)]
        ),
        headlines=headlines[1:MOST_HEADLINES],  # the worst has the headline of every sweep
        opening=opening("How much goes unserved, and where", {"": bars}),
    )


def _told(study: Study, comparison: Comparison) -> str:
    """In totals, since a shortage is a matter of its worst days."""
    days = comparison.pairs(UNSERVED)
    ours, theirs = (
        amount(mwh, "MWh") if (mwh := float(days[side].sum())) >= UNSERVED.noise else "nothing"
        for side in ("ours", "theirs")
    )
    hit = int((days["ours"] >= UNSERVED.noise).sum())
    when = f" on {hit:,} of {count(days.height, study.day)}" * (days.height > 1 and hit > 0)
    return (
        f"With {comparison.subject}{comparison.within}, {ours} goes unserved{when}, against {theirs} in "
        f"{comparison.sides[1]}. {wording.changes(study, comparison, [BUYER_PRICE])}"
    ).strip()


def headlines(study: Study) -> list[Headline]:
    """Of the worst variant."""
    totals = study.once(_totals).sort(-pl.col("unserved").round(3), "variant")
    if totals.is_empty():
        return []
    row = totals.row(0, named=True)
    if not row["unserved_days"]:
        return [Headline("Shortage", "None", "no demand went unserved")]
    name = f"Worst shortage: {study.short_name(row['variant'])}" if totals.height > 1 else "Shortage"
    note = f"unserved, on {row['unserved_days']:,} of {count(row['days'], study.day)}"
    return [Headline(name, amount(row["unserved"], "MWh"), note, alarming=True)]


def alarms(study: Study) -> list[str]:
    totals = study.once(_totals)
    energy = (_energy(study, totals, measure) for measure in _WORDS)
    return sentences([*energy, _hours(study, totals, "hours_at_cap", "hours_at_floor")])


def below_zero(study: Study) -> str:
    return _hours(study, study.once(_totals), "hours_below_zero")


def _energy(study: Study, totals: pl.DataFrame, measure: Measure) -> str:
    """Of the worst variant."""
    name, (happened, fate) = measure.column, _WORDS[measure]
    hit = totals.filter(pl.col(f"{name}_days") > 0).sort(-pl.col(name).round(3), "variant")
    if hit.is_empty():
        return ""
    row = hit.row(0, named=True)
    worst = f", {amount(row[f'{name}_worst'], 'MWh')} of it" * (row[f"{name}_days"] > 1)
    zones = _by_zone(study, row["variant"], name)["zone"]
    where = f", {'most' if len(zones) > 1 else 'all'} in {zones[0]}" if len(zones) else ""
    spared = totals.join(hit, on="case", how="anti")["case"].unique(maintain_order=True).to_list()
    texts = [
        f"{happened} on {row[f'{name}_days']:,} of {count(row['days'], study.day)} under "
        f"{study.phrase(row['variant'])}: {amount(row[name], 'MWh')} {fate}{where}{worst or ','} on "
        f"{row[f'{name}_session']}.",
        f"That happened in {count(hit.height - 1, 'other variant')} too." * (hit.height > 1),
        f"It never did in {listed(spared)}." * bool(spared),
    ]
    return " ".join(sentences(texts))


def _hours(study: Study, totals: pl.DataFrame, *names: str) -> str:
    spans: dict[int, list[str]] = {}
    for name in names:
        if totals[name].sum():
            row = totals.row(totals[name].arg_max() or 0, named=True)
            spans.setdefault(row["variant"], []).append(f"{_HOURS[name]} for {row[name]:,g} h")
    days = dict(totals["variant", "days"].rows())
    told = [
        f"{' and '.join(hours)} in {count(days[variant], study.day)} under {study.phrase(variant)}"
        for variant, hours in spans.items()
    ]
    return f"Some zone's price stood {'; '.join(told)}." * bool(told)


def _by_zone(study: Study, variant: int, name: str) -> pl.DataFrame:
    rows = study.rows("shortages", study.results(variant)).filter(pl.col(name) > 0)
    return streamed(rows.group_by("zone").agg(pl.col(name).sum())).sort(-pl.col(name).round(3), "zone")


def section(study: Study) -> Section:
    totals = study.once(_totals).filter(~pl.col("variant").is_in(list(study.twins)))
    found = [measure for measure in _WORDS if totals[f"{measure.column}_days"].sum()]
    hours = [name for name in _HOURS if totals[name].sum()]
    days = f"{study.day.capitalize()}s"
    header = ["Variant", days]
    for measure in found:
        word = measure.column.capitalize()
        header += [f"{days} with energy {measure.column}", f"{word}, MWh", f"Worst {study.day}, MWh", "On"]
    rows = []
    for row in totals.iter_rows(named=True) if found or hours else ():
        rows.append(cells := [study.names[row["variant"]], number(row["days"])])
        for name in (measure.column for measure in found):
            on = row[f"{name}_session"] if row[f"{name}_days"] else NONE
            cells += [number(row[f"{name}_days"]), figure(row[name]), figure(row[f"{name}_worst"]), on]
        cells += [number(row[name], 2 * bool(row[name] % 1)) for name in hours]
    note = (
        "Unserved energy is bid for at the upper price limit and left unmatched, and spilled energy is "
        "offered at the lower one. An hour counts if some zone's price is there. These are totals."
    )
    table = Table(
        "Shortage and price limits", header + [f"Hours {_HOURS[name]}" for name in hours], rows, note
    )
    views: dict[tuple[str, ...], list[Figure]] = {
        (measure.name,): _panels(study, measure) for measure in found
    }
    chart = Chart("shortage", "When and where energy was left unmatched", views, ("Energy",), wide=True)
    return Section("Shortage" if found else "Price limits", [table, chart])


def _panels(study: Study, measure: Measure) -> list[Figure]:
    name, title, runs = measure.column, f"{measure.name}, MWh", study.results(*study.shown)
    totals = streamed(study.rows("shortages", runs).group_by("variant", "zone").agg(pl.col(name).sum()))
    worst = totals.group_by("zone").agg(pl.col(name).max()).filter(pl.col(name) > 0)
    zones = worst.sort(-pl.col(name).round(3), "zone").head(_MOST_ZONES).select("zone")
    series = {
        study.names[variant]: zones.join(
            totals.filter(variant=variant), on="zone", how="left", maintain_order="left"
        )[name].fill_null(0)
        for variant in study.shown
    }
    by_zone = figures.bars(zones["zone"].to_list(), series, f"{title}, in total", stacked=False)
    return [
        *[study.by_session(runs, name, title)] * (runs["session"].n_unique() > 1),
        *[by_zone] * bool(zones.height),
    ]
