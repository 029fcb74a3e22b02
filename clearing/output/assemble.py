"""A `Result`, from a day and its settlement."""

import math
from dataclasses import replace

from clearrun.clearing.output.scorecard import scorecard
from clearrun.clearing.output.settled import settled_tables
from clearrun.clearing.output.summary import figures
from clearrun.clearing.output.tables import in_session_order
from clearrun.clearing.result import Result
from clearrun.clearing.settle.accounts import Accounts


def assemble(accounts: Accounts) -> Result:
    day = accounts.day
    with day.clock.step("tables"):
        tables = in_session_order(settled_tables(accounts), day.session)
        found = figures(accounts, tables)
    with day.clock.step("scorecard"):
        scored, scores = scorecard(accounts)
    bound = day.summary.bound
    maximised = found["welfare_at_declared_cost" if day.settings.rules().incomes == "costs" else "welfare"]
    if bound is not None and math.isclose(bound, maximised, rel_tol=1e-12, abs_tol=1e-9):
        bound = maximised
    shortfall = None if bound is None else max(bound - maximised, 0.0)
    summary = replace(day.summary, **found, **scores, bound=bound, shortfall=shortfall)
    return Result(summary=summary, **tables, **scored)
