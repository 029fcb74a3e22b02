"""Choose the blocks and units that maximise welfare, to a certified gap in euros.

The relaxation gives a bound, and a dive from it often comes within the gap. If not, small MILPs of
single zones, or a few branchings on the warm solver, mostly do. Only then does HiGHS branch.
"""

from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from typing import Literal

import numpy as np

from clearrun.clearing.arrays import PRICE_TOLERANCE, Flags
from clearrun.clearing.clock import Clock
from clearrun.clearing.search.problem.welfare import Point, Until, WelfareProblem
from clearrun.clearing.lp.solver import SolverError, stall_seconds
from clearrun.clearing.search.welfare.branch import branch
from clearrun.clearing.search.welfare.dive import dive
from clearrun.clearing.search.welfare.strong_branching import probe
from clearrun.clearing.search.welfare.milp import Trials
from clearrun.clearing.search.welfare.decomposition import Floor, lowered, wide_floors, zone_floors
from clearrun.clearing.search.welfare.neighbourhood import zone_search
from clearrun.clearing.search.problem.direction import forbid_burning

Stage = Literal["only", "provisional", "resumed"]

CENT = 0.01
_MOST_MILPS = 60
_FEW_BINARIES = 300  # HiGHS soon settles so few
_NEAR_MISS = 1.5  # times the gap. It is mostly the bound's fault, which no better choice can mend
_DIVES = ((False, 0.5), (True, 0.5), (True, 0.15))


@dataclass(frozen=True, kw_only=True)
class Choice:
    """The market is left with its binaries fixed as in `point`."""

    point: Point
    bound: float  # euros: no choice has more welfare

    @property
    def gap(self) -> float:
        return max(self.bound - self.point.objective, 0.0)


def allowed_gap(setting: float | None, welfare: float) -> float:
    """The gap in euros, kept above what floating point can resolve."""
    return max(max(1e-7 * abs(welfare), CENT) if setting is None else setting, 1e-12 * abs(welfare), 1e-6)


def maximise_welfare(
    problem: WelfareProblem,
    clock: Clock,
    gap: float | None,
    *,
    allowed: Flags | None = None,
    start: Point | None = None,
    bounds: bool = False,
    valid: bool = False,
    stage: Stage = "only",
) -> Choice | None:
    """None if no choice is feasible. `allowed` says what may be on, and `start` is a choice to beat.

    The clock notes each bound if it `bounds` every result, and each choice if it is `valid` as it stands.
    Among many binaries, a `provisional` choice leaves branching to the `resumed` one, which starts from it.
    """
    with clock.step("welfare"):
        trials, began = Trials(problem, clock, allowed, bounds, valid, start), clock.elapsed
        if (relaxed := _relax(trials, gap, start)) is None:
            return None
        if bounds:
            clock.keep_back((clock.elapsed - began) / 4)  # the last solves start warm
        trials.note(bound=relaxed.bound)
        gap = allowed_gap(gap, relaxed.bound)
        trials.enough = gap / 16
        if stage == "resumed" and start is not None and _many(trials):
            trials.evaluate(start.values)
        if trials.best is None:
            _round(trials, relaxed, gap, start)
        if (bound := _close_gap(trials, relaxed, gap, start is None, stage)) == -np.inf:
            return None
        if trials.best is None:
            raise SolverError("no choice of blocks was found that holds within the solver's tolerances")
        if trials.latest is not trials.best:
            trials.evaluate(trials.best.values)
        point = trials.latest or trials.best
        return Choice(point=point, bound=max(bound, point.objective))


def relaxation(problem: WelfareProblem, clock: Clock) -> Point | None:
    """The optimum with every on/off choice a share, to full precision. The binaries are left free."""
    trials = Trials(problem, clock, None, bounds=False, valid=False, start=None)
    trials.held.let_go()
    trials.release()
    while (point := problem.solve(PRICE_TOLERANCE)) is not None:
        if not forbid_burning(problem, point.values, free=True):
            break
    return point


def _relax(trials: Trials, setting: float | None, start: Point | None) -> Point | None:
    """Solve the relaxation as finely as the gap needs, or until it shows that `start` is within the gap."""
    problem = trials.problem
    trials.release()

    def enough(bound: float, welfare: float) -> bool:
        gap = allowed_gap(setting, bound)
        return bound - welfare <= gap / 8 or (start is not None and bound - start.objective <= gap)

    while True:
        point = problem.solve(trials.tolerance, until=_one_zoom() if trials.held.guesses else enough)
        if trials.held.let_go() if point is None else trials.held.review(point.prices):
            trials.release()
            continue
        if point is None:
            return None
        if forbid_burning(problem, point.values, free=True):
            continue
        if enough(point.bound, point.objective) or trials.tolerance <= PRICE_TOLERANCE:
            trials.seen_prices.append(point.prices)
            return point
        trials.tolerance = max(trials.tolerance / 10, PRICE_TOLERANCE)


def _one_zoom() -> Until:
    rounds = count()
    return lambda bound, welfare: next(rounds) > 0


def _round(trials: Trials, relaxed: Point, gap: float, start: Point | None) -> None:
    """Find a good choice without branching."""
    if start is not None and relaxed.bound - start.objective <= gap:
        trials.evaluate(start.values)
    for largest_first, share in _DIVES:
        if trials.best is None:
            dive(trials, relaxed, largest_first, share)
        elif trials.short_of(relaxed.bound) > _NEAR_MISS * gap and not _many(trials):
            with trials.clock.may_stop():
                dive(trials, relaxed, largest_first, share)
    if start is not None and (trials.best is None or trials.best.objective < start.objective):
        trials.evaluate(start.values)


def _many(trials: Trials) -> bool:
    return len(trials.binaries()) > _FEW_BINARIES


def _by_zone(trials: Trials, relaxed: Point, gap: float, fresh: bool) -> list[Floor]:
    """Lower the bound with small MILPs. Unless `fresh`, other dives have been tried."""
    floors: list[Floor] = []
    with trials.clock.may_stop(), suppress(SolverError):  # HiGHS can still branch on the whole
        floors = zone_floors(trials, relaxed, gap)
        trials.note(bound=(bound := lowered(trials.problem, relaxed, floors)))
        for largest_first, share in _DIVES[1:]:
            if fresh and trials.short_of(bound) > 10 * gap:
                dive(trials, relaxed, largest_first, share)
    return floors


def _search(trials: Trials, relaxed: Point, bound: float, gap: float) -> None:
    with trials.clock.may_stop(), suppress(SolverError):
        zone_search(trials, relaxed, bound, gap)


def _close_gap(trials: Trials, relaxed: Point, gap: float, fresh: bool, stage: Stage) -> float:
    """Branch until the best choice is within the gap, or the time is up. Returns the bound."""
    bound, floors = relaxed.bound, []
    if trials.short_of(bound) > gap and _many(trials):
        bound = lowered(trials.problem, relaxed, floors := _by_zone(trials, relaxed, gap, fresh))
        if not (near := trials.short_of(bound) <= _NEAR_MISS * gap):
            _search(trials, relaxed, bound, gap)
        if stage == "provisional":
            return bound
        if trials.short_of(bound) > gap:
            with trials.clock.may_stop():
                trials.note(bound=(bound := min(bound, probe(trials, relaxed, gap))))
        if near:
            _search(trials, relaxed, bound, gap)
        if trials.short_of(bound) > gap:
            with trials.clock.may_stop(), suppress(SolverError):
                floors.extend(wide_floors(trials, relaxed, gap))
    stall = stall_seconds(trials.problem.book.blocks.depth)
    for _ in range(_MOST_MILPS):
        best = trials.best
        if bound == -np.inf or (best and (bound - best.objective <= gap or trials.clock.out_of_time(stall))):
            break
        try:
            bound = min(bound, branch(trials, relaxed, gap, floors))
        except SolverError as error:
            if trials.best is None:
                raise
            trials.clock.warnings.append(f"The search for better blocks ended early: {error}.")
            break
        trials.note(bound=bound)
    return bound
