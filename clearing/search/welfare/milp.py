"""One solve of the welfare problem with free binaries: a search within the search, with its own best."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...arrays import Flags, Floats
from ...formulation.program import Program
from ...tuning import TUNING
from ..problem.direction import (
    direction_columns,
    fix_choice,
    fix_directions,
    solve_one_way,
)
from ..problem.welfare import Point, WelfareProblem
from ..state import SearchState
from .held_units import HeldUnits

WHOLE = 1e-9  # how far from 0 or 1 a binary may be


class Milp:
    """`allowed` says what may be on. If `valid`, any choice would do as the design's result."""

    def __init__(self, state: SearchState, allowed: Flags | None, start: Point | None, valid: bool) -> None:
        self.state, self.lp, self._valid = state, state.lp, valid
        self._bounds_all = allowed is None and self.lp.is_plain
        self.allowed = np.ones(len(self.lp.switches), dtype=bool) if allowed is None else allowed
        self.held = HeldUnits(self.lp, self.allowed, None if start is None else start.values)
        if self.lp.book.units.plain.any() and not state.uses("held units"):
            self.held.let_go()
        self.best: Point | None = None
        self._best_bounds = self.lp.save()
        self.tolerance = TUNING.rough
        self.enough = 0.0  # euros between a solve's bound and its welfare that need no more refining
        self.strict = self.thorough = False  # see `solve_mip`
        self.seen_prices: list[Floats] = []
        self.decided: dict[int, float] = {}  # by column: no choice with its other value beats the best

    def short_of(self, bound: float) -> float:
        """The euros between the best choice and a bound; 0 while there is no choice."""
        return 0.0 if self.best is None else bound - self.best.objective

    def note(self, welfare: float | None = None, bound: float = np.inf) -> None:
        """Pass on to the whole search what holds for it too."""
        if self._bounds_all:
            self.state.tighten(bound, -np.inf if self.best is None else self.best.objective)
        self.state.note(welfare if self._valid else None)

    @contextmanager
    def trial(self) -> Iterator[WelfareProblem]:
        """With every binary free that is allowed, and neither held nor decided."""
        with self.state.trial() as lp:
            lp.select(self.held.on, self.allowed & ~self.held.off)
            lp.bound_columns(direction_columns(lp), 0.0, 1.0)
            self._hold_decided()
            yield lp

    def _hold_decided(self) -> None:
        for column, value in self.decided.items():
            self.lp.bound_columns(np.array([column]), value, value)

    def free_program(self) -> Program:
        """A copy of the program with no unit held, and every row that a whole choice needs."""
        with self.trial() as lp:
            lp.select(np.zeros_like(self.allowed), self.allowed)
            self._hold_decided()
            program = lp.program.copy()
        for name in ("unit_off", "unit_minimum"):  # where they wait, no whole choice would ever break them
            waiting = np.flatnonzero(lp.waiting(name))
            program = program.with_rows(*lp.pools[name].rows(waiting, len(program.cost)))
        return program

    def offer(self, values: Floats | None) -> None:
        """Solve with the binaries as in `values`, and keep the result if it is the best so far."""
        if values is None:
            return
        with self.state.trial() as lp:
            fix_choice(lp, values)
            selection, point = lp.selection(values), self._solve()
            if point is not None and not np.array_equal(tidy := self._tidied(selection, point), selection):
                lp.select(tidy)
                point = self._solve()
            if point is not None:
                self.seen_prices.append(point.prices)
                if self.best is None or point.objective >= self.best.objective:
                    self.best, self._best_bounds = point, lp.save()
                    self.note(point.objective)

    def fix_best(self) -> Point:
        """Fix the binaries of the caller's trial at the best choice, and return its optimum."""
        assert self.best is not None
        self.lp.restore(self._best_bounds)
        self.lp.go_on_from(self.best)
        fix_directions(self.lp, self.best.values, only_new=True)
        return (self._solve() if self.lp.has_outgrown(self.best) else None) or self.best

    def _solve(self) -> Point | None:
        return solve_one_way(self.lp, self.tolerance, until=lambda _: self.enough)

    def _tidied(self, selection: Flags, point: Point) -> Flags:
        """At no loss of welfare, switch on what may run at zero, and off what pays to stand idle."""
        lp, blocks, units = self.lp, self.lp.book.blocks, self.lp.book.units
        if lp.has_cuts:
            return selection
        idle = units.idle_at_a_cost(point.values[lp.at("step")], lp.rules)
        on = np.r_[blocks.min_ratio == 0, units.free_to_run(lp.rules)] & self.allowed
        return np.asarray((selection | on) & ~np.r_[np.zeros(len(blocks.ids), dtype=bool), idle])
