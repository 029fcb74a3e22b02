"""Where runs are executed: the interface, and the pool that needs no Ray."""

import queue
import threading
from typing import Protocol

from ...clearing.cancel import WORK_THREAD, cancel_on
from ..errors import SweepError
from .submitted import SubmittedJob
from .task import Job, Outcome, Started, describe, execute

POLL_SECONDS = 0.25


class Pool(Protocol):
    """Takes jobs while it has room, and gives one outcome for each of their runs."""

    @property
    def busy(self) -> int:
        """The submitted jobs."""

    @property
    def room(self) -> int:
        """How many more jobs it takes now."""

    def submit(self, job: Job) -> None: ...

    def poll(self) -> list[Outcome]:
        """The runs that have ended, after a short wait for one. Raises `SweepError` if none ever will."""

    def close(self) -> None:
        """Give up the submitted jobs."""


_Events = queue.SimpleQueue[Started | Outcome | BaseException]


class InProcessPool:
    """One job at a time, on a thread, so that Ctrl-C and the time limit need not wait for the solver.

    A cancelled thread ends at its next checkpoint, and what it then reports is not heard.
    """

    def __init__(self) -> None:
        self._submitted: SubmittedJob | None = None
        self._thread: threading.Thread | None = None
        self._events = _Events()
        self._cancel = threading.Event()

    @property
    def busy(self) -> int:
        return int(self._submitted is not None)

    @property
    def room(self) -> int:
        return 1 - self.busy

    def submit(self, job: Job) -> None:
        self._submitted, self._events, self._cancel = SubmittedJob(job), _Events(), threading.Event()
        arguments = (job, self._events, self._cancel)
        self._thread = threading.Thread(target=_run, args=arguments, name=WORK_THREAD, daemon=True)
        self._thread.start()

    def poll(self) -> list[Outcome]:
        submitted = self._submitted
        assert submitted is not None and self._thread is not None
        try:
            event = self._events.get(timeout=POLL_SECONDS)
        except queue.Empty:
            if not submitted.overdue:
                return []
            outcomes = submitted.cancelled(submitted.seconds)
            self.close()
            if submitted.job.runs:
                self.submit(submitted.job)
            return outcomes
        if isinstance(event, BaseException):
            raise SweepError(f"A run could not be carried out: {describe(event)}") from event
        outcomes = submitted.hear(event)
        if not submitted.job.runs:
            self._thread.join()
            self._submitted = self._thread = None
        return outcomes

    def close(self) -> None:
        self._cancel.set()
        if self._thread is not None and self._thread.is_alive():
            self._thread.join(POLL_SECONDS)
        self._submitted = self._thread = None


def _run(job: Job, events: _Events, cancel: threading.Event) -> None:
    cancel_on(cancel)
    try:
        for event in execute(job):
            events.put(event)
    except BaseException as error:
        events.put(error)
