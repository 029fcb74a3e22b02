"""Choose the blocks and units that maximise welfare, to a certified gap in euros."""

import math
from dataclasses import dataclass

import numpy as np

from clearrun.clearing.arrays import PRICE_TOLERANCE, Flags, Floats, Ints
from clearrun.clearing.dispatch.clock import Clock
from clearrun.clearing.dispatch.deadline import OutOfTime, seconds_left
from clearrun.clearing.dispatch.problem import ROUGH, Point, WelfareProblem
from clearrun.clearing.dispatch.solver import SolverError, solve_mip
from clearrun.clearing.dispatch.tangents import segments_at, tangents_around
from clearrun.clearing.steps.welfare.direction import (
    direction_columns,
    forbid_burning,
    forward_share,
    heading,
    solve_one_way,
)

CENT = 0.01
_WHOLE = 1e-9
_MOST_MILPS = 60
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
) -> Choice | None:
    """None if no choice is feasible. `allowed` says what may be on, and `start` is a choice to beat.

    The clock notes each bound if it `bounds` every result, and each choice if it is `valid` as it stands.
    """
    with clock.step("welfare"):
        return _Search(problem, clock, allowed, bounds, valid).run(gap, start)


def relaxation(problem: WelfareProblem, clock: Clock) -> Point | None:
    """The optimum with every on/off choice a share, to full precision. The binaries are left free."""
    search = _Search(problem, clock, None, bounds=False, valid=False)
    search.tolerance = PRICE_TOLERANCE
    return search.relax(None)


class _Search:
    """The relaxation gives a bound, and a dive from it often comes within the gap. If not, HiGHS branches."""

    def __init__(
        self, problem: WelfareProblem, clock: Clock, allowed: Flags | None, bounds: bool, valid: bool
    ) -> None:
        self.problem, self.clock, self.bounds, self.valid = problem, clock, bounds, valid
        self.allowed = np.ones(len(problem.switches), dtype=bool) if allowed is None else allowed
        self.best: Point | None = None
        self.latest: Point | None = None
        self.tolerance = ROUGH
        self.strict = self.thorough = False  # see `solve_mip`
        self.seen_prices: list[Floats] = []

    def binaries(self) -> Ints:
        return np.concatenate(
            [self.problem.switches[self.problem.switches > 0], direction_columns(self.problem)]
        )

    def run(self, setting: float | None, start: Point | None) -> Choice | None:
        began = self.clock.elapsed
        if (relaxed := self.relax(setting)) is None:
            return None
        if self.bounds:
            self.clock.keep_back(self.clock.elapsed - began)
        gap, bound = allowed_gap(setting, relaxed.bound), relaxed.bound
        self.note(bound=bound)

        def open_gap() -> bool:
            return self.best is None or bound - self.best.objective > gap

        if start is not None and bound - start.objective <= gap:
            self.evaluate(start.values)
        for largest_first, share in _DIVES:
            # A near miss is mostly the bound's fault, which no other dive can mend.
            if self.best is None:
                self.dive(relaxed, largest_first, share)
            elif bound - self.best.objective > 1.5 * gap:
                with self.clock.may_stop():
                    self.dive(relaxed, largest_first, share)
        if start is not None and (self.best is None or self.best.objective < start.objective):
            self.evaluate(start.values)
        for _ in range(_MOST_MILPS):
            if not open_gap() or (self.best is not None and self.clock.out_of_time()):
                break
            try:
                bound = min(bound, self.branch(relaxed, gap))
            except SolverError as error:
                if self.best is None:
                    raise
                self.clock.warnings.append(f"The search for better blocks ended early: {error}.")
                break
            if bound == -np.inf:
                return None
            self.note(bound=bound)
        if self.best is None:
            raise SolverError("no choice of blocks was found that holds within the solver's tolerances")
        if self.latest is not self.best:
            self.evaluate(self.best.values)
        point = self.latest or self.best
        return Choice(point=point, bound=max(bound, point.objective))

    def note(self, welfare: float | None = None, bound: float | None = None) -> None:
        if self.valid and welfare is not None:
            self.clock.valid_result(welfare)
        if self.bounds and bound is not None and math.isfinite(bound):
            self.clock.bounded(bound)

    def release(self) -> None:
        self.problem.select(np.zeros_like(self.allowed), self.allowed)
        self.problem.bound_columns(direction_columns(self.problem), 0.0, 1.0)

    def relax(self, setting: float | None) -> Point | None:
        """Solve the relaxation, as finely as the gap needs."""
        self.release()
        while (point := self.problem.solve(self.tolerance)) is not None:
            if forbid_burning(self.problem, point.values, free=True):
                continue
            coarse = point.bound - point.objective > allowed_gap(setting, point.bound) / 8
            if not coarse or self.tolerance <= PRICE_TOLERANCE:
                self.seen_prices.append(point.prices)
                break
            self.tolerance = max(self.tolerance / 10, PRICE_TOLERANCE)
        return point

    def evaluate(self, values: Floats) -> Point | None:
        """Fix the binaries as in `values`, and keep the result if it is the best so far."""
        problem, self.latest = self.problem, None
        selection = problem.selection(values)
        problem.select(selection)
        ahead = heading(problem, values)
        problem.bound_columns(direction_columns(problem), ahead, ahead)
        self.latest = point = solve_one_way(problem, self.tolerance)
        if point is not None and not np.array_equal(tidy := self.tidied(selection, point), selection):
            problem.select(tidy)
            self.latest = None
            self.latest = point = solve_one_way(problem, self.tolerance)
        if point is not None:
            self.seen_prices.append(point.prices)
            if self.best is None or point.objective >= self.best.objective:
                self.best = point
                self.note(point.objective)
        return point

    def tidied(self, selection: Flags, point: Point) -> Flags:
        """At no loss of welfare, switch on what may run at zero, and off what pays to stand idle."""
        problem, blocks, units = self.problem, self.problem.book.blocks, self.problem.book.units
        if "cut" in problem.rows:
            return selection
        idle = units.idle_at_a_cost(point.values[problem.at("step")], problem.rules)
        on = np.r_[blocks.min_ratio == 0, units.free_to_run(problem.rules)] & self.allowed
        return np.asarray((selection | on) & ~np.r_[np.zeros(len(blocks.ids), dtype=bool), idle])

    def dive(self, relaxed: Point, largest_first: bool, share: float) -> None:
        """Round a share of the fractional binaries, let the others make up for it, and repeat.

        It takes the largest orders first, or else those nearest to a whole number.
        """
        problem, point = self.problem, relaxed
        self.latest = None
        size = np.ones(problem.switches.max(initial=0) + 1)
        size[problem.switches] = np.r_[
            problem.book.blocks.quantity, problem.book.units.total(problem.book.units.step_quantity)
        ]
        self.release()
        while True:
            forbid_burning(problem, point.values, free=True)
            binaries, values = self.binaries(), self.leaning(point)
            doubt = np.abs(values - values.round())
            fractional = np.flatnonzero(doubt > _WHOLE)
            rank = -problem.padded(size)[binaries] if largest_first else doubt
            chosen = fractional[
                np.argsort(rank[fractional], kind="stable")[: math.ceil(share * len(fractional))]
            ]
            if not len(chosen) or self.clock.left <= 0:
                break
            nearest = values[chosen].round()
            for fixed in (nearest, nearest[:1], 1 - nearest[:1]):
                problem.bound_columns(binaries[chosen], 0.0, 1.0)
                problem.bound_columns(binaries[chosen[: len(fixed)]], fixed, fixed)
                if (following := problem.solve(np.inf)) is not None:
                    break
            else:
                return
            point = following
        rounded = problem.padded(point.values)
        rounded[binaries] = np.floor(values + _WHOLE)
        self.evaluate(rounded)

    def leaning(self, point: Point) -> Floats:
        """Each binary's value, made whole where the relaxation leaves it fractional for no gain."""
        problem, blocks, units = self.problem, self.problem.book.blocks, self.problem.book.units
        values, free = problem.padded(point.values), problem.program.lower < problem.program.upper
        if "cut" not in problem.rows:
            curtailable = problem.columns["block_on"].keys
            ratio, least = values[problem.at("block_ratio")[curtailable]], blocks.min_ratio[curtailable]
            reached = np.divide(ratio, least, out=np.ones_like(ratio), where=least > 0)
            values[problem.at("block_on")] = np.minimum(reached, 1)
            costless = (
                units.free_to_run(problem.rules) if problem.rules.incomes == "costs" else ~units.scalable
            )
            values[problem.at("unit_on")[costless[problem.columns["unit_on"].keys]]] = 1
        values[direction_columns(problem)] = forward_share(problem, values)
        return np.where(free, values, problem.program.lower)[self.binaries()]

    def branch(self, relaxed: Point, gap: float) -> float:
        """One MILP, on tangents around every price seen so far. Returns its bound on welfare."""
        problem = self.problem
        self.release()
        self.latest = None
        program, binaries = problem.program.copy(), self.binaries()
        excluded = -np.inf  # the most welfare of any choice that the fixing below rules out
        if self.best is not None:
            known = binaries[binaries < len(relaxed.values)]
            rows = len(relaxed.duals)
            reduced = program.cost[known] - program.matrix[:rows][:, known].T @ relaxed.duals
            flipped = relaxed.bound - np.abs(reduced) * problem.book.hours
            decided = (flipped < self.best.objective + 0.9 * gap) & (np.abs(reduced) > 1e-6)
            program.lower[known[decided]] = program.upper[known[decided]] = relaxed.values[
                known[decided]
            ].round()
            excluded = float(flipped[decided].max(initial=-np.inf))
        segments = segments_at(
            problem.curves, *tangents_around(problem.curves, problem.open, self.seen_prices)
        )
        offset = len(segments.curve)
        integer = np.zeros(offset + len(program.cost), dtype=bool)
        integer[offset + binaries] = True
        start = None
        if self.best is not None:
            values = problem.padded(self.best.values)
            values[direction_columns(problem)] = heading(problem, values)
            supply = values[problem.at("curve")] - problem.curves.base
            values[problem.at("curve")] = program.lower[problem.at("curve")]
            start = np.r_[segments.filled(supply), values]
        problem.solves += 1
        late = self.best is None and self.clock.out_of_time()  # then go on to a first choice, and no further
        beaten = np.inf if self.best is None else problem.cost_of(self.best.objective)

        def watch(found: Floats, least_cost: float) -> None:
            self.note(problem.true_welfare(segments, found), max(problem.welfare_of(least_cost), excluded))

        outcome = solve_mip(
            problem.with_segments(program, segments),
            integer,
            gap=0.9 * gap / problem.book.hours,
            seconds=seconds_left() if late else min(self.clock.left, seconds_left()),
            start=start,
            strict=self.strict,
            thorough=self.thorough or late,
            cutoff=beaten,
            first_only=late,
            watch=watch if self.bounds or self.valid else None,
        )
        self.clock.timed_out |= outcome.timed_out
        self.thorough |= outcome.gave_up
        proven = max(problem.welfare_of(outcome.bound), excluded)
        if outcome.values is None:
            if outcome.timed_out and late:
                raise OutOfTime("no feasible choice of blocks was found in the time allowed")
            return proven
        values = outcome.values[offset:]
        self.evaluate(values)
        self.strict |= bool(np.abs(values[binaries] - values[binaries].round()).max(initial=0) > _WHOLE)
        self.tolerance = max(self.tolerance / 10, PRICE_TOLERANCE)
        return proven
