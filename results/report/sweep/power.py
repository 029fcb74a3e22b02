"""Market power: what owners would gain by bidding otherwise, and who is pivotal."""

from typing import Any

import polars as pl
from polars import col

from ...sweep.analysis.deviations import best, tries
from ...sweep.schemas import BASE_CASE
from ..day.concentration import SUMMARY_HEADER, SUMMARY_NOTE, summary_rows
from ..shared import figures
from ..shared.common import largest, money_unit
from ..shared.figures import PRICE
from ..shared.page import MAX_HELD_ROWS, Chart, Figure, Headline, Section, Table
from ..shared.words import NONE, amount, capital, count, euros, listed, number, sentences
from .answer import Answer, opening
from .study import MAX_VARIANTS, Study

CAVEAT = (
    "A gain from other bids is what the model allows one owner, if the others keep their bids and the day's "
    "bids are true costs. It is no evidence of what anyone did. It is a lower bound, since only some "
    "strategies are tried."
)
_KINDS = {  # of the strategies that are tried by default
    "markup": "raising prices",
    "withhold": "withholding supply",
    "fixed-term": "overstating fixed costs",
    "variable-term": "overstating running costs",
    "min-ratio": "bidding all or nothing",
}
_DRAWN, _MOST_TOLD = 12, 3  # owners, and groups


def answer(study: Study) -> Answer | None:
    if not study.sweep.manifest.deviations:
        return None
    each = study.once(tries)
    groups = _labelled(study, each.drop_nulls("gain")).partition_by("group")[:_MOST_TOLD]
    failed = each["gain"].null_count()
    lost = f"No result came of {failed:,} of {count(each.height, 'attempt')}, so a larger gain may be missed."
    views = {rows["group"][0] or "": _columns(study, rows) for rows in groups if _top(rows)["gain"] > 0}
    return Answer(
        "What could a large company gain by changing its bids?",
        sentences([*(text for rows in groups for text in _told(study, rows)), lost * bool(failed)]),
        headlines=_headlines(groups[0]) if groups else (),
        opening=opening("The most that one company gains", views, "Of"),
        caution=CAVEAT,
    )


def _top(rows: pl.DataFrame) -> dict[str, Any]:
    return rows.sort("gain", descending=True, maintain_order=True).row(0, named=True)


def _headlines(rows: pl.DataFrame) -> list[Headline]:
    top = _top(rows)
    if top["gain"] <= 0:
        return [Headline("Largest gain", "None", f"in {count(rows.height, 'attempt')}")]
    return [
        Headline("Largest gain found", euros(top["gain"]), f"for {top['owner']}, under {top['name']}"),
        Headline("Price", amount(top["buyer_price_change"], PRICE, signed=True), "in what buyers then pay"),
        Headline("Welfare", euros(top["welfare_change"], signed=True), "then, at true costs"),
    ]


def _columns(study: Study, rows: pl.DataFrame) -> Figure:
    """By kind of strategy, with a column for each design."""
    means = _by_kind(rows)
    kinds, names = (means[name].unique(maintain_order=True)[:MAX_VARIANTS] for name in ("kind", "name"))
    divisor, unit = money_unit(largest(means["gain"]))
    gains = {(kind, name): gain / divisor for kind, name, gain in means["kind", "name", "gain"].rows()}
    series = {name: [gains.get((kind, name), 0.0) for kind in kinds] for name in names}
    ticks = [figures.label(capital(_KINDS.get(kind, kind))).replace(" ", "<br>", 1) for kind in kinds]
    return figures.columns(ticks, series, figures.axis(type="category"), f"{unit} a {study.day}")


def _labelled(study: Study, rows: pl.DataFrame) -> pl.DataFrame:
    """With each variant's `group`, and its `name` within that."""
    names = [study.describe(labels, without=["case", "group"]) for labels in study.labels]
    variants = study.variants.select("variant", "group", name=pl.Series(names, dtype=pl.String))
    return rows.join(variants, on="variant", maintain_order="left")


def _by_kind(rows: pl.DataFrame) -> pl.DataFrame:
    """By kind of strategy and variant: the largest gain of a day, as a mean over the days that all have."""
    days = rows.group_by("kind", "variant", "name", "session", maintain_order=True).agg(
        col("gain").max().clip(0)
    )
    shared = days.filter(pl.len().over("kind", "session") == col("variant").n_unique().over("kind"))
    return shared.group_by("kind", "variant", "name", maintain_order=True).agg(pl.mean("gain"), days=pl.len())


def _told(study: Study, rows: pl.DataFrame) -> list[str]:
    top = _top(rows)
    within = f" in {top['group']}" * (top["group"] is not None)
    if top["gain"] <= 0:
        return [f"No company{within} gains by any strategy that was tried."]
    when = f" on {top['session']}" * (rows["session"].n_unique() > 1)
    how = (
        f"by {_KINDS[top['kind']]} ({top['strategy']})"
        if top["kind"] in _KINDS
        else f"with {top['strategy']}"
    )
    texts = [
        f"The largest gain found{within} is {euros(top['gain'])}, for {top['owner']} {how} under "
        f"{top['name']}{when}. Welfare then changes by {euros(top['welfare_change'], signed=True)}."
        + " That bid breaks an entry rule, so an exchange could refuse it."
        * top["breaks_entry_rule"]
    ]
    owners = rows.group_by("owner").agg(pl.max("gain")).filter(col("gain") > 0).sort(-col("gain"), "owner")
    if (tried := rows["owner"].n_unique()) > 1:
        others = [f"{owner} ({euros(gain)})" for owner, gain in owners.rows()[1:]]
        texts.append(
            f"Of the {tried:,} companies tried, {listed(others, 3, 'and')} could gain too."
            if others
            else f"Of the {tried:,} companies tried, no other could gain."
        )
    if rows["variant"].n_unique() > 1:
        kinds = _by_kind(rows).sort("gain", maintain_order=True).group_by("kind", maintain_order=True)
        ends = kinds.agg(
            pl.first("gain", "name"), most=pl.last("gain"), worst=pl.last("name"), days=pl.first("days")
        )
        for kind, least, safest, most, worst, days in (
            ends.sort(col("gain") - col("most")).head(1).iter_rows()
        ):
            average = f" on an average {study.day}" * (days > 1)
            texts.append(
                f"The rules matter most to {_KINDS.get(kind, kind)}{within}: its best gain{average} is "
                f"{euros(most)} under {worst}, and {euros(least)} under {safest}."
                if most - least >= 0.5
                else f"No strategy's best gain{within} depends on the rules compared."
            )
    return texts


def section(study: Study) -> Section:
    return Section("Market power", [*_deviations(study), _concentration(study)])


def _deviations(study: Study) -> list[Table | Chart | str]:
    if not study.sweep.manifest.deviations:
        return []
    each, found = (_labelled(study, study.once(work)) for work in (tries, best))
    names = each["name"].unique(maintain_order=True).to_list()[:MAX_VARIANTS]
    by_kind: list[list[str]] = []
    for rows in each.drop_nulls("gain").partition_by("group"):
        by_kind += [[rows["group"][0]]] * (rows["group"][0] is not None)
        for kind in _by_kind(rows).partition_by("kind"):
            gains = dict(kind["name", "gain"].rows())
            by_kind.append([kind["kind"][0], number(kind["days"][0]), *(number(gains.get(n)) for n in names)])
    views: dict[tuple[str, ...], list[Figure]] = {
        (rows["group"][0] or "all runs",): [_bars(study, rows, names)] for rows in found.partition_by("group")
    }
    cells = [
        [
            *(row[name] for name in ("session", "name", "owner")),
            (row["strategy"] or NONE) + ", against an entry rule" * bool(row["breaks_entry_rule"]),
            number(row["gain"]),
            number(row["surplus_before"]),
            number(row["buyer_price_change"], 2, signed=True),
            number(row["welfare_change"], signed=True),
            *(number(row[name]) for name in ("tried", "failed")),
        ]
        for row in found.sort(-col("gain"), nulls_last=True, maintain_order=True)
        .head(MAX_HELD_ROWS)
        .iter_rows(named=True)
    ]
    header = [study.day.capitalize(), "Variant", "Owner", "Best strategy", "Gain, €", "Surplus before, €"]
    header += [f"Buyer price, {PRICE}", "True welfare, €", "Tried", "Failed"]
    note = "At true prices and terms. strategies.csv has every try, with the id of its run."
    return [
        CAVEAT,
        Chart(
            "deviations", "Each owner's gain from deviating", views, ("Of",), "Its best strategy of each day."
        ),
        Table(
            "Which strategy pays under which rules",
            ["Strategy", f"{study.day.capitalize()}s", *(f"{name}, €" for name in names)],
            by_kind,
            f"The most that any one owner gains, on an average {study.day}.",
        ),
        Table("Each owner's best deviation", header, cells, note, range(4), found.height, printed=False),
    ]


def _bars(study: Study, rows: pl.DataFrame, names: list[str]) -> Figure:
    days = rows["session"].n_unique()
    means = rows.group_by("owner", "name").agg(col("gain").sum() / days)
    owners = means.sort(-col("gain").round(2), "owner")["owner"].unique(maintain_order=True).head(_DRAWN)
    divisor, unit = money_unit(largest(means["gain"]))
    gains = {(owner, name): gain / divisor for owner, name, gain in means.iter_rows()}
    series = {name: [gains.get((owner, name), 0.0) for owner in owners] for name in names}
    return figures.bars(owners.to_list(), series, f"Gain, {unit} a {study.day}", stacked=False, digits=4)


def _concentration(study: Study) -> Table:
    """Of the first variant in each group: the offers are the same under every design."""
    firsts = study.good.filter(case=BASE_CASE).group_by("group").agg(pl.min("variant"))["variant"].sort()
    rows: list[list[str]] = []
    for variant in firsts[:MAX_VARIANTS]:
        own = study.rows("concentration", study.results(variant)).with_columns(
            hours=col("period_minutes") / 60
        )
        if found := summary_rows(own):
            rows += [[study.names[variant]], *found]
    return Table("Concentration and pivotal owners", SUMMARY_HEADER, rows, SUMMARY_NOTE, (0, 4))
