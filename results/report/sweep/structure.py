"""Splits and merges, judged with the cost of redispatch: what each gains, and who pays."""

import polars as pl
from polars import col

from ...day import noise
from ...day.proof import HALF_CENT
from ...sweep.analysis.arrangements import SIDES, by_day, who_pays
from ...sweep.analysis.pairs import comparisons
from ..shared import figures
from ..shared.common import largest, money_unit
from ..shared.figures import PRICE
from ..shared.page import Chart, Figure, Headline, Section, Table
from ..shared.words import amount, count, euros, gain_or_lose, number, sentences
from .answer import MOST_ROWS, Answer, opening
from .caveats import caveat, span
from .study import MAX_VARIANTS, Study

_MOST_TOLD, _MOST_ZONES = 3, 4
_SLIGHT = 1e-3  # of the change in the auction's welfare
_PRECISION = 1e-5  # EUR/MWh, of the prices
_CHANGE = col("surplus_after") - col("surplus_before")
_NAMES = {
    "network": "Congestion rent",
    "redispatch": "Redispatch, at the bids",
    "markup": "Redispatch's markup",
    "outside": "Foreign trade",
}
_CAPACITY = "split capacity"  # a curve's parameter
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


def answer(study: Study) -> Answer | None:
    """The first cases, under the first design and settings that have them. A curve is told by its ends."""
    gains, curves = study.once(_gains), study.sweep.manifest.curves
    if gains.is_empty():
        return None
    first: dict[str, int] = {}
    for variant in gains["variant"].unique(maintain_order=True):
        first.setdefault(study.labels[variant]["case"], variant)
    lines: dict[tuple[str, bool], list[str]] = {}
    for case in sorted(first, key=lambda case: curves[case]["value"] if case in curves else 0):
        lines.setdefault((curves[case]["curve"] if case in curves else case, case in curves), []).append(case)
    ends = sorted({first[cases[end]] for cases in lines.values() for end in (0, -1)})[:_MOST_TOLD]
    days = [gains.filter(variant=variant) for variant in ends]
    payers = [_payers(study, variant, named=True) for variant in ends[1:]]
    left = len(first) - len(ends)
    views = {
        name: _along(study, [first[case] for case in cases])
        if len(cases) > 1
        else _bars(study, first[cases[0]], MOST_ROWS)
        for (name, _), cases in list(lines.items())[:MAX_VARIANTS]
    }
    return Answer(
        "Do the new zones do better, once redispatch is counted, and who pays?",
        [
            _verdict(study, days[0]),
            *(_verdict(study, each, parts=False) for each in days[1:]),
            _payers(study, ends[0], named=len(ends) > 1),
        ],
        sentences(
            [*payers, f"The table who_pays has {count(left, 'more case')} of other zones." * bool(left)]
        ),
        [_headline(study, each) for each in days],
        opening("What the new zones gain and lose", views),
    )


def _name(study: Study, variant: int) -> str:
    point = study.sweep.manifest.curves.get(study.labels[variant]["case"])
    if point and point["parameter"] == _CAPACITY:
        name, case = study.short_name(variant), study.labels[variant]["case"]
        return f"{point['value']:,g} MW between the zones{f' ({name})' * (name != case)}"
    return study.short_name(variant)


def _headline(study: Study, days: pl.DataFrame) -> Headline:
    gain, variant = days["gain"].to_numpy().mean(), days["variant"][0]
    chance = ", within the noise" * bool(HALF_CENT <= abs(gain) <= (_noise(study, variant) or 0))
    note = f"of welfare a {study.day}, with redispatch{chance}"
    return Headline(f"With {_name(study, variant)}", euros(gain, signed=True), note)


def _verdict(study: Study, days: pl.DataFrame, *, parts: bool = True) -> str:
    """The gain, and then the `parts` that it is made of."""
    variant, mean = days["variant"][0], days.drop("session").mean().row(0, named=True)
    gain, text = days["gain"], f"With {_name(study, variant)}, the new zones "
    if largest(gain) < HALF_CENT + _SLIGHT * abs(mean["market"]):
        text += f"change who pays, and {'not' if largest(gain) < 1 else 'hardly'} the total."
    else:
        without = days.select(noise.without_furthest(col("gain"))).item()
        furthest = days["session"][gain.abs().arg_max() or 0]
        text += f"{gain_or_lose(mean['gain'])}{span(study, days.rename({'gain': 'change'}), '€')}."
        text += caveat(study, "€", mean["gain"], _noise(study, variant), without, furthest)
    needs = [
        f"the {which} zones need {amount(mean[f'moved_{side}'], 'MWh')} of redispatch, which costs "
        + euros(mean[f"cost_{side}"])
        for side, which in zip(SIDES, ("old", "new"), strict=True)
        if mean[f"moved_{side}"] or mean[f"cost_{side}"]
    ]
    needed = ", and ".join(needs)
    texts = [
        text,
        f"The auction's own welfare changes by {euros(mean['market'], signed=True)}, and {needed}."
        * (parts and bool(needs)),
        "No redispatch is needed." * (not needs),
        f"The cost of redispatch includes {amount(mean['unmet'], 'MWh')} that no offer can make up, at the "
        "price limits." * bool(mean["unmet"]),
        f"The assumed markup on redispatch accounts for {euros(mean['markup'], signed=True)} of the result."
        * bool(mean["markup"]),
    ]
    return " ".join(sentences(texts))


def _along(study: Study, variants: list[int]) -> Figure:
    """The gain and its two parts along a curve."""
    gains = study.once(_gains).filter(col("variant").is_in(variants))
    gains = gains.filter(pl.len().over("session") == len(variants))
    means = pl.concat(gains.filter(variant=v).select(col("gain", "market").mean()) for v in variants)
    points = [study.sweep.manifest.curves[study.labels[variant]["case"]] for variant in variants]
    series = {
        "Net gain": means["gain"],
        "Redispatch saved": means["gain"] - means["market"],
        "The auction's own welfare": means["market"],
    }
    divisor, unit = money_unit(max(map(largest, series.values())))
    traces = [
        figures.line(name, [point["value"] for point in points], y / divisor, n, 3, width=2 if n else 3.5)
        for n, (name, y) in enumerate(series.items())
    ]
    parameter = points[0]["parameter"]
    x = "Capacity between the new zones, MW" if parameter == _CAPACITY else parameter
    return figures.plot(traces, figures.axis(x), figures.axis(f"{unit} a {study.day}"), hovermode="x unified")


def _bars(study: Study, variant: int, most: int | None = None) -> Figure:
    own = _redrawn(study, variant)
    own = own.filter(col("change").abs().rank("ordinal", descending=True) <= (most or own.height))
    divisor, unit = money_unit(largest(own["change"]))
    series = {"Gain": own["change"].clip(0) / divisor, "Loss": own["change"].clip(None, 0) / divisor}
    return figures.bars(own["who"].to_list(), series, f"After less before, {unit} a {study.day}", digits=4)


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


def _payers(study: Study, variant: int, *, named: bool) -> str:
    least = HALF_CENT + _PRECISION * col("energy_after").sum()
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
            told.append(f"{row['party']} {gain_or_lose(row['change'])}{paid * known}")
        texts.append(f"In {zone['zone'][0]}, {' and '.join(told)}.")
    network = float(rows.filter(col("party").is_in(["network", "redispatch", "markup"]))["change"].sum())
    if abs(network) >= HALF_CENT:
        texts.append(
            f"The network's operators, who keep the rent and pay for redispatch, {gain_or_lose(network)}."
        )
    text = " ".join(texts) or "Nobody gains or loses."
    return f"With {_name(study, variant)}, {text[0].lower()}{text[1:]}" if named else text


def section(study: Study) -> Section:
    gains = study.once(_gains)
    means = gains.group_by("variant", maintain_order=True).agg(pl.exclude("row", "session").mean())
    views: dict[tuple[str, ...], list[Figure]] = {}
    rows: list[list[str]] = []
    for variant in means["variant"].head(MAX_VARIANTS):
        own = _redrawn(study, variant)
        views[study.names[variant],] = [_bars(study, variant)]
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
