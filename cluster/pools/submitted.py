"""Follows a job that a pool has taken: what is left of it, and what becomes of it when its worker fails."""

import time
from dataclasses import dataclass, replace
from typing import Any

from .task import Failure, Job, Outcome, Started, failed

MAX_ATTEMPTS = 3
_LEAST_GRACE_SECONDS, _GRACE_SHARE = 30.0, 0.1


@dataclass(eq=False)
class SubmittedJob:
    """After `cancelled` or `lost`, `job` holds the runs that must be sent again."""

    job: Job
    started: Started | None = None  # the phase that is under way
    since: float = 0.0

    def hear(self, event: Started | Outcome) -> list[Outcome]:
        """Note what the worker reports."""
        self.since = time.monotonic()
        if isinstance(event, Started):
            self.started = event
            return []
        self.job = replace(self.job, runs=self.job.runs[1:])
        return [event]

    @property
    def seconds(self) -> float:
        """How long the phase has lasted."""
        return time.monotonic() - self.since

    @property
    def _limit(self) -> float:
        return self.job.runs[0].settings.time_limit

    @property
    def _grace(self) -> float:
        usual = max(_LEAST_GRACE_SECONDS, _GRACE_SHARE * self._limit)
        return usual if self.job.grace is None else self.job.grace

    @property
    def overdue(self) -> bool:
        if self.started is None:
            return False
        # Loading a case whose borders respond takes up to three clearings, and two designs take one each.
        limits = 3 if self.started.phase == "loading" and self.job.day.changes else 1
        limits *= 2 if self.job.runs[0].settings.beside else 1
        return self.seconds > limits * self._limit + self._grace

    def cancelled(self, seconds: float) -> list[Outcome]:
        """The outcomes of a worker that was stopped `seconds` into its phase."""
        assert self.started is not None
        phase = self.started.phase
        reason = (
            f"Cancelled by force after {seconds:.0f} s of {phase}: the time limit is"
            f" {self._limit:g} s, with {self._grace:g} s of grace."
        )
        wall = self.started.figures.get("load_seconds", 0.0) + seconds
        times = {"load_seconds" if phase == "loading" else "seconds": seconds, "wall_seconds": wall}
        return self._give_up("overtime", reason, times | {"cpu_seconds": None})

    def lost(self, failure: Failure, what: str) -> list[Outcome]:
        """The outcomes of a worker that has died: none, while attempts are left."""
        if self.job.attempt < MAX_ATTEMPTS:
            self.job = replace(self.job, attempt=self.job.attempt + 1)
            return []
        reason = f"Given up after {self.job.attempt} attempts: the worker {what}."
        return self._give_up(failure, reason, {"wall_seconds": None, "cpu_seconds": None})

    def _give_up(self, failure: Failure, reason: str, times: dict[str, Any]) -> list[Outcome]:
        """Fail the run at work, or every run if their day never loaded."""
        job, loaded = self.job, self.started is not None and self.started.phase != "loading"
        known = (self.started.figures if self.started else {}) | times | {"attempts": job.attempt}
        count = 1 if loaded else len(job.runs)
        self.job = replace(job, runs=job.runs[count:], attempt=1)
        return [failed(run, failure, reason, known) for run in job.runs[:count]]
