"""The report of one cleared day."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import polars as pl

from ....clearing.market.session import Session
from ....clearing.market.warnings import ASSUMED
from ....clearing.overview import REBUILT
from ....clearing.result import Result, Summary
from ..shared.common import clipped, facts_table
from ..shared.page import Page, Part, Section, Tab, Table
from ..shared.words import count, sentences
from .blocks import blocks_chart
from .concentration import concentration_parts
from .curves import curves_chart
from .findings import alarms, findings, headlines
from .layout import dearest, period_names
from .network import network_parts
from .paradoxes import NO_PARADOXES, paradox_rows, paradox_tables, units_table
from .payments import funders, payment_parts
from .prices import day_chart, price_parts
from .progress import progress_parts
from .published import published_parts
from .snapshot import snapshot_parts
from .stores import stores_chart
from .totals import scorecard_parts, total_parts

_TROUBLE = {
    "infeasible": "This day is infeasible: no dispatch meets all its constraints.",
    "no_settlement": "The design cannot repay every loss on this day, so no side payments are made.",
    "error": "This day failed to clear.",
}


def day_page(name: str, result: Result, session: Session | None) -> Page:
    """The page. Without the session, it lacks what needs the bids."""
    summary = result.summary
    session = session and session.with_zonal_pun(summary.zonal_pun_periods)
    assumed = [text.removeprefix(ASSUMED) for text in summary.warnings if text.startswith(ASSUMED)]
    warnings = [text for text in summary.warnings if not text.startswith(ASSUMED)]
    warned = [
        Table("From the clearing", ("Warning",), [(clipped(text),) for text in warnings]),
        Table("What the importer assumed", ("Note",), [(clipped(text),) for text in assumed]),
        _screened(result.screened),
    ]
    about = [facts_table("Settings", summary.settings), facts_table("Versions", summary.versions)]
    checks = [
        Section("Warnings and assumptions", warned),
        Section("The search", progress_parts(result) if result.prices.height else []),
        Section("Settings and versions", about),
    ]
    page = Page(
        title=f"{session.date if session and session.date else name}, {summary.design} design",
        subtitle=_subtitle(session),
        synthetic=summary.synthetic,
        rebuilt=summary.rebuilt,
        source=(session and session.source) or "",
        alarms=_trouble(summary),
        marks=[*_marks(summary, session), *_warned(warnings, assumed)],
        findings=[],
        tabs=[Tab("Checks", "How far can the result be trusted?", checks)],
    )
    return _with_market(page, result, session) if result.prices.height else page


def _with_market(page: Page, result: Result, session: Session | None) -> Page:
    traded = result.prices.group_by("zone").agg((pl.col("bought") + pl.col("sold")).sum().round(3))
    zones = traded.sort(-pl.col("bought"), "zone")["zone"].to_list()
    odd, funds = (
        (paradox_rows(result, session), funders(result, session))
        if session
        else (NO_PARADOXES, pl.DataFrame())
    )
    peak = dearest(result)
    return replace(
        page,
        question="What did power cost, and who gained or lost?",
        headlines=headlines(result, session),
        alarms=[*page.alarms, *(alarms(result, session) if session else [])],
        findings=findings(result, session, odd, funds),
        opening=day_chart(result, session),
        chosen={"Zone": peak["zone"], "Period": period_names(result, session)[peak["period"]]},
        tabs=[*_tabs(result, session, zones, odd, funds), *page.tabs],
    )


def _tabs(
    result: Result, session: Session | None, zones: list[str], odd: pl.DataFrame, funds: pl.DataFrame
) -> list[Tab]:
    def of_bids(title: str, parts: Callable[[Session], Sequence[Part | None]]) -> Section:
        return Section(title, parts(session) if session else [])

    prices = Section("Prices", price_parts(result, session, zones))
    curves = of_bids("Supply and demand", lambda day: [curves_chart(day, result, zones)])
    published = of_bids("Published", lambda day: published_parts(result, day, zones))
    power = of_bids("Market power", lambda day: concentration_parts(result, day))
    network = [
        of_bids("In one period", lambda day: snapshot_parts(result, day)),
        Section("Over the day", network_parts(result, session, zones)),
    ]
    money = [
        Section("Totals", total_parts(result, session)),
        of_bids("Payments", lambda day: payment_parts(result, day, funds)),
        Section("Losses and lost opportunity", scorecard_parts(result)),
    ]
    orders = [
        Section("Losers and those left out", paradox_tables(odd)),
        of_bids("Blocks", lambda day: [blocks_chart(result, day)]),
        of_bids("Units", lambda day: [units_table(result, day)]),
        Section("Stores", [stores_chart(result, session)]),
    ]
    return [
        Tab("Prices", "What did power cost, where and when?", [prices]),
        Tab("Network", "Where did power flow, and what held it back?", network),
        Tab("Curves", "Where did supply meet demand?", [curves]),
        Tab("Match", "Do the prices match those of the exchange?", [published]),
        Tab("Money", "Who paid, and who was paid?", money),
        Tab("Orders", "What became of the blocks, units and stores?", orders),
        Tab("Market power", "Who could have moved the price?", [power]),
    ]


def _warned(warnings: list[str], assumed: list[str]) -> list[str]:
    rest = sentences(
        [
            count(len(warnings) - 1, "more warning") * (len(warnings) > 1),
            f"{count(len(assumed), 'assumption')} made on import" * bool(assumed),
        ]
    )
    shown = [f"Warning: {clipped(text, 200)}" for text in warnings[:1]]
    return shown + [f"See Checks for {' and '.join(rest)}."] * bool(rest)


def _subtitle(session: Session | None) -> str:
    text = "One day of the day-ahead power auction, cleared by clearrun"
    return f"{text}: {session.counts()}." if session else f"{text}."


def _trouble(summary: Summary) -> list[str]:
    failed = "This result failed its audit: do not rely on it. See Checks." * (summary.audit == "failed")
    return sentences([_TROUBLE.get(summary.status), summary.error, failed])


def _marks(summary: Summary, session: Session | None) -> list[str]:
    source = clipped((session and session.source) or "", 200).rstrip(".")
    return sentences(
        [
            "Synthetic data: these orders were generated, and are no real market's." * summary.synthetic,
            REBUILT * summary.rebuilt,
            f"Source: {source}." * bool(source),
            "The time limit was reached: this is the best result found until then."
            * (summary.status == "time_limit"),
            "The result's copy of its session is missing, so bids are not shown." * (session is None),
        ]
    )


def _screened(screened: pl.DataFrame) -> Table:
    rows = [
        (row["id"], row["rule"], row["finding"], "dropped" if row["dropped"] else "kept")
        for row in screened.iter_rows(named=True)
    ]
    return Table("Screened orders", ("Id", "Rule", "Finding", "Outcome"), rows, text_columns=range(4))
