"""The report of a sweep."""

import polars as pl

from ....clearing.overview import REBUILT
from ...day.proof import PLAIN_CONDITION
from ...sweep.analysis import TABLES
from ...sweep.analysis.variants import streamed
from ...sweep.folder import Sweep
from ..shared.common import (
    RENT_NOTE,
    clipped,
    congestion_figures,
    facts_table,
    line_totals,
)
from ..shared.page import Chart, Figure, Page, Part, Section, Tab
from ..shared.words import count, euros, sentences
from . import compared, league, paper, power, rebuilt, shortage, structure, studies
from .answer import Answer
from .brief import brief, glossary
from .market import europe, prices, uplifts
from .runs import sizes, timing, trouble
from .study import Study


def sweep_page(sweep: Sweep) -> Page:
    study = Study(sweep)
    answer = brief(study)
    designs, whatifs, same = compared.sections(study)
    network = Section("Network", [europe.chart(study), _congestion(study), *studies.constraints(study)])
    failures = Section("Failures and warnings", [trouble.failures(study), *trouble.notes(study)])
    limits = shortage.section(study)
    # Rebuilt days have no blocks, which side payments and the paper are about.
    blocks = not study.runs["rebuilt"].fill_null(False).all() or study.runs.is_empty()
    tabs = [
        Tab(limits.title, "Did supply fall short, or prices reach a limit?", [limits]),
        Tab("Designs", "How do the rules compare?", [league.section(study), designs]),
        Tab("Market power", "Who could move the price, and gain by it?", [power.section(study)]),
        Tab(
            "What if",
            "What does each change do?",
            [structure.section(study), *studies.sections(study), whatifs, rebuilt.section(study)],
        ),
        Tab("Prices", "What did power cost, where and when?", [prices.section(study)]),
        Tab("Side payments", "Who pays for orders that run at a loss?", [uplifts.section(study)] * blocks),
        Tab("Network", "Where does the grid part the prices?", [network]),
    ]
    # A sweep over sizes is about time, so that comes first.
    speed = Tab("Timing", "How long did the clearing take?", [timing.section(study)])
    tabs.insert(0 if sizes.size_keys(study) else len(tabs), speed)
    runs = [failures, Section("Every run", [trouble.every_run(study)]), same]
    tabs += [
        Tab(
            "The paper",
            "What do the paper's tables look like?",
            [Section("Tables", paper.parts(study))] * blocks,
        ),
        Tab("Runs", "What was run, and how did it end?", [*runs, Section("Settings", _about(sweep))]),
    ]
    synthetic = study.runs["synthetic"].drop_nulls()
    return Page(
        title=sweep.manifest.title or sweep.manifest.name,
        subtitle=_subtitle(study),
        synthetic=bool(synthetic.any()),
        partly_synthetic=not synthetic.all(),
        rebuilt=sweep.manifest.rebuilt,
        source=_source(study),
        alarms=shortage.alarms(study),
        marks=sentences([answer.caution, *_marks(study)]),
        terms=glossary(answer),
        question=answer.question,
        headlines=answer.headlines,
        opening=answer.opening,
        findings=answer.lead,
        folded=_folded(study, answer),
        tabs=tabs,
        runs=study.runs["run"].to_list(),
        run_command=trouble.RUN_COMMAND,
        sheets={"runs": sweep.runs}
        | {name: rows for name, table in TABLES.items() if (rows := study.once(table)).height},
    )


def _subtitle(study: Study) -> str:
    runs = study.runs
    done = count(study.sweep.manifest.done, "run")
    text = f"A clearrun sweep: {done} of {count(runs['session'].n_unique(), study.day)}"
    dates = runs["date"].drop_nulls().unique().sort()
    if study.dated:
        text += f", from {dates[0]} to {dates[-1]}" if len(dates) > 1 else f", {dates[0]}"
    if study.variants.height > 1:
        text += f", in {study.variants.height:,} variants (combinations of design, case and settings)"
    return f"{text}."


def _source(study: Study) -> str:
    sources = study.runs.filter(~pl.col("synthetic"))["source"].drop_nulls().unique(maintain_order=True)
    return clipped(" / ".join(sources), 300)


def _marks(study: Study) -> list[str]:
    manifest, runs = study.sweep.manifest, study.runs
    synthetic = runs["synthetic"].drop_nulls()
    whose = "these orders" if synthetic.all() else "some of these sessions"
    failed, stopped = manifest.failed, int(study.good["timed_out"].sum())
    assumed, warned = (trouble.kinds(study, column).height for column in ("assumptions", "warnings"))
    noted = [
        f"{count(assumed, 'assumption')} made on import" * bool(assumed),
        f"{count(warned, 'kind')} of warning" * bool(warned),
    ]
    return sentences(
        [
            f"Synthetic data: {whose} were generated, and are no real market's." * bool(synthetic.any()),
            REBUILT * manifest.rebuilt,
            f"Source: {source}." if (source := _source(study)) else "",
            f"Unfinished: {manifest.done:,} of {count(manifest.planned, 'run')} done. Run the same sweep "
            "again to finish it." * (manifest.done < manifest.planned),
            f"{failed:,} of {count(manifest.done, 'run')} failed. The market figures leave failed runs out; "
            "the reasons are under Runs." * bool(failed),
            f"The time limit cut {count(stopped, 'run')} short, with a valid result that may not be the "
            "best. The figures include such runs." * bool(stopped),
            "These sessions are of different markets, which share no zone, so each market has its own means."
            * study.found_markets,
            *manifest.warnings,
            f"Under Runs: {', and '.join(sentences(noted))}." * any(noted),
        ]
    )


def _folded(study: Study, answer: Answer) -> list[str]:
    runs = (uplifts.finding(study), _unproven(study), timing.finding(study))
    return sentences([*answer.detail, *answer.more, *compared.notes(study), *runs])


def _unproven(study: Study) -> str | None:
    runs = study.good.filter("unproven", ~pl.col("timed_out")).sort("open", descending=True)
    if runs.is_empty():
        return None
    worst = runs.row(0, named=True)
    condition = f" {PLAIN_CONDITION}" * ((worst["coupling_cost"] or 0) >= 0.005)
    return (
        f"{runs.height:,} of {count(study.runs.height, 'run')} {'is' if runs.height == 1 else 'are'} "
        f"finished, not proven. A better result could add up to {euros(worst['open'])} of welfare, on "
        f"{worst['session']} under {study.phrase(worst['variant'])}.{condition}"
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


def _about(sweep: Sweep) -> list[Part]:
    manifest = sweep.manifest
    record = {"started": manifest.started, "selection": manifest.selection, **manifest.versions}
    return [
        facts_table("Scenario", manifest.scenario, "A setting that is not listed has its default."),
        facts_table("Versions", record, "manifest.json also holds a hash of each input file."),
    ]
