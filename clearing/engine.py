"""Clear one session: session -> book -> dispatched -> settlement -> result, each a frozen value."""

import gc
import platform
from collections.abc import Hashable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cache, partial
from importlib import import_module
from importlib.metadata import version
from typing import Any

import polars as pl

from .audit import audit
from .clock import Clock
from .designs import find_design
from .dispatched import Dispatched
from .formulation.book import read_book
from .formulation.rules import DispatchRules
from .lp.separable import CUT_SHORT, searches_on
from .lp.solver import SolverError
from .market.fingerprint import session_hash
from .market.session import Session
from .market.warnings import warnings_of
from .output.assemble import assemble, progress_table
from .output.tables import result_tables
from .result import Result, Status, Summary
from .screening import Verified, verify
from .search.coupling.pun import PunConflict
from .search.problem.conflict import Infeasible
from .search.run import search, search_both
from .settings import Settings
from .settle.accounts import Accounts
from .settle.cleared import Cleared
from .trades import Trades
from .tuning import Heuristics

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
    session: Session,
    settings: Settings | None = None,
    shared: dict[Hashable, Any] | None = None,
    heuristics: Heuristics | None = None,
) -> Result:
    """Raises only `InputError`. A session with no result gives a status and a reason, and empty tables.

    Calls on one session that pass the same `shared`, empty at first, solve each dispatch once. Each
    result still has the time that it would have taken alone.
    """
    given = (settings or Settings()).on(session)
    settings = given.effective()
    first = _first_half(session, given, {} if shared is None else shared, heuristics)
    clock = first.clock.resumed(first.seconds)
    summary = replace(first.summary, design=str(given.design), settings=given.stated())
    result, first_valid = Result(summary=summary, screened=first.screened), None
    if first.day is not None:
        try:
            result = _settled(replace(first.day, options=settings, summary=summary), clock)
            progress = partial(progress_table, first.day.dispatched.progress, first.day.dispatched.welfare)
            first_valid = first.day.dispatched.first_valid_seconds
            del first  # unless it is shared, its memory is free for the audit
            if shared is None and session.orders.height > _MANY_ORDERS:
                gc.collect()
            result = _audited(session, result, clock)
            result = replace(result, progress=progress(clock.elapsed, result.summary.bound))
        except (SolverError, TimeoutError) as failure:
            result = Result(summary=_failed(summary, failure), screened=result.screened)
    seconds = clock.elapsed
    first_valid = (first_valid or seconds) if result.good else None
    if first_valid is not None and first_valid > settings.time_limit:
        clock.warn(
            f"There was no valid result at the time limit of {settings.time_limit:g} s, so the search "
            f"went on to the first, after {first_valid:.3g} s."
        )
    elif result.good and seconds > settings.time_limit + max(0.1 * settings.time_limit, 1):
        clock.warn(f"The time limit was too short to settle and audit. The run took {seconds:.3g} s.")
    timings: dict[str, Any] = {
        "seconds": seconds,
        "first_valid_seconds": first_valid,
        "step_seconds": clock.by_step,
    }
    warnings = [*clock.warnings, *warnings_of(session)]
    return replace(result, summary=replace(result.summary, warnings=warnings, **timings))


def clearing_prices(session: Session, settings: Settings, shared: dict[Hashable, Any]) -> pl.DataFrame | None:
    """zone, period and mcp, with no settlement and no audit. `clear` can go on from `shared`."""
    day = _first_half(session, settings.on(session), shared, None).day
    return None if day is None else day.tables["prices"].select("zone", "period", "mcp")


def _first_half(
    session: Session, given: Settings, shared: dict[Hashable, Any], heuristics: Heuristics | None
) -> _Dispatched:
    settings, key = given.effective(), given.dispatch_key()
    first: _Dispatched = (
        shared.get(key)
        or _of_pair(session, settings, shared, heuristics)
        or _dispatched(session, settings, heuristics)
    )
    shared[key] = first
    return first


def _of_pair(
    session: Session, settings: Settings, shared: dict[Hashable, Any], heuristics: Heuristics | None
) -> _Dispatched | None:
    """This design's half of a search `beside` another. None where each must be searched alone."""
    if (rules := settings.pair(session)) is None:
        return None
    if (key := (rules, settings.search_key())) not in shared:
        shared[key] = _both(session, settings, rules, heuristics)
    if not shared[key]:
        return None
    first: _Dispatched = shared[key][not find_design(settings.design_name).keeps_optimum]
    assert first.day is not None
    own = replace(first.day.dispatched, rules=settings.rules())
    return replace(first, day=replace(first.day, dispatched=own))


def _both(
    session: Session,
    settings: Settings,
    rules: tuple[DispatchRules, DispatchRules],
    heuristics: Heuristics | None,
) -> list[_Dispatched]:
    """Nothing if either has no result, which need not be true of the other."""
    clock = Clock(settings.time_limit)
    summary, verified = _verified(session, settings, clock)
    with clock.step("model"):
        book = read_book(verified.session, verified.stop, verified.forced)
    if book.units.have_free_stops:
        return []
    try:
        found = search_both(book, rules, settings, clock, heuristics)
    except (Infeasible, SolverError, TimeoutError):
        return []
    both = []
    for dispatched, own in found:
        with own.running(), own.step("tables"):
            day = _tabled(session, verified.session, verified, settings, summary, dispatched)
        both.append(
            _Dispatched(
                clock=own, seconds=own.elapsed, screened=verified.screened, summary=day.summary, day=day
            )
        )
    return both


def _verified(session: Session, settings: Settings, clock: Clock) -> tuple[Summary, Verified]:
    summary = Summary(
        status="optimal",
        design="",
        settings={},
        synthetic=session.synthetic,
        rebuilt=session.rebuilt,
        versions=dict(_versions()),
    )
    with clock.step("verify"):
        summary = replace(summary, input_hash=session_hash(session))
        verified = verify(session, settings)
    if findings := verified.screened.height:
        action = "were dropped" if settings.screen == "drop" else "were cleared as submitted"
        clock.warn(f"Screening has {findings} finding(s), listed in `screened`. The orders {action}.")
    return summary, verified


def _dispatched(session: Session, settings: Settings, heuristics: Heuristics | None) -> _Dispatched:
    clock, day = Clock(settings.time_limit), None
    summary, verified = _verified(session, settings, clock)
    try:
        day = _cleared(session, verified, settings, clock, summary, heuristics)
        summary = day.summary
    except (Infeasible, SolverError, TimeoutError) as failure:
        summary = _failed(summary, failure)
    return _Dispatched(
        clock=clock, seconds=clock.elapsed, screened=verified.screened, summary=summary, day=day
    )


def _failed(summary: Summary, failure: Exception) -> Summary:
    status: Status = "infeasible" if isinstance(failure, Infeasible) else "error"
    return replace(summary, status=status, error=str(failure))


def _cleared(
    session: Session,
    verified: Verified,
    settings: Settings,
    clock: Clock,
    summary: Summary,
    heuristics: Heuristics | None,
) -> Cleared:
    """The PUN never makes a day infeasible: where none holds, its orders pay their zones' prices."""
    screened, zonal, uniform = (
        verified.session,
        list[int](),
        not find_design(settings.design_name).keeps_optimum,
    )
    while True:
        with clock.step("model"):
            book = read_book(screened, verified.stop, verified.forced)
        try:
            dispatched = search(
                book, settings.rules(), settings, clock, uniform=uniform, heuristics=heuristics
            )
            break
        except PunConflict as conflict:
            if not (left := set(screened.orders.filter("pun")["period"])):
                raise
            zonal = sorted({*zonal, *(left & {period + 1 for period in conflict.periods} or left)})
            session, screened = session.with_zonal_pun(zonal), screened.with_zonal_pun(zonal)
    if zonal:
        clock.warn(
            f"No national price holds in period(s) {', '.join(map(str, zonal))}, as where the network "
            "forces power on PUN orders that bid below it. Their PUN orders pay their zones' prices."
        )
    with clock.step("tables"):
        summary = replace(summary, zonal_pun_periods=zonal)
        return _tabled(session, screened, verified, settings, summary, dispatched)


def _tabled(
    session: Session,
    screened: Session,
    verified: Verified,
    settings: Settings,
    summary: Summary,
    dispatched: Dispatched,
) -> Cleared:
    return Cleared(
        options=settings,
        summary=replace(summary, **dispatched.figures),
        session=session,
        dispatched=dispatched,
        trades=Trades(dispatched.book, dispatched.state),
        tables=result_tables(dispatched, screened) | {"screened": verified.screened},
    )


def _settled(day: Cleared, clock: Clock) -> Result:
    design, error = find_design(day.options.design or ""), None
    with searches_on(clock):
        with clock.step("uplift") if design.pays else nullcontext():
            settlement = design.settle(day)
        if settlement is None:
            settlement, error = day.at_mcp(), "The orders that may contribute cannot cover those at a loss."
        elif not design.keeps_optimum and day.dispatched.standing.loss.any():
            error = "An accepted order is at a loss, and this design has no payment to cover it."
        clock.warnings += settlement.warnings
        result = assemble(Accounts(day, settlement), clock)
    cut_short = CUT_SHORT in clock.warnings
    status = "no_settlement" if error else "time_limit" if cut_short else result.summary.status
    return replace(
        result, summary=replace(result.summary, status=status, error=error, choices_cut_short=cut_short)
    )


def _audited(session: Session, result: Result, clock: Clock) -> Result:
    with clock.step("audit"):
        violations = audit(session, result, clock.elapsed)
    clock.warnings += [f"Audit: {violation}" for violation in violations[:_MOST_FINDINGS]]
    return replace(result, summary=replace(result.summary, audit="failed" if violations else "passed"))


@cache
def _versions() -> dict[str, str]:
    found = {name: import_module(name).__version__ for name in ("polars", "numpy", "scipy")}
    return (
        {name: version(name) for name in ("clearrun", "highspy")}
        | found
        | {"python": platform.python_version()}
    )
