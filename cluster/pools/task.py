"""A worker's task: load one day, clear it for runs that share a dispatch, and encode each."""

import socket
import time
import traceback
from collections.abc import Hashable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import polars as pl

from ...clearing.errors import InputError
from ...clearing.market.fingerprint import session_hash
from ...clearing.market.session import Session
from ...clearing.settings import Settings
from ...results.sweep.run_tables import kept, session_figures
from ...results.sweep.store import encode_run
from ...scenarios.spec.run import Run
from ...scenarios.whatif.cases import assets_of
from ...scenarios.whatif.structure.arrangements import Redrawing
from .resources import peak_memory_mb, reset_peak_memory

Failure = Literal["input", "exception", "crash", "memory", "overtime"]
Phase = Literal["loading", "clearing", "summing up"]


@dataclass(frozen=True, kw_only=True)
class Job:
    """One attempt at a day, with its case applied, and at the runs that are left of it."""

    day: Run  # packed: it brings the files for all
    runs: tuple[Run, ...]
    keep_orders: bool
    grace: float | None  # seconds past the time limit, after which a phase is cancelled; None for the usual
    attempt: int = 1


@dataclass(frozen=True)
class Started:
    """A phase has begun, and with it the time allowed. `figures` are the columns of `runs` known so far."""

    phase: Phase
    figures: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Outcome:
    """A run that has ended, well or not."""

    run: Run
    figures: dict[str, Any]
    encoded: bytes
    own_day: str | None = None  # the hash of what a user's generator made, before the case


def execute(job: Job, node: str | None = None) -> Iterator[Started | Outcome]:
    """Announce each phase, and give each run's outcome in turn. A fault of a run is an outcome too."""
    from ...clearing import engine  # noqa: F401 (here, untimed: the driver of a cluster needs no solver)

    reset_peak_memory()
    of_day: dict[str, Any] = {"node": node or socket.gethostname(), "attempts": job.attempt}
    session, own_day, own_design, dispatch = None, None, None, _Dispatch()

    def made(day: Session) -> None:
        nonlocal own_day, own_design
        own_day, own_design = session_hash(day), day.own_design
        if job.day.settings.design is None:
            of_day["design"] = Settings().with_design(own_design).design_name

    yield Started("loading", dict(of_day))
    with ExitStack() as stack:
        with _recording(of_day):
            session, _ = stack.enter_context(
                job.day.open(made, solved=dispatch.solved, redrawing=dispatch.redrawing)
            )
            of_day |= session_figures(session)
        of_day["load_seconds"] = of_day["wall_seconds"]
        for run in job.runs:
            figures = of_day | {"limit_seconds": run.settings.time_limit}
            tables: dict[str, pl.DataFrame] = {}
            if session is not None:
                with _recording(figures):
                    settings = run.settings.with_design(own_design).effective()
                    if session.base_design not in (None, settings.dispatch_design()):
                        yield Started("loading", dict(figures))  # its borders respond to another design
                        dispatch, again = _Dispatch(), replace(job.day, settings=settings)
                        session, _ = stack.enter_context(again.open(solved=dispatch.solved))
                    yield from _clear(job, settings, session, dispatch, figures, tables)
            figures["peak_mb"] = peak_memory_mb()
            encoded = encode_run(run.key, figures, tables, keep_orders=job.keep_orders)
            yield Outcome(run, figures, encoded, own_day)


@dataclass
class _Dispatch:
    """What a job's runs share, and how much CPU time a second of it took."""

    solved: dict[Hashable, Any] = field(default_factory=dict)
    pace: float = 1.0
    redrawing: Redrawing = field(default_factory=Redrawing)
    runs: int = 0  # that have used it
    in_loading: bool = False  # responding borders have solved it, so its time is in that of loading


def _clear(
    job: Job,
    settings: Settings,
    session: Session,
    dispatch: _Dispatch,
    figures: dict[str, Any],
    tables: dict[str, pl.DataFrame],
) -> Iterator[Started]:
    """A run that finds its dispatch solved is charged for it, as if it had run alone."""
    from ...clearing.engine import clear

    yield Started("clearing", dict(figures))
    first, began, cpu_began = not dispatch.runs, time.perf_counter(), time.process_time()
    dispatch.runs += 1
    dispatch.in_loading |= first and bool(dispatch.solved)
    result = clear(session, settings, dispatch.solved if len(job.runs) > 1 or dispatch.solved else None)
    spent = time.perf_counter() - began
    if first:
        dispatch.pace = (time.process_time() - cpu_began) / spent
    # The first run of two designs has done the other's work too.
    borrowed = result.summary.seconds - spent if settings.beside or not first else 0.0
    figures["shared_seconds"] = max(borrowed, 0.0)
    if not dispatch.in_loading:
        figures["wall_seconds"] += borrowed
        figures["cpu_seconds"] += borrowed * dispatch.pace
    arrangements = None
    if dispatch.redrawing and result.good:
        yield Started("clearing", dict(figures))  # of the zones as they were
        arrangements, result = dispatch.redrawing.judged(session, result, settings)
    others = {}
    for factor in job.day.other_responses:
        yield Started("clearing", dict(figures))
        with replace(job.day, response=factor).open() as (day, _):
            others[factor] = day, clear(day, settings)
    yield Started("summing up", dict(figures))
    assets = assets_of(job.day.changes)
    own, rows = kept(
        session,
        result,
        keep_orders=job.keep_orders,
        assets=assets,
        at_response=others,
        arrangements=arrangements,
        deviation=job.day.deviation,
    )
    figures |= own | {"input_hash": result.summary.input_hash}
    tables |= rows
    if result.summary.status == "error":
        figures["failure"] = "exception"


@contextmanager
def _recording(figures: dict[str, Any]) -> Iterator[None]:
    """Add to `figures` the time spent inside, and the failure if there is one."""
    began, cpu_began = time.perf_counter(), time.process_time()
    try:
        yield
    except InputError as error:
        figures |= _failure("input", str(error))
    except MemoryError:
        figures |= _failure("memory", "The worker ran out of memory. Use fewer workers.")
    except (Exception, SystemExit, pl.exceptions.PanicException) as error:
        figures |= _failure("exception", describe(error))
    figures["wall_seconds"] = figures.get("wall_seconds", 0) + time.perf_counter() - began
    figures["cpu_seconds"] = figures.get("cpu_seconds", 0) + time.process_time() - cpu_began


def failed(run: Run, failure: Failure, reason: str, figures: Mapping[str, Any]) -> Outcome:
    """The outcome of a run that could not report its own."""
    known = {**figures, "limit_seconds": run.settings.time_limit, **_failure(failure, reason)}
    return Outcome(run, known, encode_run(run.key, known, {}, keep_orders=True))


def describe(error: BaseException) -> str:
    """An exception in one line, with the place that raised it."""
    frames = traceback.extract_tb(error.__traceback__)
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


def _failure(failure: Failure, reason: str) -> dict[str, Any]:
    text = reason.encode(errors="backslashreplace").decode()
    return {"status": "error", "good": False, "within_limit": False, "failure": failure, "error": text}
