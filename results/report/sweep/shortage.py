"""How often and how badly supply or demand fell short, and how long prices stood at their limits."""

import polars as pl

from ...sweep.analysis.measures import SPILLED, UNSERVED, Measure
from ...sweep.analysis.variants import streamed
from ..shared import figures
from ..shared.page import Chart, Figure, Section, Table
from ..shared.words import NONE, amount, count, figure, listed, number, sentences
from .study import Study

_MOST_TOLD = 3  # cases
_MOST_ZONES = 15
_WORDS = {
    UNSERVED: ("Supply fell short", "went unserved"),
    SPILLED: ("Supply found no buyer", "were spilled"),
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


def alarms(study: Study) -> list[str]:
    totals = study.once(_totals)
    return sentences(
        [*_energy(study, totals, UNSERVED), *_energy(study, totals, SPILLED), _hours(study, totals)]
    )


def _energy(study: Study, totals: pl.DataFrame, measure: Measure) -> list[str]:
    """The worst variant of each of the worst cases."""
    name, (happened, fate) = measure.column, _WORDS[measure]
    hit = totals.filter(pl.col(f"{name}_days") > 0).sort(-pl.col(name).round(3), "variant")
    told = hit.unique(["group", "case"], keep="first", maintain_order=True).head(_MOST_TOLD)
    texts = []
    for row in told.iter_rows(named=True):
        worst = f", {amount(row[f'{name}_worst'], 'MWh')} of them on {row[f'{name}_session']}"
        if row[f"{name}_days"] == 1:
            worst = f", on {row[f'{name}_session']}"
        zone = _by_zone(study, row["variant"], name)
        where = f", all in {zone['zone'][0]}" if zone.height else ""
        if zone.height > 1:
            where = f"; of {zone.height} zones, {zone['zone'][0]} had most"
        texts.append(
            f"{happened} on {row[f'{name}_days']:,} of {count(row['days'], study.day)} under "
            f"{study.phrase(row['variant'])}: {amount(row[name], 'MWh')} {fate}{worst}{where}."
        )
    spared = totals.join(hit, on="case", how="anti")["case"].unique(maintain_order=True).to_list()
    rest = [
        f"That happened in {count(hit.height - told.height, 'other variant')} too."
        * (hit.height > told.height),
        f"It never did in {listed(spared)}." * bool(spared),
    ]
    return [*texts[:-1], " ".join(sentences([texts[-1], *rest]))] if texts else []


def _hours(study: Study, totals: pl.DataFrame) -> str:
    spans: dict[int, list[str]] = {}
    for name, words in _HOURS.items():
        if totals[name].sum():
            row = totals.row(totals[name].arg_max() or 0, named=True)
            spans.setdefault(row["variant"], []).append(f"{words} for {row[name]:,g} h")
    days = dict(totals["variant", "days"].rows())
    told = [
        f"{' and '.join(hours)} in {count(days[variant], study.day)} under {study.phrase(variant)}"
        for variant, hours in spans.items()
    ]
    most = " No variant has more." * (totals.height > 1)
    return f"Some zone's price stood {'; '.join(told)}.{most}" * bool(told)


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
