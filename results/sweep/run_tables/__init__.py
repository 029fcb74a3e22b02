"""What a sweep keeps of one result.

A table is one entry of `TABLES`, and a group of columns of `runs` one entry of `COLUMNS`. Storing,
gathering and reading follow from those. In a sweep that an earlier release wrote, a new table is empty and
a new column null. Every number and flag of `Summary` is a column by itself.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from ....clearing.market.session import Session
from ....clearing.result import Result
from ...day.demand import bids
from . import network, prices, rebuilt, settlement, stress, structure, studies, summary
from .kinds import Cleared, RunColumns, RunTable, conformed, of_result

BIDS = "bids"  # stays in the run's stored file, for its comparisons
TABLES: tuple[RunTable, ...] = (
    prices.PRICES,
    settlement.UPLIFTS,
    settlement.PARTICIPANTS,
    settlement.SETTLEMENT,
    stress.SHORTAGES,
    network.LINES,
    studies.ASSETS,
    studies.CONSTRAINTS,
    studies.OWNERS,
    rebuilt.SLOPES,
    rebuilt.AT_RESPONSE,
    structure.ORIGINS,
    structure.ARRANGEMENTS,
    studies.CONCENTRATION,
    of_result("flows"),
    of_result("pun"),
    of_result("storage"),
    of_result("scorecard"),
    of_result("screened"),
    of_result("progress"),
    summary.TIMINGS,
    *(of_result(name, by_order=True) for name in ("orders", "blocks", "flexible", "units", "payments")),
)
# All that the summing up of `deviations` reads. Its many runs keep no more, but for the orders on request.
_OF_A_DEVIATION = ("prices", "owners", "screened")
COLUMNS: tuple[RunColumns, ...] = (
    summary.SUMMARY,
    stress.STRESS,
    stress.DEMAND,
    settlement.KEPT_RENT,
    structure.REDISPATCH,
    summary.ASSUMPTIONS,
    prices.REFERENCE_ERRORS,
)


def session_figures(session: Session) -> dict[str, Any]:
    """The columns of `runs` that describe the session."""
    return {
        "synthetic": session.synthetic,
        "rebuilt": session.rebuilt,
        "explained": session.explained,
        "source": session.source,
        "date": session.date and session.date.isoformat(),
        "period_minutes": session.period_minutes,
        **session.sizes(),
    }


def kept(
    session: Session,
    result: Result,
    *,
    keep_orders: bool,
    assets: Sequence[Mapping[str, Any]] = (),
    at_response: Mapping[float, tuple[Session, Result]] | None = None,
    arrangements: pl.DataFrame | None = None,
    deviation: bool = False,
) -> tuple[dict[str, Any], dict[str, pl.DataFrame]]:
    """The run's columns of `runs`, and its rows of each table, without labels. Empty tables are left out."""
    session = session.with_zonal_pun(result.summary.zonal_pun_periods)
    others = {factor: Cleared(*pair, assets) for factor, pair in (at_response or {}).items() if pair[1].good}
    run, priced = Cleared(session, result, assets, others, arrangements), not result.prices.is_empty()
    figures: dict[str, Any] = {}
    for group in COLUMNS:
        if priced or not group.needs_prices:
            figures |= group.values(run)
    wanted = (t for t in TABLES if (priced or not t.needs_prices) and (keep_orders or not t.by_order))
    wanted = (t for t in wanted if not deviation or t.by_order or t.name in _OF_A_DEVIATION)
    tables = {t.name: conformed(rows, t.schema) for t in wanted if (rows := t.rows(run)).height}
    if result.good and not deviation:
        tables[BIDS] = bids(session, result)
    return figures, tables
