"""A sweep's uplifts: how large, who pays, and the paradoxical orders behind them."""

import polars as pl

from .....clearing.designs import find_design
from .... import upgrade
from ....sweep.analysis.variants import streamed
from ...shared import figures
from ...shared.common import largest, payer_figures
from ...shared.figures import PRICE
from ...shared.page import Chart, Figure, Section, one_figure
from ...shared.words import count, euros, figure
from ..study import Study

_PARADOXES = {
    "Accepted at a loss": pl.col("pab") + pl.col("pamic"),
    "Switched off for a loss": pl.col("removed"),
    "Rejected, though they would gain": pl.col("prb") + pl.col("prmic"),
}


def settling(runs: pl.DataFrame) -> pl.DataFrame:
    """The runs of the designs that can make side payments."""
    paying = [name for name in runs["design"].unique() if find_design(name).pays]
    return runs.filter(pl.col("design").is_in(paying), pl.col("max_uplift").is_not_null())


def finding(study: Study) -> str | None:
    """Of every run whose design can make side payments."""
    runs = settling(study.good)
    if runs.is_empty():
        return None
    designs = runs["design"].unique(maintain_order=True)
    whose = f"the {designs[0]} design" if len(designs) == 1 else "the designs that can make them"
    paying = runs.filter(pl.col("side_payments") >= 0.005)
    if paying.is_empty():
        return "No side payment was made in any run with a result."
    most, steepest = (
        paying.row(paying[n].arg_max() or 0, named=True) for n in ("side_payments", "max_uplift")
    )
    xi = f"{figure(steepest['max_uplift'])} {PRICE}"
    if runs.height == 1:
        largest = f", and the largest uplift to {xi}" * bool(steepest["max_uplift"])
        paid = euros(most["side_payments"])
        return f"Under {study.phrase(most['variant'])}, side payments came to {paid}{largest}."
    first, second = (
        run["session"] + f"; {study.names[run['variant']]}" * (runs["variant"].n_unique() > 1)
        for run in (most, steepest)
    )
    return (
        f"Side payments were made in {paying.height:,} of the {count(runs.height, 'run')} of {whose}, and "
        f"reached {euros(most['side_payments'])} ({first})."
    ) + f" The largest uplift was {xi} ({second})." * bool(steepest["max_uplift"])


def section(study: Study) -> Section:
    runs = study.results(*study.shown)
    if runs.is_empty():
        return Section("Uplifts", [])
    paying = settling(runs)
    xi = study.by_session(paying, "max_uplift", f"Largest uplift (xi), {PRICE}", digits=6)
    note = f"The most that any order or TSO contributes per MWh. {study.timeline.note}"
    return Section(
        "Uplifts",
        [
            one_figure("xi", f"The largest uplift by {study.day}", xi, note)
            if largest(paying["max_uplift"])
            else None,
            _payers(study, paying),
            _paradoxes(study, runs),
        ],
    )


def _payers(study: Study, runs: pl.DataFrame) -> Chart:
    money = pl.col("contributed", "compensated").sum()
    uplifts, settled = (
        streamed(study.rows(table, runs).group_by("variant", "zone", "kind").agg(money))
        for table in ("uplifts", upgrade.table_for("settlement", study.sweep.scan))
    )
    totals = pl.concat(
        [settled.drop_nulls("zone").filter(pl.col("kind") != "tso"), uplifts.filter(kind="tso")]
    )
    views: dict[tuple[str, ...], list[Figure]] = {
        (study.names[variant],): panels
        for variant in study.shown
        if (panels := payer_figures(totals.filter(variant=variant)))
    }
    note = (
        f"Totals over all {study.day}s, by zone and kind of order. A TSO's share stands in the sending zone. "
        "A levy is not shown."
    )
    return Chart("payers", "Who pays and who is paid, by zone", views, ("Variant",), note)


def _paradoxes(study: Study, runs: pl.DataFrame) -> Chart | str:
    title, unit = "Paradoxical orders", f"Orders a {study.day}"
    designs = runs["design"].unique(maintain_order=True)
    fates = "; ".join(f"{find_design(name).words.at_a_loss} under {name}" for name in designs)
    note = f"Blocks, flexible orders and units, judged at the clearing prices. An order at a loss is {fates}."
    means = [counted.mean().alias(name) for name, counted in _PARADOXES.items()]
    by_variant = runs.group_by("variant").agg(means).sort("variant")
    if not by_variant.select(_PARADOXES.keys()).fill_null(0).to_numpy().any():
        return (
            f"No order was paradoxically accepted or rejected{' in these variants' * bool(study.shown_note)}."
        )
    if not study.dated or runs["date"].dt.truncate("1mo").n_unique() == 1:
        names = [study.names[variant] for variant in by_variant["variant"]]
        bars = figures.bars(names, {name: by_variant[name] for name in _PARADOXES}, unit, stacked=False)
        return one_figure("paradoxes", title, bars, note)
    months = (
        runs.group_by("variant", month=pl.col("date").dt.truncate("1mo")).agg(means).sort("variant", "month")
    )
    views: dict[tuple[str, ...], list[Figure]] = {
        (study.names[variant],): [
            figures.columns(
                rows["month"].dt.strftime("%b %Y").to_list(),
                {name: rows[name] for name in _PARADOXES},
                figures.axis("Month", type="category"),
                unit,
            )
        ]
        for (variant,), rows in months.partition_by("variant", as_dict=True).items()
    }
    return Chart("paradoxes", f"{title} by month", views, ("Variant",), note)
