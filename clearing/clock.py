"""The time limit, the time by step, the progress and the warnings of one clearing."""

import copy
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from clearrun.clearing.cancel import checkpoint
from clearrun.clearing.lp.deadline import OutOfTime, deadline

_MOST_NOTES = 200  # of progress: past that, every other one is dropped


class Clock:
    def __init__(self, limit: float) -> None:
        self.limit = limit
        self.by_step: dict[str, float] = {}
        self.first_valid: float | None = None
        self.progress: list[tuple[float, float | None, float | None]] = []  # seconds, welfare, bound
        self.timed_out = False
        self.warnings: list[str] = []
        self._start = self._mark = time.perf_counter()
        self._steps: list[str] = []
        self._share = 1.0
        self._finishing = 0.0

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    def resumed(self, elapsed: float) -> "Clock":
        """A copy that goes on from `elapsed` seconds, for a run that takes over this one's work."""
        clock = copy.deepcopy(self)
        clock._start = time.perf_counter() - elapsed
        return clock

    def add(self, step: str, seconds: float) -> None:
        """Count work that another run has done for this one."""
        self._start -= seconds
        self.by_step[step] = self.by_step.get(step, 0) + seconds

    @property
    def left(self) -> float:
        """The seconds that a search may still use. The rest is kept to price, settle and audit its result.

        Those steps grow with the session as building the model does.
        """
        return self._left_of(self._share)

    def _left_of(self, share: float) -> float:
        finishing = 4 * self.by_step.get("model", 0) + self._finishing
        reserve = max(0.02 * self.limit, min(finishing, 0.5 * self.limit))
        return share * (self.limit - reserve) - self.elapsed

    def keep_back(self, seconds: float) -> None:
        """End every search this much earlier, for a last solve that is now known to take so long."""
        self._finishing = max(self._finishing, seconds)

    def out_of_time(self, needed: float = 0.0) -> bool:
        """Whether a search must stop, having no more than `needed` seconds. Asking marks it cut short."""
        checkpoint()
        late = self.left <= needed
        self.timed_out |= late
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
    def may_stop(self) -> Iterator[None]:
        """For work that a result can do without: a solver call that meets the limit ends the block.

        The welfare problem is then left in the middle of a trial, so go back before using it again.
        A search inside that ends `within` a smaller share has the rest of the time to hand over its result.
        """
        try:
            with deadline(partial(self._left_of, self._share)):
                yield
        except OutOfTime:
            self.timed_out = True

    def warn_once(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def valid_result(self, welfare: float | None = None) -> None:
        """Note a result that the design could return, with the welfare that it maximises."""
        self.first_valid = self.first_valid or self.elapsed
        self._note(welfare, None)

    def start_over(self) -> None:
        """Forget the results so far, which were of another problem."""
        self.first_valid, self.progress = None, []

    def bounded(self, bound: float) -> None:
        """Note that no result of the design has more welfare."""
        self._note(None, bound)

    def _note(self, welfare: float | None, bound: float | None) -> None:
        before = self.progress[-1][1:] if self.progress else (None, None)
        best = max((value for value in (welfare, before[0]) if value is not None), default=None)
        least = min((value for value in (bound, before[1]) if value is not None), default=None)
        if (best, least) != before:
            if len(self.progress) >= _MOST_NOTES:
                del self.progress[3:-1:2]
            self.progress.append((self.elapsed, best, least))

    @contextmanager
    def step(self, name: str) -> Iterator[None]:
        """Count the time inside toward `name`, but for that of the steps nested in it."""
        checkpoint()
        self._charge()
        self._steps.append(name)
        try:
            yield
        finally:
            self._charge()
            self._steps.pop()

    def _charge(self) -> None:
        now = time.perf_counter()
        if self._steps:
            self.by_step[self._steps[-1]] = self.by_step.get(self._steps[-1], 0) + now - self._mark
        self._mark = now
