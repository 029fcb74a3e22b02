"""Where runs are executed: the interface, and the pool that needs no Ray."""

import ctypes
import queue
import threading
import time
from typing import Protocol

from clearrun.cluster.errors import SweepError
from clearrun.cluster.pools.task import Job, Outcome, Started, describe, execute, overtime

POLL_SECONDS = 0.25
_THREAD = "clearrun-run"


class Pool(Protocol):
    """Takes jobs while it has room, and gives one outcome for each."""

    @property
    def busy(self) -> int:
        """The jobs in flight."""

    @property
    def room(self) -> int:
        """How many more jobs it takes now."""

    def submit(self, job: Job) -> None: ...

    def poll(self) -> list[Outcome]:
        """The runs that have ended, after a short wait for one. Raises `SweepError` if none ever will."""

    def close(self) -> None:
        """Give up the jobs in flight."""


class _Cancelled(BaseException):
    """Raised inside a run's thread."""


class InProcessPool:
    """One run at a time, on a thread, so that Ctrl-C and the time limit need not wait for the solver.

    A cancelled thread ends when it next runs Python code, and what it then reports is not heard.
    """

    def __init__(self) -> None:
        self._job: Job | None = None
        self._thread: threading.Thread | None = None
        self._events: queue.SimpleQueue[Started | Outcome | BaseException] = queue.SimpleQueue()
        self._phase: tuple[Started, float] | None = None

    @property
    def busy(self) -> int:
        return int(self._job is not None)

    @property
    def room(self) -> int:
        return 1 - self.busy

    def submit(self, job: Job) -> None:
        self._job, self._events, self._phase = job, queue.SimpleQueue(), None
        self._thread = threading.Thread(target=_run, args=(job, self._events), name=_THREAD, daemon=True)
        self._thread.start()

    def poll(self) -> list[Outcome]:
        try:
            event = self._events.get(timeout=POLL_SECONDS)
        except queue.Empty:
            return self._cancel_if_overdue()
        if isinstance(event, BaseException):
            raise SweepError(f"A run could not be carried out: {describe(event)}") from event
        if isinstance(event, Started):
            self._phase = event, time.monotonic()
            return []
        if self._thread is not None:
            self._thread.join()
        self._job = self._thread = None
        return [event]

    def _cancel_if_overdue(self) -> list[Outcome]:
        if self._job is None or self._phase is None:
            return []
        job, (started, since) = self._job, self._phase
        seconds = time.monotonic() - since
        if seconds <= job.allowed_seconds:
            return []
        self.close()
        return [overtime(job, started, seconds)]

    def close(self) -> None:
        if self._thread is not None and self._thread.ident and self._thread.is_alive():
            thread_id = ctypes.c_ulong(self._thread.ident)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread_id, ctypes.py_object(_Cancelled))
            self._thread.join(POLL_SECONDS)
        self._job = self._thread = None


def _run(job: Job, events: queue.SimpleQueue[Started | Outcome | BaseException]) -> None:
    try:
        for event in execute(job):
            events.put(event)
    except BaseException as error:
        events.put(error)


def cancelled_run_lingers() -> bool:
    """Whether a cancelled in-process run is still in native code, where Python's own exit could crash."""
    return any(thread.name == _THREAD for thread in threading.enumerate())
