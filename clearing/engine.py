"""Clear one session, from screening to the audit."""

import gc
import platform
from collections.abc import Hashable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
import polars as pl

from clearrun.clearing.audit import audit
from clearrun.clearing.designs import find_design
from clearrun.clearing.clock import Clock
from clearrun.clearing.lp.separable import CUT_SHORT, searches_on
from clearrun.clearing.lp.solver import SolverError
from clearrun.clearing.formulation.book import read_book
from clearrun.clearing.market.doubts import warnings_of
from clearrun.clearing.market.fingerprint import session_hash
from clearrun.clearing.market.session import Session
from clearrun.clearing.market.zonal_pun import with_zonal_pun
from clearrun.clearing.output.assemble import assemble
from clearrun.clearing.output.progress import progress_table
from clearrun.clearing.output.tables import accepted_hourly, result_tables
from clearrun.clearing.result import Result, Status, Summary
from clearrun.clearing.settings import Settings
from clearrun.clearing.search.state import Auction, PricedDispatch
from clearrun.clearing.search.coupling.pun import PunConflict
from clearrun.clearing.settle.accounts import Accounts
from clearrun.clearing.settle.cleared import Cleared
from clearrun.clearing.market.screening import Verified, verify
from clearrun.clearing.search.problem.conflict import Infeasible
from clearrun.clearing.trades import Trades

_MOST_FINDINGS = 20
_MANY_ORDERS = 200_000  # from here on, a collection of cycles frees more than it costs


@dataclass(frozen=True, kw_only=True)
class _Dispatched:
    """The first half of a clearing, which runs with one `dispatch_key` share."""

    clock: Clock
    seconds: float
    screened: pl.DataFrame
    summary: Summary
    day: Cleared | None  # None if there is no result


def clear(
    session: Session, settings: Settings | None = None, shared: dict[Hashable, Any] | None = None
) -> Result:
    """Raises only `InputError`. A session with no result gives a status and a reason, and empty tables.

    Calls on one session that pass the same `shared`, empty at first, solve each dispatch once. Each
    result still has the time that it would have taken alone.
    """
    given = (settings or Settings()).on(session)
    settings, key = given.effective(), given.dispatch_key()
    first: _Dispatched = (shared or {}).get(key) or _dispatched(session, settings)
    if shared is not None:
        shared[key] = first
    clock = first.clock.resumed(first.seconds)
    summary = replace(first.summary, design=str(given.design), settings=given.stated())
    result = Result(summary=summary, screened=first.screened)
    reached = None if first.day is None else first.day.priced.welfare
    if first.day is not None:
        try:
            with searches_on(clock):
                result = _settled(
                    replace(first.day, settings=settings, clock=clock, summary=summary), shared is None
                )
            first = replace(first, day=None)  # unless it is shared, its memory is free for the audit
            if shared is None and session.orders.height > _MANY_ORDERS:
                gc.collect()
            result = _audited(session, result, clock)
        except (SolverError, TimeoutError) as failure:
            result = Result(summary=_failed(summary, failure), screened=first.screened)
    seconds = clock.elapsed
    first_valid = (clock.first_valid or seconds) if result.good else None
    if reached is not None and result.summary.welfare is not None:
        progress = progress_table(clock, seconds, reached, result.summary.bound)
        result = replace(result, progress=progress)
    if first_valid is not None and first_valid > settings.time_limit:
        clock.warnings.append(
            f"There was no valid result at the time limit of {settings.time_limit:g} s, so the search "
            f"went on to the first, after {first_valid:.3g} s."
        )
    timings: dict[str, Any] = {
        "seconds": seconds,
        "first_valid_seconds": first_valid,
        "step_seconds": clock.by_step,
    }
    warnings = [*clock.warnings, *warnings_of(session)]
    return replace(result, summary=replace(result.summary, warnings=warnings, **timings))


def _dispatched(session: Session, settings: Settings) -> _Dispatched:
    clock, day = Clock(settings.time_limit), None
    summary = Summary(
        status="optimal", design="", settings={}, synthetic=session.synthetic, versions=dict(_versions())
    )
    with clock.step("verify"):
        summary = replace(summary, input_hash=session_hash(session))
        verified = verify(session, settings)
    if findings := verified.screened.height:
        action = "were dropped" if settings.screen == "drop" else "were cleared as submitted"
        clock.warnings.append(
            f"Screening has {findings} finding(s), listed in `screened`. The orders {action}."
        )
    try:
        day = _cleared_somehow(session, verified, settings, clock, summary)
        summary = day.summary
    except (Infeasible, SolverError, TimeoutError) as failure:
        summary = _failed(summary, failure)
    return _Dispatched(
        clock=clock, seconds=clock.elapsed, screened=verified.screened, summary=summary, day=day
    )


def _failed(summary: Summary, failure: Exception) -> Summary:
    status: Status = "infeasible" if isinstance(failure, Infeasible) else "error"
    return replace(summary, status=status, error=str(failure))


def _cleared_somehow(
    session: Session, verified: Verified, settings: Settings, clock: Clock, summary: Summary
) -> Cleared:
    """The PUN never makes a day infeasible: where none holds, its orders pay their zones' prices."""
    zonal: list[int] = []
    while True:
        try:
            day = _cleared(session, verified, settings, clock, replace(summary, zonal_pun_periods=zonal))
        except PunConflict as conflict:
            if not (left := set(verified.session.orders.filter("pun")["period"])):
                raise
            zonal = sorted({*zonal, *(left & {period + 1 for period in conflict.periods} or left)})
            session = with_zonal_pun(session, zonal)
            verified = replace(verified, session=with_zonal_pun(verified.session, zonal))
            clock.start_over()
            continue
        if zonal:
            clock.warnings.append(
                f"No national price holds in period(s) {', '.join(map(str, zonal))}, as where the network "
                "forces power on PUN orders that bid below it. Their PUN orders pay their zones' prices."
            )
        return day


def _cleared(
    session: Session, verified: Verified, settings: Settings, clock: Clock, summary: Summary
) -> Cleared:
    with clock.step("model"):
        book = read_book(verified.session, verified.stop, verified.forced)
    auction = Auction(book, settings, clock, settings.rules())
    priced, problem = find_design(settings.design_name).dispatch(auction), auction.problem
    with clock.step("tables"):
        accepted = accepted_hourly(problem, priced)
        tables = result_tables(auction, verified.session, priced, accepted)
        trades = Trades(book, priced.state, accepted)
    _warn(auction, priced)
    summary = replace(
        summary,
        status="time_limit" if clock.timed_out else "optimal",
        gap=auction.gap,
        bound=auction.bound,
        proven=auction.proven,
        removed=auction.removed,
        pun_iterations=auction.pun.iterations,
        pun_simplex_iterations=auction.pun.simplex_iterations,
        solves=problem.solves,
    )
    return Cleared(
        settings=settings,
        clock=clock,
        summary=summary,
        session=session,
        auction=auction,
        priced=priced,
        trades=trades,
        flow=problem.flows(priced.network.values),
        tables=tables | {"screened": verified.screened},
    )


def _settled(day: Cleared, last: bool) -> Result:
    """`last` says that no other run will settle this dispatch."""
    design = find_design(day.settings.design_name)
    with day.clock.step("uplift") if design.pays else nullcontext():
        settlement = design.settle(day)
    if last:
        day.auction.problem.unload()
    if settlement is None:
        error = "The orders that may contribute cannot cover those at a loss."
        day = replace(day, summary=replace(day.summary, status="no_settlement", error=error))
    elif not design.keeps_optimum and day.priced.standing.loss.any():
        error = "An accepted order is at a loss, and this design has no payment to cover it."
        day = replace(day, summary=replace(day.summary, status="no_settlement", error=error))
    result = assemble(Accounts(day, settlement or day.at_mcp()))
    if CUT_SHORT not in day.clock.warnings:
        return result
    status = "time_limit" if result.summary.status == "optimal" else result.summary.status
    return replace(result, summary=replace(result.summary, status=status, choices_cut_short=True))


def _audited(session: Session, result: Result, clock: Clock) -> Result:
    with clock.step("audit"):
        violations = audit(session, result, clock.elapsed)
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
    if len(arbitrary := priced.network.prices.by_limits()):
        zone, period = divmod(int(arbitrary[0]), book.periods)
        warnings.append(
            f"{len(arbitrary)} price(s) are the middle of a range that ends at a price limit, such as that "
            f"of {book.zones[zone]} in period {period + 1}. They say more of the limit than of the bids."
        )
    if priced.unintuitive:
        periods = ", ".join(str(period + 1) for period in priced.unintuitive)
        warnings.append(
            "Ramps, forced flows or negative margins keep flow-based exchanges "
            f"non-intuitive in period(s) {periods}."
        )
    if auction.clock.timed_out:
        warnings.append("The time limit cut the search short. This is the best result that it had found.")
    elif auction.gap > 1.001 * auction.allowed_gap:
        warnings.append(f"The solver's precision left a gap of {auction.gap:.3g} EUR, more than was asked.")


@cache
def _versions() -> dict[str, str]:
    packages = ("clearrun", "highspy", "pyomo", "polars", "numpy", "scipy")
    return {name: version(name) for name in packages} | {"python": platform.python_version()}
