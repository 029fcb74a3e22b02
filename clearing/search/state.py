"""The state of one search. It alone keeps the solver, the best result, the bound and the deadline.

The welfare problem is changed only inside a `trial`, which puts it back. A heuristic works in trials of its
own and yields proposals, and `improve` decides which to keep.
"""

from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Flags
from ..cancel import checkpoint
from ..clock import Clock
from ..formulation.program import Program
from ..formulation.rules import DispatchRules
from ..lp.deadline import OutOfTime, deadline, seconds_left
from ..lp.solver import MipOutcome, SolverError, solve_mip
from ..options import RunOptions
from ..tuning import TUNING, Heuristic, Heuristics
from .coupling.pun import Holds, PunSearch
from .problem.direction import fix_directions
from .problem.welfare import Bounds, WelfareProblem
from .results import Dispatch, PricedDispatch

CENT = 0.01
_MOST_NOTES = 200  # of progress: past that, every other one is dropped


class Ceiling(NamedTuple):
    """No choice of binaries has a larger objective than `bound`. It was searched to the gap `asked`."""

    bound: float
    asked: float = np.inf


class SearchState:
    def __init__(
        self, lp: WelfareProblem, options: RunOptions, clock: Clock, heuristics: Heuristics | None = None
    ) -> None:
        self.lp, self.book, self.options, self.clock = lp, lp.book, options, clock
        self.pun = PunSearch(lp, cold=options.cold_start)
        self.uses = (heuristics or Heuristics()).use
        self.progress: list[tuple[float, float | None, float | None]] = []  # seconds, welfare, bound
        self.first_valid: float | None = None
        self.rules = lp.rules
        self.ceilings: dict[Hashable, Ceiling] = {}  # by `terms`
        self.tried_in_vain: set[Hashable] = set()  # the neighbourhoods, each as it then stood
        self.tightening = False  # the result is good enough, so only quick steps are worth their time
        self.provisional = False  # the choice will be made again, or changed by rejections
        self._asked, self._usual = options.gap, False
        self._best: PricedDispatch | None = None
        self._bound: float | None = None
        self._cut_short, self._share, self._finishing = False, 1.0, 0.0

    def beside(self, rules: DispatchRules, options: RunOptions) -> "SearchState":
        """A second search on this solver. Each works only in its `turn`, the second after `go_on_from`."""
        self.clock.stop()
        other = SearchState(self.lp, options, self.clock)
        other.pun, other.uses, other.rules = self.pun, self.uses, rules
        return other

    def go_on_from(self, other: "SearchState", alike: bool) -> None:
        """Count the other's work as done here. If their rules are `alike`, so are their bounds."""
        self.clock = deepcopy(other.clock)
        self._finishing, self._cut_short = other._finishing, other._cut_short
        if alike:
            self.ceilings = other.ceilings
            self.progress = [(seconds, None, bound) for seconds, _, bound in other.progress]

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Run this search's clock, and hold the solver to its rules."""
        with self.clock.running(), self.trial() as lp:
            lp.follow(self.rules)
            yield

    @contextmanager
    def trial(self, start: Dispatch | None = None) -> Iterator[WelfareProblem]:
        """The problem as it was at `start`, or as it is. Its bounds, costs and patches are put back after.

        What is true of every result stays: lazy rows and cuts.
        """
        before = self.lp.save(), self.pun.save()
        try:
            if start is not None:
                self._restore(start.bounds, start.holds)
                self.lp.go_on_from(start.point)
                fix_directions(self.lp, start.point.values, only_new=True)
            yield self.lp
        finally:
            self._restore(*before)

    def _restore(self, bounds: Bounds, holds: Holds) -> None:
        self.lp.restore(bounds)
        self.pun.restore(holds)
        self.lp.follow(self.rules)

    @property
    def terms(self) -> Hashable:
        """The PUN volumes and the intuitive patches that the problem has now."""
        patched = np.sort(self.lp.in_force("patched_branch"))
        return tuple(hold for hold, _ in self.pun.save()), patched.tobytes()

    @property
    def altered(self) -> bool:
        """Whether the intuitive patch or the PUN search has changed the welfare problem."""
        return "patched_branch" in self.lp.rows or self.pun.altered

    @property
    def has_best(self) -> bool:
        return self._best is not None

    @property
    def best(self) -> PricedDispatch:
        assert self._best is not None, "offer a first result before improving on it"
        return self._best

    @property
    def goal(self) -> float:
        """The objective that a trial must reach to beat the best."""
        return self.best.dispatch.point.objective + self.least_gain

    def improves(self, priced: PricedDispatch | None) -> bool:
        """Whether it leaves no order at a loss, and is better than the best."""
        least = -np.inf if self._best is None else self._best.welfare + self.least_gain
        return priced is not None and priced.valid and priced.welfare > least

    def offer(self, priced: PricedDispatch | None) -> bool:
        if priced is None or not self.improves(priced):
            return False
        self._best = priced
        self.note(priced.welfare)
        return True

    def improve(self, name: Heuristic, proposals: Iterable[PricedDispatch | None]) -> None:
        """Run a heuristic. Each proposal is judged before it is asked for the next."""
        if not self.is_best_possible and self.uses(name):
            with self.clock.step("reinsert"), self.optional():
                for proposal in proposals:
                    self.offer(proposal)

    def note(self, welfare: float | None = None) -> None:
        """Record the bound, and the welfare of a result that the design could return."""
        if welfare is not None:
            self.first_valid = self.first_valid or self.clock.elapsed
        before = self.progress[-1][1:] if self.progress else (None, None)
        best = max((value for value in (welfare, before[0]) if value is not None), default=None)
        if (best, self._bound) != before:
            if len(self.progress) >= _MOST_NOTES:
                del self.progress[3:-1:2]
            self.progress.append((self.clock.elapsed, best, self._bound))

    @property
    def bound(self) -> float | None:
        """No result of the design has more welfare."""
        return self._bound

    def tighten(self, bound: float, reached: float = -np.inf) -> None:
        """Rounding must not put the bound below a welfare that has been `reached`."""
        if np.isfinite(bound := max(min(bound, np.inf if self._bound is None else self._bound), reached)):
            self._bound = bound
            self.note()

    def gap_at(self, welfare: float) -> float:
        """The gap that is asked for, in euros, kept above what floating point can resolve."""
        size, asked = abs(self._bound or welfare), self._asked
        if asked is None and self.options.exact:
            asked = CENT
        if asked is None or self._usual:
            asked = max(1e-7 * size, CENT, asked or 0.0)
        return max(asked, 1e-12 * size, 1e-6)

    @contextmanager
    def no_finer_than_usual(self, hold: bool = True) -> Iterator[None]:
        before, self._usual = self._usual, hold
        try:
            yield
        finally:
            self._usual = before

    @contextmanager
    def provisionally(self, hold: bool = True) -> Iterator[None]:
        before, self.provisional = self.provisional, self.provisional or hold
        try:
            yield
        finally:
            self.provisional = before

    @contextmanager
    def tightened(self, gap: float) -> Iterator[None]:
        """Search to a smaller gap than was asked for. A result that stops short of it still has its own."""
        before = self._asked, self._cut_short
        self._asked, self.tightening = min(gap, self.allowed_gap), True
        try:
            yield
        finally:
            if self._cut_short and not before[1]:
                self.clock.warn("The time limit ended the closer search for the comparison of designs.")
            (self._asked, self._cut_short), self.tightening = before, False

    @property
    def allowed_gap(self) -> float:
        return self.gap_at(0.0)

    @property
    def least_gain(self) -> float:
        return self.allowed_gap / 100

    @property
    def is_best_possible(self) -> bool:
        return self._bound is not None and self._bound - self.best.welfare <= self.allowed_gap

    @property
    def left(self) -> float:
        """The seconds that a search may still use. The rest is kept to price, settle and audit its result."""
        return self._left_of(self._share)

    def _left_of(self, share: float) -> float:
        limit = self.clock.limit
        finishing = TUNING.reserve_per_build * self.clock.by_step.get("model", 0) + self._finishing
        reserve = max(TUNING.least_reserve * limit, min(finishing, limit / 2))
        return share * (limit - reserve) - self.clock.elapsed

    def keep_back(self, seconds: float) -> None:
        """End every search this much earlier, for a last solve that is now known to take so long."""
        self._finishing = max(self._finishing, seconds)

    @property
    def cut_short(self) -> bool:
        """Whether the time limit has ended some work that has not been taken up again."""
        return self._cut_short

    def take_up(self) -> None:
        """For a step that does again whatever was cut short."""
        self._cut_short = False

    def out_of_time(self, needed: float = 0.0) -> bool:
        """Whether a search must stop, having no more than `needed` seconds. It then counts as cut short."""
        checkpoint()
        late = self.left <= needed
        self._cut_short |= late
        return late

    @contextmanager
    def within(self, share: float) -> Iterator[None]:
        """Let the searches inside go on only until this share of the time for searching is gone."""
        before, self._share = self._share, min(share, self._share)
        try:
            yield
        finally:
            self._share = before

    @contextmanager
    def optional(self) -> Iterator[None]:
        """For work that a result can do without: the time limit or a solver's failure just ends the block."""
        try:
            with deadline(partial(self._left_of, self._share)):
                yield
        except OutOfTime:
            self._cut_short = True
        except SolverError as error:
            self.clock.warn(f"A part of the search for a better result was skipped: {error}.")

    def solve_mip(self, program: Program, integer: Flags, **options: Any) -> MipOutcome:
        """Branch and bound, in the time that is left unless `seconds` is given."""
        options.setdefault("seconds", min(self.left, seconds_left()))
        outcome = solve_mip(program, integer, **options)
        self._cut_short |= outcome.timed_out
        return outcome
