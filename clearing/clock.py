"""The time that one clearing has taken, by step, and its warnings."""

import copy
import time
from collections.abc import Iterator
from contextlib import contextmanager

from .cancel import checkpoint


class Clock:
    def __init__(self, limit: float) -> None:
        self.limit = limit
        self.by_step: dict[str, float] = {}
        self.warnings: list[str] = []
        self._start = self._mark = time.perf_counter()
        self._steps: list[str] = []
        self._stopped_at: float | None = None

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start if self._stopped_at is None else self._stopped_at

    def stop(self) -> None:
        self._stopped_at = self.elapsed

    @contextmanager
    def running(self) -> Iterator[None]:
        """For a clock that stands still while another search has the solver."""
        self._start, self._stopped_at = time.perf_counter() - self.elapsed, None
        try:
            yield
        finally:
            self.stop()

    def resumed(self, elapsed: float) -> "Clock":
        """A copy that goes on from `elapsed` seconds, for a run that takes over this one's work."""
        clock = copy.deepcopy(self)
        clock._start, clock._stopped_at = time.perf_counter() - elapsed, None
        return clock

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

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
