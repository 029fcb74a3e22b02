"""Workers as plain child processes, for systems on which Ray cannot be installed.

Python's own pools cannot stop one overdue task, and would run the user's script again in each worker.
As a program, this file is such a worker: it reads jobs from its input, and writes their events to its output.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from contextlib import suppress

from ...clearing.memory import reuse_memory
from .pool import POLL_SECONDS
from .resources import ONE_THREAD, end_with_parent
from .submitted import SubmittedJob
from .task import Job, Outcome, Started, execute

_Worker = subprocess.Popen[bytes]


class ProcessPool:
    """A job at a time on each of `workers` processes, which start when first needed."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._idle: list[_Worker] = []
        self._jobs: dict[_Worker, SubmittedJob] = {}
        self._events: queue.SimpleQueue[tuple[_Worker, Started | Outcome | None]] = queue.SimpleQueue()

    @property
    def busy(self) -> int:
        return len(self._jobs)

    @property
    def room(self) -> int:
        return self._workers - self.busy

    def submit(self, job: Job) -> None:
        worker = self._idle.pop() if self._idle else _start()
        self._jobs[worker] = SubmittedJob(job)
        threading.Thread(target=self._converse, args=(worker, job), daemon=True).start()

    def _converse(self, worker: _Worker, job: Job) -> None:
        """Send the job, and pass on its events. None says that the worker has died."""
        assert worker.stdin and worker.stdout
        try:
            pickle.dump(job, worker.stdin)
            worker.stdin.flush()
            left = len(job.runs)
            while left:
                event = pickle.load(worker.stdout)
                left -= isinstance(event, Outcome)
                self._events.put((worker, event))
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self._events.put((worker, None))

    def poll(self) -> list[Outcome]:
        outcomes = []
        with suppress(queue.Empty):
            outcomes += self._receive(*self._events.get(timeout=POLL_SECONDS))
            while True:
                outcomes += self._receive(*self._events.get_nowait())
        for worker, submitted in list(self._jobs.items()):
            if submitted.overdue:
                outcomes += submitted.cancelled(submitted.seconds)
                self._replace(worker)
        return outcomes

    def _receive(self, worker: _Worker, event: Started | Outcome | None) -> list[Outcome]:
        submitted = self._jobs.get(worker)
        if submitted is None:  # cancelled meanwhile
            return []
        if event is None:
            outcomes = submitted.lost("crash", f"died (exit code {_end(worker)})")
            self._replace(worker)
            return outcomes
        outcomes = submitted.hear(event)
        if not submitted.job.runs:
            del self._jobs[worker]
            self._idle.append(worker)
        return outcomes

    def _replace(self, worker: _Worker) -> None:
        """End the worker, and give what is left of its job to another."""
        _end(worker)
        job = self._jobs.pop(worker).job
        if job.runs:
            self.submit(job)

    def close(self) -> None:
        for worker in (*self._jobs, *self._idle):
            _end(worker)
        self._jobs, self._idle = {}, []


def _start() -> _Worker:
    command = [sys.executable, "-P", "-m", __name__]
    return subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=os.environ | ONE_THREAD
    )


def _end(worker: _Worker) -> int:
    worker.kill()
    code = worker.wait()
    for pipe in (worker.stdin, worker.stdout):
        with suppress(OSError):
            assert pipe
            pipe.close()
    return code


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The driver answers Ctrl-C for all.
    end_with_parent()
    reuse_memory()
    with os.fdopen(os.dup(0), "rb") as jobs, os.fdopen(os.dup(1), "wb") as events, suppress(EOFError):
        for stream in (0, 1):  # A user's code may print, or ask for input.
            os.dup2(os.open(os.devnull, os.O_RDWR), stream)
        while True:
            for event in execute(pickle.load(jobs)):
                pickle.dump(event, events)
                events.flush()


if __name__ == "__main__":
    _serve()
