"""A `Result`, from a day and its settlement."""

import math
from dataclasses import replace
from typing import Any

import polars as pl

from ..clock import Clock
from ..dispatched import Notes
from ..result import SCHEMAS, Result, usual_gap
from ..settle.accounts import Accounts
from .scorecard import scorecard
from .settled import settled_tables
from .summary import figures
from .tables import in_session_order
from .true_costs import true_costs


def assemble(accounts: Accounts, clock: Clock) -> Result:
    day = accounts.day
    with clock.step("tables"):
        tables = in_session_order(settled_tables(accounts), day.session)
        costs = true_costs(day)
        found = figures(accounts, costs, tables)
    with clock.step("scorecard"):
        scored, scores = scorecard(accounts, costs)
    if scores["lost_opportunity"] is None:
        clock.warn(
            "At the final prices the network could earn rent without limit, so lost_opportunity is empty."
        )
    bound = day.summary.bound
    maximised = found["welfare_at_declared_cost" if day.dispatched.rules.incomes == "costs" else "welfare"]
    if bound is not None and math.isclose(bound, maximised, rel_tol=1e-12, abs_tol=1e-9):
        bound = maximised
    shortfall = None if bound is None else max(bound - maximised, 0.0)
    # The trades' own sum differs from the search's by rounding.
    coupled = None if shortfall is None else min(day.summary.coupling_cost or 0.0, shortfall)
    gap = day.summary.gap if shortfall is None or coupled is None else shortfall - coupled
    limits: dict[str, Any] = {"bound": bound, "shortfall": shortfall, "gap": gap, "coupling_cost": coupled}
    summary = replace(day.summary, **found, **scores, **limits)
    if summary.status == "optimal" and (gap or 0) > usual_gap(bound) and not summary.proven:
        summary = replace(summary, status="finished")
    return Result(summary=summary, **tables, **scored)


def progress_table(notes: Notes, welfare: float, seconds: float, bound: float | None) -> pl.DataFrame:
    """The search's notes, and a last row for the result as it is returned after `seconds`.

    Earlier figures were found at a coarser precision, so none may outdo the last.
    """
    rows = pl.DataFrame([*notes, (seconds, welfare, bound)], SCHEMAS["progress"], orient="row")
    return rows.with_columns(pl.col("welfare").clip(upper_bound=welfare), pl.col("bound").clip(bound))
