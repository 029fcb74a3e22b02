"""Counts a sweep's runs as they end."""

import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ...results.sweep.schemas import BASE_CASE, as_text
from ...scenarios.spec.run import Run

_MOST_FAILURES_SHOWN, _MOST_REFUSALS = 20, 3


def run_name(run: Run, design: str | None = None) -> str:
    """A run's labels, for a message. `design` is that of its day, where the plan left it open."""
    labels = run.labels()
    varied = [f"{key}={as_text(v)}" for key, v in run.varied.items() if key != "design" and v is not None]
    case = [run.case] * (run.case != BASE_CASE)
    return " ".join([labels["session"], *case, design or labels["design"], *varied])


class Progress:
    """Counts a sweep's runs, and shows nothing."""

    def __init__(self) -> None:
        self.total = 0  # the runs asked for
        self.reused = 0  # of those, the ones stored before
        self.ended = 0  # the ones that have ended since
        self.failed = 0
        self.refusals: dict[str, str] = {}  # the first few kinds of bad input, each with a session
        self._began = time.monotonic()

    def tell(self, text: str) -> None:
        """Show a message."""

    def warn(self, text: str) -> None:
        """Say something that a program's user must not miss."""
        warnings.warn_explicit(
            text, UserWarning, "clearrun.sweep", 0, module="clearrun"
        )  # of no line in particular

    def planned(self, total: int, reused: int) -> None:
        self.total, self.reused, self.ended, self.failed = total, reused, 0, 0
        self.tell(f"{total:,} run{'s' * (total != 1)}: {reused:,} stored already, {total - reused:,} to do.")

    def start(self) -> None:
        """The workers are ready."""
        self._began = time.monotonic()

    def advance(self, run: Run, figures: Mapping[str, Any]) -> None:
        """A run has ended, and is stored."""
        self.ended += 1
        if not figures["good"]:
            self.failed += 1
            if figures.get("failure") == "input" and len(self.refusals) < _MOST_REFUSALS:
                self.refusals.setdefault(figures["error"], run.labels()["session"])
            if self.failed <= _MOST_FAILURES_SHOWN:
                self.tell(f"Failed: {run_name(run, figures.get('design'))}: {figures['error']}")

    def stop(self) -> None:
        """No more runs will end."""

    @contextmanager
    def running(self) -> Iterator[None]:
        self.start()
        try:
            yield
        finally:
            self.stop()

    def gathered(self) -> None:
        """The tables are written. Only the report is left."""

    def finished(self) -> None:
        """The report is written too."""

    @property
    def done(self) -> int:
        return self.reused + self.ended

    def _state(self) -> str:
        spent = time.monotonic() - self._began
        parts = [f"{self.done:,}/{self.total:,} runs", f"{self.failed:,} failed", f"{_clock(spent)} so far"]
        if self.ended and self.done < self.total:
            parts.append(f"about {_clock(spent / self.ended * (self.total - self.done))} left")
        return ", ".join(parts)


def _clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"
