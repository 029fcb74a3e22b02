"""The choices of blocks and units that have been tried, and the best of them."""

import math

import numpy as np

from clearrun.clearing.arrays import Flags, Floats, Ints
from clearrun.clearing.clock import Clock
from clearrun.clearing.search.problem.welfare import ROUGH, Point, WelfareProblem
from clearrun.clearing.formulation.program import Program
from clearrun.clearing.search.welfare.held_units import HeldUnits
from clearrun.clearing.search.problem.direction import (
    direction_columns,
    fix_choice,
    solve_one_way,
)

WHOLE = 1e-9  # how far from 0 or 1 a binary may be


class Trials:
    """The clock notes each bound if it `bounds` every result, and each choice that is `valid` as it is."""

    def __init__(
        self,
        problem: WelfareProblem,
        clock: Clock,
        allowed: Flags | None,
        bounds: bool,
        valid: bool,
        start: Point | None,
    ) -> None:
        self.problem, self.clock, self.bounds, self.valid = problem, clock, bounds, valid
        self.allowed = np.ones(len(problem.switches), dtype=bool) if allowed is None else allowed
        self.held = HeldUnits(problem, self.allowed, None if start is None else start.values)
        self.best: Point | None = None
        self.latest: Point | None = None  # what the solver holds, if that is a whole choice
        self.tolerance = ROUGH
        self.enough = 0.0  # euros between a solve's bound and its welfare that need no more zooming
        self.strict = self.thorough = False  # see `solve_mip`
        self.seen_prices: list[Floats] = []

    def close_enough(self, bound: float, welfare: float) -> bool:
        return bound - welfare <= self.enough

    def short_of(self, bound: float) -> float:
        """The euros between the best choice and a bound; 0 while there is no choice."""
        return 0.0 if self.best is None else bound - self.best.objective

    def binaries(self) -> Ints:
        return np.concatenate(
            [self.problem.switches[self.problem.switches > 0], direction_columns(self.problem)]
        )

    def note(self, welfare: float | None = None, bound: float | None = None) -> None:
        if self.valid and welfare is not None:
            self.clock.valid_result(welfare)
        if self.bounds and bound is not None and math.isfinite(bound):
            self.clock.bounded(bound)

    def release(self) -> None:
        self.problem.select(self.held.on, self.allowed & ~self.held.off)
        self.problem.bound_columns(direction_columns(self.problem), 0.0, 1.0)

    def free_program(self) -> Program:
        """A copy of the program with no unit held, and every row that a whole choice needs."""
        problem, self.latest = self.problem, None
        self.release()
        problem.select(np.zeros_like(self.allowed), self.allowed)
        program = problem.program.copy()
        for name in ("unit_off", "unit_minimum"):  # where they wait, no whole choice would ever break them
            waiting = np.flatnonzero(problem.waiting(name))
            program = program.with_rows(*problem.pools[name].rows(waiting, len(program.cost)))
        return program

    def evaluate(self, values: Floats) -> Point | None:
        """Fix the binaries as in `values`, and keep the result if it is the best so far."""
        problem, self.latest = self.problem, None
        selection = problem.selection(values)
        fix_choice(problem, values)
        self.latest = point = solve_one_way(problem, self.tolerance, until=self.close_enough)
        if point is not None and not np.array_equal(tidy := self.tidied(selection, point), selection):
            problem.select(tidy)
            self.latest = None
            self.latest = point = solve_one_way(problem, self.tolerance, until=self.close_enough)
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
