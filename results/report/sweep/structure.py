"""Splits and merges, judged with the cost of redispatch: what each gains, and who pays."""

import polars as pl
from polars import col

from ...day import noise
from ...sweep.analysis.arrangements import SIDES, by_day, who_pays
from ...sweep.analysis.interval import interval
from ...sweep.analysis.pairs import comparisons
from ..shared import figures
from ..shared.common import largest, money_unit
from ..shared.figures import PRICE
from ..shared.page import Chart, Figure, Section, Table
from ..shared.words import amount, count, euros, number, sentences
from .caveats import caveat
from .study import MAX_VARIANTS, Study

_MOST_TOLD, _MOST_ZONES = 3, 4
_CENT = 0.005
_SLIGHT = 1e-3  # of the change in the auction's welfare
_PRECISION = 1e-5  # EUR/MWh, of the prices
_CHANGE = col("surplus_after") - col("surplus_before")
_NAMES = {
    "network": "Congestion rent",
    "redispatch": "Redispatch, at the bids",
    "markup": "Redispatch's markup",
    "outside": "Foreign trade",
}
_OTHERS = "other zones"
_NOTE = (
    "Before is the zones as they were, and after as the case draws them, both with the case's other changes. "
    "Redispatch is the cheapest change of hourly sales, at their bids, that fits a result to the smaller "
    "zones' network. The grid inside those zones is not seen."
)


def _gains(study: Study) -> pl.DataFrame:
    """By variant and day: the `gain`, the `market`'s part of it, and each side's redispatch."""
    of = {party: col("party") == party for party in ("redispatch", "markup", "unmet")}
    paid = of["redispatch"] | of["markup"]
    return (
        study.once(by_day)
        .group_by("variant", "row", "session", maintain_order=True)
        .agg(
            *(-col(f"surplus_{side}").filter(paid).sum().alias(f"cost_{side}") for side in SIDES),
            *(col(f"energy_{side}").filter(of["redispatch"]).sum().alias(f"moved_{side}") for side in SIDES),
            unmet=(col("energy_before") + col("energy_after")).filter(of["unmet"]).sum(),
            market=_CHANGE.filter(~paid).sum(),
            markup=_CHANGE.filter(of["markup"]).sum(),
            gain=_CHANGE.sum(),
        )
    )


def findings(study: Study) -> list[str]:
    """The first cases, under the first design and settings that have them. A curve is told by its ends."""
    gains, curves = study.once(_gains), study.sweep.manifest.curves
    first: dict[str, int] = {}
    for variant in gains["variant"].unique(maintain_order=True):
        first.setdefault(study.labels[variant]["case"], variant)
    lines: dict[tuple[str, bool], list[str]] = {}
    for case in sorted(first, key=lambda case: curves[case]["value"] if case in curves else 0):
        lines.setdefault((curves[case]["curve"] if case in curves else case, case in curves), []).append(case)
    ends = sorted({first[cases[end]] for cases in lines.values() for end in (0, -1)})
    texts = [
        f"{_verdict(study, gains.filter(variant=variant))} {_payers(study, variant)}"
        for variant in ends[:_MOST_TOLD]
    ]
    more = len(first) - len(texts)
    return sentences(
        [*texts, f"The table who_pays has {count(more, 'more case')} of other zones." * bool(more)]
    )


def _verdict(study: Study, days: pl.DataFrame) -> str:
    variant, mean = days["variant"][0], days.drop("session").mean().row(0, named=True)
    average = f", on an average of {count(days.height, study.day)}" * (days.height > 1)
    needs = [
        f"the {which} zones need {amount(mean[f'moved_{side}'], 'MWh')} of redispatch, which costs "
        + euros(mean[f"cost_{side}"])
        for side, which in zip(SIDES, ("old", "new"), strict=True)
        if mean[f"moved_{side}"] or mean[f"cost_{side}"]
    ]
    needed = ", and ".join(needs) or "no redispatch is needed"
    labels = study.labels[variant]
    text = (
        f"With the zones of {labels['case']} ({study.describe(labels, without=['case'])}){average}, the "
        f"auction's welfare changes by {euros(mean['market'], signed=True)}, and {needed}."
    )
    if mean["unmet"]:
        text += (
            f" That cost includes {amount(mean['unmet'], 'MWh')} that hourly sales cannot make up, at the "
            "price limits."
        )
    if not needs:
        return text
    gain = days["gain"]
    if largest(gain) < _CENT + _SLIGHT * abs(mean["market"]):
        how = "not" if largest(gain) < 1 else "hardly"
        return f"{text} So the new zones change who pays, and {how} the total."
    text += f" With that cost counted, the new zones {'gain' if mean['gain'] > 0 else 'lose'} "
    text += euros(abs(mean["gain"]))
    if days.height > 1:
        ends = interval(gain.to_numpy())
        span = f"95 % interval {' to '.join(euros(end, signed=True) for end in ends)}; " if ends else ""
        text += f" ({span}a gain on {(gain > _CENT).sum():,}, a loss on {(gain < -_CENT).sum():,})"
    if mean["markup"]:
        text += f", where the assumed redispatch_markup accounts for {euros(mean['markup'], signed=True)}"
    without = days.select(noise.without_furthest(col("gain"))).item()
    furthest = days["session"][gain.abs().arg_max() or 0]
    return f"{text}.{caveat(study, '€', mean['gain'], _noise(study, variant), without, furthest)}"


def _noise(study: Study, variant: int) -> float | None:
    """What the searches leave open. The base case's stands for that of the zones as they were."""
    for each in study.once(comparisons):
        if (each.variant, each.compared) == (variant, "case") and each.runs.height:
            return float(noise.stakes(each.runs, each.baselines, blocks=False)["search"].to_numpy().mean())
    return None


def _redrawn(study: Study, variant: int) -> pl.DataFrame:
    """The variant's rows of `who_pays`, with the zones that stay as one."""
    origins = study.rows("origins", study.results(variant)).select("zone", "origin").unique().collect()
    redrawn = col("zone").is_in([*origins["zone"], *origins["origin"]])
    rows = study.once(who_pays).filter(col("party") != "unmet", variant=variant)
    others = rows.filter(~redrawn).group_by("party", maintain_order=True)
    sums = others.agg(col("^(energy|surplus)_.*$", "change").sum()).sort("party")
    parts = (rows.filter(redrawn), sums.with_columns(zone=pl.lit(_OTHERS)))
    who = col("party").replace_strict(
        _NAMES, default=pl.format("{} in {}", col("party").str.to_titlecase(), "zone")
    )
    table = pl.concat([*parts, rows.filter(col("zone").is_null())], how="diagonal")
    return table.with_columns(who=who)


def _payers(study: Study, variant: int) -> str:
    def moves(change: float) -> str:
        return f"{'gain' if change > 0 else 'lose'} {euros(abs(change))}"

    least = _CENT + _PRECISION * col("energy_after").sum()
    rows, texts = _redrawn(study, variant).filter(col("change").abs() >= least), []
    bidders = rows.filter(col("party").is_in(["buyers", "sellers"])).partition_by("zone")
    for zone in sorted(bidders, key=lambda zone: (zone["zone"][0] == _OTHERS, -largest(zone["change"])))[
        :_MOST_ZONES
    ]:
        told = []
        for row in zone.iter_rows(named=True):
            prices = [row[f"price_{side}"] for side in SIDES]
            known = row["party"] == "buyers" and None not in prices
            paid = f" (they pay {number(prices[1], 2)} {PRICE}, against {number(prices[0], 2)})"
            told.append(f"{row['party']} {moves(row['change'])}{paid * known}")
        texts.append(f"In {zone['zone'][0]}, {' and '.join(told)}.")
    network = float(rows.filter(col("party").is_in(["network", "redispatch", "markup"]))["change"].sum())
    if abs(network) >= _CENT:
        texts.append(f"The network's operators, who keep the rent and pay for redispatch, {moves(network)}.")
    return " ".join(texts) or "Nobody gains or loses."


def section(study: Study) -> Section:
    gains = study.once(_gains)
    means = gains.group_by("variant", maintain_order=True).agg(pl.exclude("row", "session").mean())
    views: dict[tuple[str, ...], list[Figure]] = {}
    rows: list[list[str]] = []
    for variant in means["variant"].head(MAX_VARIANTS):
        own = _redrawn(study, variant)
        divisor, unit = money_unit(largest(own["change"]))
        series = {"Gain": own["change"].clip(0) / divisor, "Loss": own["change"].clip(None, 0) / divisor}
        views[study.names[variant],] = [
            figures.bars(own["who"].to_list(), series, f"After less before, {unit} a {study.day}", digits=4)
        ]
        rows.append([study.names[variant]])
        rows += [
            [
                row["who"],
                *(number(row[f"price_{side}"], 2) for side in SIDES),
                *(number(row[f"surplus_{side}"]) for side in SIDES),
                number(row["change"], signed=True),
            ]
            for row in own.iter_rows(named=True)
        ]
    totals = {
        "market": "Change in the auction's welfare, €",
        **{f"moved_{side}": f"Redispatch {side}, MWh" for side in SIDES},
        **{f"cost_{side}": f"Its cost {side}, €" for side in SIDES},
        "gain": "Gain with redispatch, €",
    }
    summed = [
        [study.names[row["variant"]], *(number(row[name]) for name in totals)]
        for row in means.iter_rows(named=True)
    ]
    header = [
        "Who",
        *(f"Price {s}, {PRICE}" for s in SIDES),
        *(f"Surplus {s}, €" for s in SIDES),
        "Change, €",
    ]
    mean = f"Means of a {study.day}."
    return Section(
        "Splits and merges",
        [
            Table("The new zones against the old", ["Variant", *totals.values()], summed, f"{mean} {_NOTE}"),
            Chart("who-pays", "Who pays for the new zones", views, ("Variant",), mean),
            Table("Who pays under each arrangement", header, rows, mean),
        ],
    )
