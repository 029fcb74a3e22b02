"""The designs side by side: the league table, who pays and who is paid, and the trade-off."""

from collections.abc import Iterator

import polars as pl

from ....clearing.designs import find_design
from ...day.proof import PLAIN_CONDITION
from ...sweep.analysis.league import field_keys, shared_runs, standings
from ...sweep.analysis.variants import streamed
from ..shared import figures
from ..shared.common import largest, money_unit
from ..shared.figures import PRICE, Trace
from ..shared.page import Chart, Figure, Section, Table
from ..shared.words import count, figure, number, sentences
from .runs.timing import seconds_text
from .study import MAX_VARIANTS, Study

_ALL = "all runs"
_MONEY = {
    "side_payments": "Side payments",
    "make_whole": "Make-whole",
    "uncovered_losses": "Uncovered losses",
    "lost_opportunity": "Lost opportunity",
    "levy": "Levy",
}
_BUYS, _HOURLY = pl.col("side") == "buy", pl.col("kind") == "orders"
_PAYS = {
    "Buyers, by the levy": pl.col("levy"),
    "Buyers, by uplifts": pl.col("contributed").filter(_BUYS),
    "Sellers, by uplifts": pl.col("contributed").filter(_BUYS.not_().fill_null(True)),
}
_PAID = {
    "Hourly purchases": pl.col("compensated").filter(_HOURLY & _BUYS),
    "Hourly sales": pl.col("compensated").filter(_HOURLY & ~_BUYS),
    "Blocks and flexible orders": pl.col("compensated").filter(pl.col("kind").is_in(["blocks", "flexible"])),
    "Units": pl.col("compensated").filter(kind="units"),
    "Stores": pl.col("compensated").filter(kind="storage"),
}
_ORDERS = ~pl.col("kind").is_in(["network", "exchanges"])
_KEEPS = {
    "Buyers' surplus": pl.col("surplus").filter(_ORDERS & _BUYS),
    "Sellers' surplus": pl.col("surplus").filter(_ORDERS & _BUYS.not_().fill_null(True)),
    "Fixed exchanges": pl.col("surplus").filter(kind="exchanges"),
    "TSOs' rent": pl.col("surplus").filter(kind="network"),
}


def fields(study: Study) -> Iterator[tuple[str, pl.DataFrame]]:
    """Each set of rival designs: what they have in common, and their standings with a `name` each."""
    common = field_keys(study)
    for rivals in study.once(standings).partition_by("field"):
        labels = [study.labels[variant] for variant in rivals["variant"]]
        if len({own["design"] for own in labels}) > 1:
            names = pl.Series("name", [study.describe(own, without=common) for own in labels])
            own_keys = [key for key in study.keys if key not in common]
            yield study.describe(labels[0], without=own_keys) or _ALL, rivals.with_columns(names)


def _table(study: Study, every: list[tuple[str, pl.DataFrame]]) -> Table:
    runs = study.results(*(variant for _, rivals in every for variant in rivals["variant"]))
    is_open, coupled = (largest(runs[name]) >= 0.005 for name in ("open", "coupling_cost"))
    searched = any(rivals["gain_from_deviating"].count() for _, rivals in every)
    rows: list[list[str]] = []
    for context, rivals in every:
        means = "Means" if context == _ALL else f"{context}: means"
        rows.append([f"{means} over {count(rivals['days'][0], study.day)}"])
        rows += [
            [
                row["name"],
                f"{row['place']}{', tied' * (rivals.filter(place=row['place']).height > 1)}",
                number(row["welfare_at_declared_cost"]),
                *[number(row["open"])] * is_open,
                number(row["buyer_price"], 2),
                *(number(row[name]) for name in _MONEY),
                *[number(row["gain_from_deviating"])] * searched,
                *(number(row[f"paradoxically_{how}"], 1) for how in ("accepted", "rejected")),
                seconds_text(row["seconds"], bool(row["cut_short"])),
            ]
            for row in rivals.iter_rows(named=True)
        ]
    header = [
        "Design",
        "Place",
        "Welfare at declared cost, €",
        *["Gap, €"] * is_open,
        f"Buyer price, {PRICE}",
    ]
    header += [f"{name}, €" for name in _MONEY.values()] + ["Gain from deviating, €"] * searched
    header += ["Paradoxically accepted", "Paradoxically rejected", "Time, s"]
    note = [
        "Most welfare first. Designs whose welfare is equal within their gaps are tied.",
        "The gap is the most that a better result of the same design could add." * is_open,
        PLAIN_CONDITION * (is_open and coupled),
        "Make-whole is what orders lose at the final prices, and lost opportunity the profit that they and "
        "the network miss there. The levy is raised from buyers, outside the auction. An order is "
        "paradoxically accepted if it runs at a loss, and paradoxically rejected if it would have gained.",
        "The gain from deviating is the most that one owner was found to gain by other bids. The model "
        "allows it, and it is no evidence of what anyone did." * searched,
    ]
    return Table("League table", header, rows, " ".join(sentences(note)))


def section(study: Study) -> Section:
    every = list(fields(study))
    if not every:
        return Section("The league", [])
    sums = [value.sum().alias(name) for name, value in (_PAYS | _PAID | _KEEPS).items()]
    totals = streamed(study.rows("settlement", study.once(shared_runs)).group_by("variant").agg(sums))
    money: dict[tuple[str, ...], list[Figure]] = {}
    trade_offs: dict[tuple[str, ...], list[Figure]] = {}
    rows: list[list[str]] = []
    shown = [name for name in (*_PAYS, *_PAID, *_KEEPS) if largest(totals[name]) >= 0.005]
    for context, rivals in every[:MAX_VARIANTS]:
        means = rivals.join(totals, on="variant", maintain_order="left")
        means = means.with_columns(pl.col(*_PAYS, *_PAID, *_KEEPS) / pl.col("days"))
        rows += [[context]] * (context != _ALL and not means.is_empty())
        rows += [[name, *map(number, values)] for name, *values in means.select("name", *shown).iter_rows()]
        if panels := _money(study, means):
            money[context,] = panels
        if (scored := rivals.drop_nulls(["side_payments", "lost_opportunity"])).height > 1:
            trade_offs[context,] = [_trade_off(study, scored)]
    verbs = dict.fromkeys(_PAYS, "Paid by ") | dict.fromkeys(_PAID, "Paid to ")
    header = [f"{verbs[name] + name.lower() if name in verbs else name}, €" for name in shown]
    designs = [(name, find_design(name).summary) for name in study.good["design"].unique(maintain_order=True)]
    tso_note = "What TSOs give up works through the prices, and shows in their rent."
    return Section(
        "The league",
        [
            _table(study, every),
            Chart("league-payers", "Who pays and who is paid", money, ("Of",), f"Side payments. {tso_note}"),
            Chart(
                "trade-off",
                "Lost opportunity against side payments",
                trade_offs,
                ("Of",),
                "The nearer the corner, the less is paid outside the price, and the less anyone regrets it.",
            ),
            Table(
                "Who pays, who is paid, and what each side keeps",
                ["Design", *header],
                rows,
                f"Means of a {study.day}. A surplus is at true costs, after all payments.",
            ),
            Table("The designs", ("Design", "What it is"), designs, text_columns=(0, 1)),
        ],
    )


def _money(study: Study, means: pl.DataFrame) -> list[Figure]:
    most = max(largest(means[name]) for name in (*_PAYS, *_PAID))
    divisor, unit = money_unit(most)
    return [
        figures.bars(
            means["name"].to_list(),
            {name: means[name] / divisor for name in series},
            f"{title}, {unit} a {study.day}",
            digits=4,
        )
        for title, series in (("Who pays", _PAYS), ("Who is paid", _PAID))
        if any(largest(means[name]) >= 0.005 for name in series)
    ]


def _trade_off(study: Study, rivals: pl.DataFrame) -> Figure:
    (across, x_unit), (up, y_unit) = (
        money_unit(largest(rivals[n])) for n in ("side_payments", "lost_opportunity")
    )
    traces: list[Trace] = [
        figures.points(name, [round(paid / across, 4)], [lost / up], index, [name], size=14)
        | {"hovertemplate": f"{figure(paid)} € paid, {figure(lost)} € forgone", "cliponaxis": False}
        for index, (name, paid, lost) in enumerate(rivals["name", "side_payments", "lost_opportunity"].rows())
    ]
    spots: dict[tuple[float, float], list[Trace]] = {}
    for trace in traces:
        spots.setdefault((round(trace["x"][0], 2), round(trace["y"][0], 2)), []).append(trace)
    for together in spots.values():
        right = together[0]["x"][0] > largest(rivals["side_payments"]) / across / 2
        text = ", ".join(trace["name"] for trace in together)
        together[0] |= {
            "mode": "markers+text",
            "text": [text],
            "textposition": f"top {'left' if right else 'right'}",
        }
    x = figures.axis(f"Side payments, {x_unit} a {study.day}", rangemode="tozero")
    return figures.plot(
        traces, x, figures.axis(f"Lost opportunity, {y_unit} a {study.day}", rangemode="tozero"), 400
    )
