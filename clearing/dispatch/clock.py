"""The time limit, the time by step, and the warnings of one clearing."""

import time
from collections.abc import Iterator
from contextlib import contextmanager


class Clock:
    def __init__(self, limit: float) -> None:
        self.limit = limit
        self.by_step: dict[str, float] = {}
        self.first_valid: float | None = None
        self.timed_out = False
        self.warnings: list[str] = []
        self._start = self._mark = time.perf_counter()
        self._steps: list[str] = []
        self._share = 1.0

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def left(self) -> float:
        """The seconds that a search may still use. The rest is kept to price, settle and audit its result.

        Those steps grow with the session as building the model does.
        """
        reserve = max(0.04 * self.limit, min(8 * self.by_step.get("model", 0), 0.5 * self.limit))
        return self._share * (self.limit - reserve) - self.elapsed

    def out_of_time(self) -> bool:
        """Whether a search must stop. Asking marks the result as cut short."""
        self.timed_out |= self.left <= 0
        return self.left <= 0

    @contextmanager
    def within(self, share: float) -> Iterator[None]:
        """Let the searches inside go on only until this share of the time for searching is gone."""
        before, self._share = self._share, share
        try:
            yield
        finally:
            self._share = before

    def valid_result(self) -> None:
        self.first_valid = self.first_valid or self.elapsed

    @contextmanager
    def step(self, name: str) -> Iterator[None]:
        """Count the time inside toward `name`, but for that of the steps nested in it."""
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
