"""Clear one session, from screening to the audit."""

import math
import platform
from dataclasses import asdict, replace
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from clearrun.clearing.audit import audit
from clearrun.clearing.designs import find_design
from clearrun.clearing.dispatch.clock import Clock
from clearrun.clearing.dispatch.solver import SolverError
from clearrun.clearing.formulation.book import read_book
from clearrun.clearing.market.session import Session
from clearrun.clearing.output.summary import figures
from clearrun.clearing.output.tables import accepted_hourly, in_session_order, result_tables
from clearrun.clearing.result import Result, Status, Summary
from clearrun.clearing.settings import Settings
from clearrun.clearing.steps.auction import Auction, PricedDispatch
from clearrun.clearing.steps.verify import Verified, verify
from clearrun.clearing.steps.welfare.conflict import Infeasible

_MOST_FINDINGS = 20


def clear(session: Session, settings: Settings | None = None) -> Result:
    """Raises only `InputError`. A session with no result gives a status and a reason, and empty tables."""
    settings = settings or Settings()
    clock = Clock(settings.time_limit)
    summary = Summary(
        status="optimal",
        design=settings.design,
        settings=asdict(settings),
        synthetic=session.synthetic,
        versions=dict(_versions()),
    )
    with clock.step("verify"):
        verified = verify(session, settings)
    if findings := verified.screened.height:
        action = "were dropped" if settings.screen == "drop" else "were cleared as submitted"
        clock.warnings.append(
            f"Screening has {findings} finding(s), listed in `screened`. The orders {action}."
        )
    try:
        result = _audited(session, _cleared(session, verified, settings.effective(), clock, summary), clock)
    except (Infeasible, SolverError, TimeoutError) as failure:
        status: Status = "infeasible" if isinstance(failure, Infeasible) else "error"
        result = Result(
            summary=replace(summary, status=status, error=str(failure)), screened=verified.screened
        )
    seconds = clock.elapsed
    first_valid = (clock.first_valid or seconds) if result.good else None
    timings: dict[str, Any] = {
        "seconds": seconds,
        "first_valid_seconds": first_valid,
        "step_seconds": clock.by_step,
    }
    return replace(result, summary=replace(result.summary, warnings=clock.warnings, **timings))


def _cleared(
    session: Session, verified: Verified, settings: Settings, clock: Clock, summary: Summary
) -> Result:
    with clock.step("model"):
        book = read_book(verified.session, verified.stop, verified.forced)
    design = find_design(settings.design)
    auction = Auction(book, settings, clock, design.rules)
    priced = design.dispatch(auction)
    problem, settlement = auction.problem, None
    status: Status = "time_limit" if clock.timed_out else "optimal"
    error = None
    with clock.step("tables"):
        accepted = accepted_hourly(problem, priced)
    if design.settle:
        with clock.step("uplift"):
            flow = problem.flows(priced.network.values)
            settlement = design.settle(book, accepted, priced.state, flow, priced.mcp, settings)
        if settlement is None:
            status, error = "no_settlement", "The orders that may contribute cannot cover those at a loss."
    with clock.step("tables"):
        tables = in_session_order(
            result_tables(auction, verified.session, priced, accepted, settlement), session
        )
    _warn(auction, priced)
    summary = replace(
        summary,
        status=status,
        error=error,
        gap=auction.gap,
        bound=auction.bound,
        proven=auction.proven,
        removed=auction.removed,
        pun_iterations=auction.pun.iterations,
        pun_simplex_iterations=auction.pun.simplex_iterations,
        solves=problem.solves,
    )
    result = _with_figures(session, Result(summary=summary, screened=verified.screened, **tables), clock)
    if design.revise:
        with clock.step("uplift"):
            result = design.revise(session, result, settings)
        clock.warnings += result.summary.warnings
        result = _with_figures(session, result, clock)
    return result


def _with_figures(session: Session, result: Result, clock: Clock) -> Result:
    with clock.step("tables"):
        found = figures(session, result)
    bound = result.summary.bound
    if bound is not None and math.isclose(bound, found["welfare"], rel_tol=1e-12, abs_tol=1e-9):
        bound = found["welfare"]
    return replace(result, summary=replace(result.summary, **found, bound=bound))


def _audited(session: Session, result: Result, clock: Clock) -> Result:
    with clock.step("audit"):
        violations = audit(session, result)
    clock.warnings += [f"Audit: {violation}" for violation in violations[:_MOST_FINDINGS]]
    return replace(result, summary=replace(result.summary, audit="failed" if violations else "passed"))


def _warn(auction: Auction, priced: PricedDispatch) -> None:
    book, warnings = auction.book, auction.clock.warnings
    clipped = np.flatnonzero(np.abs(priced.network.prices.duals[: book.nodes] - priced.mcp) > 1e-6)
    if len(clipped):
        zone, period = divmod(int(clipped[0]), book.periods)
        warnings.append(
            f"{len(clipped)} price(s) were forced past the limits and clipped, such as that of "
            f"{book.zones[zone]} in period {period + 1}. `dual` has them unclipped."
        )
    if priced.unintuitive:
        periods = ", ".join(str(period + 1) for period in priced.unintuitive)
        warnings.append(
            f"Ramps or forced flows keep flow-based exchanges non-intuitive in period(s) {periods}."
        )
    if auction.clock.timed_out:
        warnings.append("The time limit cut the search short. This is the best result that it had found.")
    elif auction.gap > 1.001 * auction.allowed_gap:
        warnings.append(f"The solver's precision left a gap of {auction.gap:.3g} EUR, more than was asked.")


@cache
def _versions() -> dict[str, str]:
    packages = ("clearrun", "highspy", "pyomo", "polars", "numpy", "scipy")
    return {name: version(name) for name in packages} | {"python": platform.python_version()}
