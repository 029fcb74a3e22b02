"""Choose the blocks and units that maximise welfare, to a certified gap in euros.

The relaxation gives a bound, and a dive from it often comes within the gap. If not, a few branchings on
the warm solver, or small MILPs of single zones, mostly do. Only then does HiGHS branch.
"""

from itertools import count
from typing import NamedTuple

import numpy as np

from ...arrays import PRICE_TOLERANCE, Flags
from ...lp.solver import SolverError, stall_seconds
from ...tuning import TUNING
from ..problem.direction import binaries, forbid_burning
from ..problem.welfare import Point, Until
from ..state import SearchState
from .branch import branch
from .decomposition import PartBound, lowered, zone_bounds
from .dive import dive
from .guess import start_from_guess
from .milp import Milp
from .neighbourhood import neighbourhood_search
from .strong_branching import strong_branching


class Choice(NamedTuple):
    point: Point
    bound: float  # euros: no choice has more welfare


def choose(
    state: SearchState,
    *,
    allowed: Flags | None = None,
    start: Point | None = None,
    valid: bool = False,
    resumed: bool = False,
) -> Choice | None:
    """Fix the binaries of the caller's trial at the best choice. None if none is feasible.

    `start` is a choice to beat. Among many binaries, a `resumed` search goes on from it without a dive.
    See `Milp` for the others.
    """
    with state.clock.step("welfare"):
        milp, began = Milp(state, allowed, start, valid), state.clock.elapsed
        if (
            not milp.lp.solves
            and len(milp.lp.program.row_lower) > TUNING.many_rows
            and state.uses("price guess")
        ):
            start_from_guess(milp)
        if (relaxed := _relax(milp, start)) is None:
            return None
        if state.bound is None:
            times = TUNING.reserve_per_relaxation[state.lp.rules.incomes == "costs"]
            state.keep_back(times * (state.clock.elapsed - began))
        milp.note(bound=relaxed.bound)
        gap = state.gap_at(relaxed.bound)
        milp.enough = gap / 16
        if resumed and start is not None and _many(milp):
            milp.offer(start.values)
        if milp.best is None:
            _round(milp, relaxed, gap, start)
        if (bound := _close_gap(milp, relaxed, gap, start is None)) == -np.inf:
            return None
        if milp.best is None:
            raise SolverError("no choice of blocks was found that holds within the solver's tolerances")
        point = milp.fix_best()
        return Choice(point, max(bound, point.objective))


def relaxed_bound(state: SearchState, start: Point | None = None) -> float:
    """The bound of the caller's trial with every binary a share."""
    with state.clock.step("welfare"):
        relaxed = _relax(Milp(state, None, start, False), None)
    return np.inf if relaxed is None else relaxed.bound


def _relax(milp: Milp, start: Point | None) -> Point | None:
    """Solve the relaxation as finely as the gap needs, or until it shows that `start` is within the gap."""

    def enough(bound: float) -> float:
        gap = milp.state.gap_at(bound)
        return np.inf if start is not None and bound - start.objective <= gap else gap / 8

    while True:
        with milp.trial() as lp:
            point = lp.solve(milp.tolerance, until=_one_refinement() if milp.held.guesses else enough)
        if milp.held.let_go() if point is None else milp.held.review(point.prices):
            continue
        if point is None:
            return None
        if forbid_burning(lp, point.values, free=True):
            continue
        if point.bound - point.objective <= enough(point.bound) or milp.tolerance <= PRICE_TOLERANCE:
            milp.seen_prices.append(point.prices)
            return point
        milp.tolerance = max(milp.tolerance / 10, PRICE_TOLERANCE)


def _one_refinement() -> Until:
    rounds = count()
    return lambda _: np.inf if next(rounds) else 0.0


def _round(milp: Milp, relaxed: Point, gap: float, start: Point | None) -> None:
    """Find a good choice without branching."""
    if start is not None and relaxed.bound - start.objective <= gap:
        milp.offer(start.values)
    for style in TUNING.dives:
        if milp.best is None and milp.state.uses("dive"):
            milp.offer(dive(milp, relaxed, *style))
        elif milp.short_of(relaxed.bound) > TUNING.near_miss * gap and not _many(milp):
            _dive_again(milp, relaxed, style)
    if start is not None and (milp.best is None or milp.best.objective < start.objective):
        milp.offer(start.values)


def _dive_again(milp: Milp, relaxed: Point, style: tuple[bool, float]) -> None:
    if milp.state.uses("more dives"):
        with milp.state.optional():
            milp.offer(dive(milp, relaxed, *style))


def _many(milp: Milp) -> bool:
    return len(binaries(milp.lp)) > TUNING.few_binaries


def _search_neighbourhoods(milp: Milp, relaxed: Point, bound: float, gap: float) -> None:
    if milp.short_of(bound) > gap and not milp.state.tightening and milp.state.uses("neighbourhood search"):
        with milp.state.optional():
            for proposal in neighbourhood_search(milp, relaxed, bound, gap):
                milp.offer(proposal)


def _branch_strongly(milp: Milp, relaxed: Point, bound: float, gap: float, persist: bool = False) -> float:
    if milp.short_of(bound) > gap and milp.state.uses("strong branching"):
        with milp.state.optional():
            milp.note(bound=(bound := min(bound, strong_branching(milp, relaxed, gap, persist))))
    return bound


def _before_highs(
    milp: Milp, relaxed: Point, gap: float, fresh: bool
) -> tuple[Point, float, list[PartBound]]:
    """The quicker ways to close the gap. Returns the relaxation as it then stands, and the bounds."""
    state, bound, parts = milp.state, relaxed.bound, list[PartBound]()
    for style in TUNING.dives[1:]:
        if fresh and milp.short_of(bound) > TUNING.far_miss * gap:
            _dive_again(milp, relaxed, style)
    if far := (fresh or state.provisional) and milp.short_of(bound) > TUNING.far_miss * gap:
        _search_neighbourhoods(milp, relaxed, bound, gap)
    bound = _branch_strongly(milp, relaxed, bound, gap)
    if milp.short_of(bound) > gap and state.uses("decomposition"):
        with state.optional():
            if milp.decided:  # the zones' bounds then add to what those cost
                relaxed = _relax(milp, None) or relaxed
            parts = zone_bounds(milp, relaxed, gap)
        milp.note(bound=(bound := min(bound, lowered(milp.lp, relaxed, parts))))
    again = not (far and state.provisional)
    while again:
        before = milp.short_of(bound)
        _search_neighbourhoods(milp, relaxed, bound, gap)
        again = before - milp.short_of(bound) > gap / 4 and not state.provisional
    if len(relaxed.duals) > TUNING.many_rows and not (state.provisional or state.tightening):
        bound = _branch_strongly(milp, relaxed, bound, gap, persist=True)  # HiGHS would take minutes
    return relaxed, bound, parts


def _close_gap(milp: Milp, relaxed: Point, gap: float, fresh: bool) -> float:
    """Until the best choice is within the gap, or the time is up. Returns the bound.

    Unless `fresh`, the other dives have been tried.
    """
    state, bound, parts = milp.state, relaxed.bound, list[PartBound]()
    if milp.short_of(bound) > gap and _many(milp):
        relaxed, bound, parts = _before_highs(milp, relaxed, gap, fresh)
    stall = stall_seconds(state.book.blocks.depth)
    for _ in range(TUNING.milps):
        if bound == -np.inf or (milp.best and (milp.short_of(bound) <= gap or state.out_of_time(stall))):
            break
        if milp.best and (state.provisional or state.tightening) and _many(milp):
            break
        if milp.best and state.tightening and (milp.thorough or len(relaxed.duals) > TUNING.many_rows):
            break
        try:
            milp.note(bound=(bound := min(bound, branch(milp, relaxed, gap, parts))))
        except SolverError as error:
            if milp.best is None:
                raise
            state.clock.warn(f"The search for better blocks ended early: {error}.")
            break
    return bound
