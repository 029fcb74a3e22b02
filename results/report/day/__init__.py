"""The report of one cleared day."""

import polars as pl

from ....clearing.market.session import Session
from ....clearing.market.warnings import ASSUMED
from ....clearing.overview import REBUILT
from ....clearing.result import Result, Summary
from ..shared.common import clipped, facts_table
from ..shared.page import Page, Section, Tab, Table
from ..shared.words import count, sentences
from .blocks import block_parts
from .concentration import concentration_parts
from .curves import curves_chart
from .findings import alarms, findings
from .network import network_parts
from .payments import payment_parts
from .prices import price_charts
from .progress import progress_parts
from .stores import stores_chart
from .totals import scorecard_parts, total_parts

_WARNINGS_ON_TOP = 3
_TROUBLE = {
    "time_limit": "The time limit was reached: this is the best result found until then.",
    "infeasible": "This day is infeasible: no dispatch meets all its constraints.",
    "no_settlement": "No balanced settlement exists: these are the pure results, with no uplifts.",
    "error": "This day failed to clear.",
}


def day_page(name: str, result: Result, session: Session | None) -> Page:
    """The page. Without the session, it lacks what needs the bids."""
    summary, cleared = result.summary, not result.prices.is_empty()
    session = session and session.with_zonal_pun(summary.zonal_pun_periods)
    assumed = [text.removeprefix(ASSUMED) for text in summary.warnings if text.startswith(ASSUMED)]
    warnings = [text for text in summary.warnings if not text.startswith(ASSUMED)]
    warned = [
        Table("From the clearing", ("Warning",), [(clipped(text),) for text in warnings]),
        Table("What the importer assumed", ("Note",), [(clipped(text),) for text in assumed]),
        _screened(result.screened),
    ]
    about = [
        facts_table("Settings", summary.settings),
        facts_table("Versions", summary.versions),
    ]
    return Page(
        title=str(session.date) if session and session.date else name,
        subtitle=_subtitle(summary, session),
        synthetic=summary.synthetic,
        rebuilt=summary.rebuilt,
        source=(session and session.source) or "",
        marks=[*_marks(summary, session), *_warned(warnings, assumed)],
        alarms=alarms(result, session) if cleared and session else [],
        findings=findings(result, session) if cleared else [],
        tabs=[
            Tab(section.title, section.title, [section])
            for section in (
                *(_market(result, session) if cleared else []),
                Section("Warnings", warned),
                Section("Settings and versions", about),
            )
        ],
    )


def _market(result: Result, session: Session | None) -> list[Section]:
    traded = result.prices.group_by("zone").agg((pl.col("bought") + pl.col("sold")).sum().round(3))
    zones = traded.sort(-pl.col("bought"), "zone")["zone"].to_list()
    curves = curves_chart(session, result, zones) if session else None
    return [
        Section("Prices", [*price_charts(result, session, zones), curves]),
        Section("Totals", total_parts(result, session)),
        Section("Payments", payment_parts(result, session) if session else []),
        Section("Scorecard", scorecard_parts(result)),
        Section("Blocks, units and stores", [*block_parts(result, session), stores_chart(result, session)]),
        Section("Network", network_parts(result, session, zones)),
        Section("Market power", concentration_parts(result, session) if session else []),
        Section("The search", progress_parts(result)),
    ]


def _warned(warnings: list[str], assumed: list[str]) -> list[str]:
    more = len(warnings) - _WARNINGS_ON_TOP
    rest = sentences(
        [
            count(more, "more warning") * (more > 0),
            count(len(assumed), "note") + " of the importer" if assumed else "",
        ]
    )
    shown = [f"Warning: {clipped(text, 300)}" for text in warnings[:_WARNINGS_ON_TOP]]
    return shown + [f"See Warnings for {' and '.join(rest)}."] * bool(rest)


def _subtitle(summary: Summary, session: Session | None) -> str:
    text = f"One day, cleared by clearrun with the {summary.design} design."
    if session is None:
        return text
    text += f" {session.counts()}."
    return f"{text} Source: {session.source}" if session.source else text


def _marks(summary: Summary, session: Session | None) -> list[str]:
    return sentences(
        [
            "Synthetic data: these orders were generated, and are no real market's." * summary.synthetic,
            REBUILT * summary.rebuilt,
            _TROUBLE.get(summary.status),
            summary.error,
            "This result failed its audit: do not rely on it. See Warnings." * (summary.audit == "failed"),
            "The result's copy of its session is missing, so bids are not shown." * (session is None),
        ]
    )


def _screened(screened: pl.DataFrame) -> Table:
    rows = [
        (row["id"], row["rule"], row["finding"], "dropped" if row["dropped"] else "kept")
        for row in screened.iter_rows(named=True)
    ]
    return Table("Screened orders", ("Id", "Rule", "Finding", "Outcome"), rows, text_columns=range(4))
