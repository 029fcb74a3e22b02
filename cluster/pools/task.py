"""A worker's task: load one run's session, clear it, and return the run in its stored form."""

import socket
import time
import traceback
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import polars as pl

from clearrun.clearing.errors import InputError
from clearrun.cluster.pools.resources import peak_memory_mb, reset_peak_memory
from clearrun.results.sweep.run_tables import kept, session_figures
from clearrun.results.sweep.store import PlannedRun, encode_run
from clearrun.scenarios.spec.run import PackedRun

Failure = Literal["input", "exception", "crash", "memory", "overtime"]
Phase = Literal["loading", "clearing", "summing up"]


@dataclass(frozen=True, kw_only=True)
class Job:
    """One attempt at a run."""

    planned: PlannedRun
    packed: PackedRun
    keep_orders: bool
    grace: float  # seconds past the time limit, after which a phase is cancelled by force
    attempt: int = 1

    @property
    def limit(self) -> float:
        return self.packed.run.settings.time_limit

    @property
    def allowed_seconds(self) -> float:
        return self.limit + self.grace


@dataclass(frozen=True)
class Started:
    """A phase has begun, and with it the time allowed. `figures` are the columns of `runs` known so far."""

    phase: Phase
    figures: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Outcome:
    """A run that has ended, well or not."""

    planned: PlannedRun
    figures: dict[str, Any]
    encoded: bytes


def execute(job: Job, node: str | None = None) -> Iterator[Started | Outcome]:
    """Announce each phase, and end with the outcome. A fault of the run itself is an outcome too."""
    from clearrun.clearing.engine import clear  # The driver of a cluster has no need of the solver.

    reset_peak_memory()
    began, cpu_began = time.perf_counter(), time.process_time()
    figures: dict[str, Any] = {"node": node or socket.gethostname()}
    figures |= {"attempts": job.attempt, "limit_seconds": job.limit}
    tables: Mapping[str, pl.DataFrame] = {}
    try:
        yield Started("loading", dict(figures))
        with job.packed.open() as (session, settings):
            figures |= session_figures(session) | {"load_seconds": time.perf_counter() - began}
            yield Started("clearing", dict(figures))
            result = clear(session, settings)
        yield Started("summing up", dict(figures))
        own, tables = kept(session, result, keep_orders=job.keep_orders)
        figures |= own
        if result.summary.status == "error":
            figures["failure"] = "exception"
    except InputError as error:
        figures |= _failure("input", str(error))
    except MemoryError:
        figures |= _failure("memory", "The worker ran out of memory. Use fewer workers.")
    except (Exception, SystemExit, pl.exceptions.PanicException) as error:
        figures |= _failure("exception", describe(error))
    figures |= {
        "wall_seconds": time.perf_counter() - began,
        "cpu_seconds": time.process_time() - cpu_began,
        "peak_mb": peak_memory_mb(),
    }
    yield Outcome(
        job.planned, figures, encode_run(job.planned.key, figures, tables, keep_orders=job.keep_orders)
    )


def failed(planned: PlannedRun, failure: Failure, reason: str, figures: Mapping[str, Any]) -> Outcome:
    """The outcome of a run that could not report its own."""
    known = {**figures, **_failure(failure, reason)}
    return Outcome(planned, known, encode_run(planned.key, known, {}, keep_orders=True))


def overtime(job: Job, started: Started, seconds: float) -> Outcome:
    """The outcome of a run that was cancelled `seconds` into a phase."""
    reason = (
        f"Cancelled by force after {seconds:.0f} s of {started.phase}: the time limit is {job.limit:g} s,"
        f" with {job.grace:g} s of grace."
    )
    loaded = started.figures.get("load_seconds", 0.0)
    times = {"load_seconds" if started.phase == "loading" else "seconds": seconds}
    return failed(
        job.planned, "overtime", reason, started.figures | times | {"wall_seconds": loaded + seconds}
    )


def describe(error: BaseException) -> str:
    """An exception in one line, with the place that raised it."""
    frames = traceback.extract_tb(error.__traceback__)
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


def _failure(failure: Failure, reason: str) -> dict[str, Any]:
    text = reason.encode(errors="backslashreplace").decode()
    return {"status": "error", "good": False, "within_limit": False, "failure": failure, "error": text}
