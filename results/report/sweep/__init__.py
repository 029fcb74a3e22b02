"""The report of a sweep."""

import polars as pl

from clearrun.results.report.shared.common import (
    RENT_NOTE,
    clipped,
    congestion_figures,
    facts_table,
    line_totals,
)
from clearrun.results.report.shared.figures import PRICE
from clearrun.results.report.shared.page import MAX_TABLE_ROWS, Chart, Figure, Part, Section, Table, render
from clearrun.results.report.shared.words import count, euros, number, sentences
from clearrun.results.report.sweep import differences, paper, prices, timing, uplifts
from clearrun.results.report.sweep.paired import Comparison, comparisons
from clearrun.results.report.sweep.study import Study, streamed
from clearrun.results.sweep.tables import Sweep

_MAX_FINDINGS = 3  # of comparisons of one kind
_CASE_NOTE = "Welfare counts a case's added or removed bids at their own prices, often the price cap."


def sweep_page(sweep: Sweep) -> str:
    study = Study(sweep)
    designs, all_designs = comparisons(study, cases=False)
    cases, all_cases = comparisons(study, cases=True)
    by_design = any(comparison.compared == "design" for comparison in designs)
    sections = [
        Section(
            "Design against design" if by_design else "Setting against setting",
            differences.parts(study, designs, all_designs, "design") if designs else [],
        ),
        Section(
            "What-if cases",
            [_CASE_NOTE, *differences.parts(study, cases, all_cases, "case")] if cases else [],
        ),
        prices.section(study),
        uplifts.section(study),
        Section("Network", [_congestion(study)]),
        Section("The paper's tables", paper.parts(study)),
        Section("Failures and warnings", [_failures(study), _warnings(study)]),
        Section("Settings and versions", _about(sweep)),
    ]
    # A sweep over sizes is about time, so that comes first.
    sections.insert(0 if timing.size_keys(study) else 5, timing.section(study))
    return render(
        title=sweep.manifest.name,
        subtitle=_subtitle(study),
        synthetic=bool(study.runs["synthetic"].any()),
        marks=_marks(study),
        findings=_findings(study, designs, cases),
        sections=sections,
    )


def _subtitle(study: Study) -> str:
    runs = study.runs
    text = f"A clearrun sweep: {count(runs.height, 'run')} of {count(runs['session'].n_unique(), study.day)}"
    dates = runs["date"].drop_nulls().unique().sort()
    if study.dated:
        text += f", from {dates[0]} to {dates[-1]}" if len(dates) > 1 else f", {dates[0]}"
    if study.variants.height > 1:
        text += f", in {study.variants.height:,} variants (combinations of design, case and settings)"
    return f"{text}."


def _marks(study: Study) -> list[str]:
    manifest, runs = study.sweep.manifest, study.runs
    synthetic = runs["synthetic"].drop_nulls()
    whose = "these orders" if synthetic.all() else "some of these sessions"
    sources = runs.filter(~runs["synthetic"])["source"].drop_nulls().unique(maintain_order=True).to_list()
    failed, stopped = runs.height - study.good.height, study.good["timed_out"].sum()
    return sentences(
        [
            f"Synthetic data: {whose} were generated, and are no real market's." * bool(synthetic.any()),
            f"Source: {clipped(' / '.join(sources))}." * bool(sources),
            f"Unfinished: {runs.height:,} of {count(manifest.planned, 'run')} done. Run the same sweep again "
            "to finish it." * (runs.height < manifest.planned),
            f"{failed:,} of {count(runs.height, 'run')} failed. The market figures leave failed runs out; "
            "the reasons are under Failures and warnings." * bool(failed),
            f"{count(int(stopped), 'run')} stopped at the time limit with a valid result, which may not be "
            "the best. The figures include such runs." * bool(stopped),
        ]
    )


def _findings(study: Study, designs: list[Comparison], cases: list[Comparison]) -> list[str]:
    """Each varied thing is told once, with all the others at their first values."""
    contexts = {each.compared: each.context for each in reversed([*designs, *cases])}
    told = [
        each
        for kind in (designs, cases)
        for each in [each for each in kind if each.context == contexts[each.compared]][:_MAX_FINDINGS]
    ]
    untold = len(designs) + len(cases) > len(told)
    compared = [differences.finding(study, comparison) for comparison in told]
    reading = sentences(
        [
            "A ± gives the 95 % interval." * any("±" in text for text in compared),
            "Bids are assumed unchanged: in practice, participants would adapt them.",
            _CASE_NOTE * bool(cases),
            "More comparisons follow below." * untold,
        ]
    )
    return sentences(
        [
            _levels(study),
            *compared,
            " ".join(reading) if told else None,
            prices.finding(study),
            uplifts.finding(study),
            timing.finding(study),
            timing.size_finding(study),
        ]
    )


def _levels(study: Study) -> str:
    if not study.shown:
        return "No run has a good result." if study.runs.height else "No run has ended yet."
    runs = study.results(study.shown[0])
    price, welfare = runs.select(pl.col("buyer_price", "welfare_at_declared_cost").mean()).row(0)
    paid = "nothing is bought" if price is None else f"buyers pay {number(price, 2)} {PRICE}"
    return (
        f"Under {study.phrase(study.shown[0])}, {paid}, and welfare at declared cost is {euros(welfare)}"
        f"{f', on an average {study.day}' * (runs.height > 1)}."
    )


def _congestion(study: Study) -> Chart:
    lines = streamed(
        study.rows("flows", study.results(*study.shown)).group_by("variant", "id").agg(line_totals())
    )
    views: dict[tuple[str, ...], list[Figure]] = {
        (study.names[variant],): panels
        for variant in study.shown
        if (panels := congestion_figures(lines.filter(variant=variant)))
    }
    return Chart(
        "congestion", "The most congested lines", views, ("Variant",), f"Over all {study.day}s. {RENT_NOTE}"
    )


def _failures(study: Study) -> Table | str:
    failed = study.runs.filter(~pl.col("good"))
    if failed.is_empty():
        return "No run failed: every result is settled, and passed its audit." * bool(study.runs.height)
    rows = [
        (
            run["session"],
            study.names[run["variant"]],
            "failed its audit"
            if run["audit"] == "failed"
            else (run["failure"] or run["status"]).replace("_", " "),
            clipped(run["error"] or run["warnings"] or ""),
        )
        for run in failed.head(MAX_TABLE_ROWS).iter_rows(named=True)
    ]
    header = ("Session", "Variant", "Outcome", "Reason")
    return Table("Failed runs", header, rows, "runs.csv has each in full.", range(4), failed.height)


def _warnings(study: Study) -> Table:
    """Warnings that differ only in their numbers count as one."""
    lines = study.good.select("run", "session", text=pl.col("warnings").str.split("\n")).explode("text")
    kinds = (
        lines.filter(pl.col("text") != "")
        .group_by(kind=pl.col("text").str.replace_all(r"-?\d+([.,] ?\d+)*", "#"), maintain_order=True)
        .agg(pl.col("run").n_unique(), pl.col("session", "text").first())
        .sort("run", descending=True, maintain_order=True)
    )
    rows = [(number(runs), session, clipped(text)) for _, runs, session, text in kinds.head(50).iter_rows()]
    header = ("Runs", "First session", "Its warning")
    return Table("Warnings", header, rows, text_columns=(1, 2), total_rows=kinds.height)


def _about(sweep: Sweep) -> list[Part]:
    manifest = sweep.manifest
    record = {"started": manifest.started, "selection": manifest.selection, **manifest.versions}
    return [
        facts_table("Scenario", manifest.scenario, "A setting that is not listed has its default."),
        facts_table("Versions", record, "manifest.json also holds a hash of each input file."),
    ]
