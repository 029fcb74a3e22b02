"""The report of one cleared day."""

import polars as pl

from clearrun.clearing.market.session import Session
from clearrun.clearing.result import Result, Summary
from clearrun.results.report.day import charts as day_charts
from clearrun.results.report.day.curves import curves_chart
from clearrun.results.report.shared.common import clipped, facts_table, largest
from clearrun.results.report.shared.figures import PRICE
from clearrun.results.report.shared.page import Page, Section, Table
from clearrun.results.report.shared.words import count, euros, figure, number, sentences

_TROUBLE = {
    "time_limit": "The time limit was reached: this is the best result found until then.",
    "infeasible": "This day is infeasible: no dispatch meets all its constraints.",
    "no_settlement": "No balanced settlement exists: these are the pure results, with no uplifts.",
    "error": "This day failed to clear.",
}


def day_page(name: str, result: Result, session: Session | None) -> Page:
    """The page. Without the session, it lacks what needs the bids."""
    summary = result.summary
    sections = []
    if not result.prices.is_empty():
        traded = result.prices.group_by("zone").agg((pl.col("bought") + pl.col("sold")).sum().round(3))
        zones = traded.sort(-pl.col("bought"), "zone")["zone"].to_list()
        prices = day_charts.price_charts(result, session, zones)
        curves = curves_chart(session, result, zones) if session else None
        sections = [
            Section("Prices", [*prices, curves]),
            Section("Network", day_charts.flow_charts(result, session)),
            Section("Blocks and units", day_charts.block_parts(result, session)),
            Section("Uplifts", [day_charts.uplift_chart(result, session) if session else None]),
            Section("Totals", [_totals(summary)]),
        ]
    warnings = Table("From the clearing", ("Warning",), [(clipped(text),) for text in summary.warnings])
    about = [
        facts_table("Settings", summary.settings),
        facts_table("Versions", summary.versions),
    ]
    return Page(
        title=str(session.date) if session and session.date else name,
        subtitle=_subtitle(summary, session),
        synthetic=summary.synthetic,
        source=(session and session.source) or "",
        marks=_marks(summary, session),
        findings=[] if result.prices.is_empty() else _findings(result),
        sections=[
            *sections,
            Section("Warnings", [warnings, _screened(result.screened)]),
            Section("Settings and versions", about),
        ],
    )


def _subtitle(summary: Summary, session: Session | None) -> str:
    text = f"One day, cleared by clearrun with the {summary.design} design."
    if session is None:
        return text
    nouns = {"zones": "zone", "lines": "line", "periods": "period", "orders": "hourly order"}
    nouns |= {"blocks": "block", "flexible": "flexible order", "units": "unit", "stores": "store"}
    sizes = session.sizes()
    text += f" {', '.join(count(sizes[key], noun) for key, noun in nouns.items() if sizes.get(key))}."
    return f"{text} Source: {session.source}" if session.source else text


def _marks(summary: Summary, session: Session | None) -> list[str]:
    return sentences(
        [
            "Synthetic data: these orders were generated, and are no real market's." * summary.synthetic,
            _TROUBLE.get(summary.status),
            summary.error,
            "This result failed its audit: do not rely on it. See Warnings." * (summary.audit == "failed"),
            "The result's copy of its session is missing, so bids are not shown." * (session is None),
        ]
    )


def _findings(result: Result) -> list[str]:
    summary = result.summary
    by_price = result.prices.sort("price", "zone", "period")
    low, high = (
        f"{number(row['price'], 2)} {PRICE} ({row['zone']}, period {row['period']})"
        for row in (by_price.row(0, named=True), by_price.row(-1, named=True))
    )
    flat = by_price["price"][-1] - by_price["price"][0] < 0.005
    accepted, rejected = (summary.pab or 0) + (summary.pamic or 0), (summary.prb or 0) + (summary.prmic or 0)
    short = result.prices.filter(pl.col("curtailed") > 1e-6)
    return sentences(
        [
            f"Buyers paid {number(summary.buyer_price, 2)} {PRICE} on average, and {figure(summary.volume)} "
            f"MWh were sold. Welfare at declared cost was {euros(summary.welfare_at_declared_cost)}."
            if summary.buyer_price is not None
            else "Nothing was bought.",
            f"The price was {number(by_price['price'][0], 2)} {PRICE} throughout."
            if flat
            else f"Prices ran from {low} to {high}.",
            f"{count(accepted, 'order')} ran at a loss at the clearing prices."
            if accepted
            else "No block, flexible order or unit was paradoxically accepted.",
            f"Side payments came to {euros(summary.side_payments)}, and the largest uplift to "
            f"{figure(summary.max_uplift)} {PRICE}." * ((summary.side_payments or 0) >= 0.005),
            f"The design switched off {count(summary.removed, 'order')} for a loss." * bool(summary.removed),
            f"{count(rejected, 'rejected order')} would have gained at these prices." * bool(rejected),
            f"Orders were curtailed in {count(short['zone'].n_unique(), 'zone')}, by up to "
            f"{figure(largest(short['curtailed']))} MW in a period." * (not short.is_empty()),
            f"Clearing took {figure(summary.seconds)} s"
            + (", and the result passed its audit." if summary.audit == "passed" else "."),
            f"It gave {count(len(summary.warnings), 'warning')}; see below." * bool(summary.warnings),
        ]
    )


def _totals(summary: Summary) -> Table:
    money = {
        "Welfare at declared cost": summary.welfare_at_declared_cost,
        "Welfare": summary.welfare,
        "Optimality gap": summary.gap,
        "Buyers' payments": summary.payments,
        "Sellers' revenue": summary.revenue,
        "Congestion rent": summary.congestion_rent,
        "Side payments": summary.side_payments,
        "TSOs' contribution": summary.tso_contribution,
    }
    rows = [(name, number(value, 2), "€") for name, value in money.items() if value is not None]
    rows += [(f"Step: {step}", number(seconds, 2), "s") for step, seconds in summary.step_seconds.items()]
    return Table("Money and time", ("", "Value", "Unit"), rows, text_columns=(0, 2))


def _screened(screened: pl.DataFrame) -> Table:
    rows = [
        (row["id"], row["rule"], row["finding"], "dropped" if row["dropped"] else "kept")
        for row in screened.iter_rows(named=True)
    ]
    return Table("Screened orders", ("Id", "Rule", "Finding", "Outcome"), rows, text_columns=range(4))
