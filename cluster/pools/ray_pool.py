"""A task per job on Ray, with a bounded number at a time, bounded retries and a hard time limit.

Import this only once `ray_start` has started or joined Ray.
"""

import pickle
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import ray
from ray.exceptions import OutOfMemoryError, RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from ...scenarios.spec.run import Parcel
from ..errors import SweepError
from ..sweep.identity import versions
from .family import Family
from .pool import POLL_SECONDS
from .ray_nodes import INSTALL, Nodes
from .resources import JOBS_PER_CORE, NORMAL_PRIORITY, ONE_THREAD
from .submitted import MAX_ATTEMPTS, SubmittedJob
from .task import Failure, Job, Outcome, Started
from .worker import entry_point

_LEAST_DEMAND = 64  # jobs sent to a cluster without workers: those that wait are what an autoscaler answers
_MOST_BYTES_SUBMITTED = 2**30  # of input files
_SMALL_BYTES = 2**16  # an input up to this size goes with each job
_FETCH_SECONDS, _CHECK_SECONDS = 30.0, 120.0

_ray: Any = ray  # Ray's annotations do not cover tasks that stream.


@dataclass(eq=False)
class _Shared:
    """An input in Ray's object store. A node fetches it once, and keeps it while a job refers to it."""

    reference: Any
    size: int


@dataclass(eq=False)
class _RayJob(SubmittedJob):
    shared: list[_Shared] = field(default_factory=list)
    alone: bool = False  # it waits for the whole machine
    overran: float | None = None  # seconds after which it was cancelled; its node is asked if it still lives

    @property
    def node(self) -> str | None:
        return self.started.figures["node"] if self.started else None


class RayPool:
    """`family` is given for a Ray of our own. On a joined one, `most` may cap the submitted jobs."""

    def __init__(
        self,
        *,
        family: Family | None,
        most: int | None,
        worker_bytes: int,
        patience: float,
        tell: Callable[[str], None],
    ) -> None:
        self._own, self._most, self._tell = family is not None, most, tell
        self._worker_bytes = worker_bytes
        self._expected = None if family else versions()
        # Retries are counted here: Ray's own know no bound after a memory kill, and are not reported.
        options = {"num_cpus": 1, "max_retries": 0, "enable_task_events": False}
        environment = {} if family else {"runtime_env": {"env_vars": ONE_THREAD | NORMAL_PRIORITY}}
        self._task = _ray.remote(**options, **environment)(entry_point())
        self._jobs: dict[Any, _RayJob] = {}  # by the stream of their task
        self._shared: WeakValueDictionary[tuple[Path, str], _Shared] = WeakValueDictionary()
        self._latest: list[_Shared] = []  # kept for the next job, which may be of the same day
        self._nodes = Nodes(family, patience, tell)
        if not family:
            self._check_nodes()
            self._nodes.announce()

    @property
    def busy(self) -> int:
        return len(self._jobs)

    @property
    def room(self) -> int:
        cores = max(self._nodes.cores, 1)
        if any(submitted.alone for submitted in self._jobs.values()):
            return 0
        if self.busy >= cores and sum(each.size for each in self._shared.values()) > _MOST_BYTES_SUBMITTED:
            return 0
        return (self._most or JOBS_PER_CORE * self._nodes.cores or _LEAST_DEMAND) - self.busy

    def submit(self, job: Job, *, alone: bool = False) -> None:
        options: dict[str, Any] = {"num_cpus": max(self._nodes.cores, 1)} if alone else {}
        if (
            not self._own and self._nodes.least_memory
        ):  # A task that asks for more than a node has never runs.
            options["memory"] = min(self._worker_bytes, self._nodes.least_memory)
        if self._nodes.unfit:
            options["label_selector"] = {"ray.io/node-id": f"!in({','.join(self._nodes.unfit)})"}
        task = self._task.options(**options) if options else self._task
        small = {role: parcel for role, parcel in job.day.parcels.items() if parcel.size <= _SMALL_BYTES}
        shared = {role: self._share(parcel) for role, parcel in job.day.parcels.items() if role not in small}
        light = pickle.dumps((replace(job, day=replace(job.day, parcels=small)), list(shared)))
        self._latest = list(shared.values())
        stream = task.remote(self._expected, light, *(each.reference for each in self._latest))
        self._jobs[stream] = _RayJob(job, shared=self._latest, alone=alone)

    def _share(self, parcel: Parcel) -> _Shared:
        shared = self._shared.get(key := (parcel.path, parcel.digest))
        if shared is None:
            shared = self._shared[key] = _Shared(_ray.put(pickle.dumps(parcel)), parcel.size)
        return shared

    def poll(self) -> list[Outcome]:
        streams = list(self._jobs)
        _ray.wait(streams, timeout=POLL_SECONDS)
        ready, quiet = _ray.wait(streams, num_returns=len(streams), timeout=0)
        ended = [outcome for stream in ready for outcome in self._receive(stream)]
        ended += [outcome for stream in quiet for outcome in self._cancel_if_overdue(stream)]
        if lost := self._nodes.watch(can_fail=not ended):
            ended += self._leave(lost)
        return ended

    def close(self) -> None:
        while self._jobs:
            stream, _ = self._jobs.popitem()
            if not self._own:  # Our own Ray is about to end as a whole.
                with suppress(Exception):
                    _ray.cancel(stream, force=True)
        self._latest = []

    def _take_back(self, stream: Any) -> _RayJob:
        """Cancel a task, so that no job is ever at work twice."""
        _ray.cancel(stream, force=True)
        return self._jobs.pop(stream)

    def _again(self, submitted: _RayJob, outcomes: list[Outcome], *, alone: bool = False) -> list[Outcome]:
        """Send what is left of the job, and pass the outcomes on."""
        if submitted.job.runs:
            self.submit(submitted.job, alone=alone)
        return outcomes

    def _receive(self, stream: Any) -> list[Outcome]:
        submitted = self._jobs[stream]
        try:
            event = _ray.get(next(stream), timeout=_FETCH_SECONDS)
        except (RayError, StopIteration) as error:
            self._take_back(stream)
            if submitted.overran is not None and isinstance(error, StopIteration):
                return self._again(submitted, submitted.cancelled(submitted.overran))
            return self._retry(submitted, error)
        if not isinstance(event, Started | Outcome):
            self._nodes.shun(*event)
            return self._again(self._jobs.pop(stream), [])
        outcomes = submitted.hear(event)
        if not submitted.job.runs:
            del self._jobs[stream]
        return outcomes

    def _retry(self, submitted: _RayJob, error: Exception) -> list[Outcome]:
        if submitted.job.attempt == MAX_ATTEMPTS and not self._nodes.look():
            return self._again(submitted, [])  # It is no fault of the run, which waits for a node.
        memory = isinstance(error, OutOfMemoryError)
        failure: Failure = "memory" if memory else "crash"
        what = "ran out of memory" if memory else f"or node died ({type(error).__name__})"
        if isinstance(error, RayTaskError):
            failure, what = "exception", f"raised {error.cause!r}"
        return self._again(submitted, submitted.lost(failure, what), alone=memory and self._own)

    def _cancel_if_overdue(self, stream: Any) -> list[Outcome]:
        submitted = self._jobs[stream]
        if submitted.overran is not None:
            if submitted.seconds < submitted.overran + 2 * _CHECK_SECONDS:
                return []
            return self._again(self._take_back(stream), submitted.cancelled(submitted.overran))
        if not submitted.overdue:
            return []
        self._take_back(stream)
        if self._own or submitted.node not in self._nodes.ids:
            return self._again(submitted, submitted.cancelled(submitted.seconds))
        # A silent node looks the same, and its run deserves another attempt.
        submitted.overran = submitted.seconds
        self._jobs[self._probe(self._nodes.ids[submitted.node])] = submitted
        return []

    def _leave(self, lost: set[str]) -> list[Outcome]:
        """Start again what was on these nodes, or may have been: Ray can wait for a silent one for ever."""
        stranded = [stream for stream, submitted in self._jobs.items() if submitted.node in (None, *lost)]
        if count := sum(self._jobs[stream].node is not None for stream in stranded):
            self._tell(f"Lost {', '.join(sorted(lost))}. Starting its {count} job(s) again.")
        outcomes = []
        for submitted in map(self._take_back, stranded):
            failed = submitted.lost("crash", "or node died") if submitted.node else []
            outcomes += self._again(submitted, failed)
        return outcomes

    def _probe(self, node: str) -> Any:
        """A task that does nothing on a fit node, and says what is wrong on another."""
        there = NodeAffinitySchedulingStrategy(node, soft=False)
        return self._task.options(num_cpus=0, scheduling_strategy=there).remote(self._expected, None)

    def _check_nodes(self) -> None:
        """Refuse to start on nodes with other versions. One that joins later is checked by its first task."""
        probes = [self._probe(node) for node in self._nodes.fit]
        deadline, faults = time.monotonic() + _CHECK_SECONDS, []
        while probes and time.monotonic() < deadline:
            ready, probes = _ray.wait(probes, timeout=POLL_SECONDS)
            for probe in ready:
                with suppress(RayError, StopIteration):  # a node that has just left, or one that is fit
                    node, why = _ray.get(next(probe))
                    faults.append(f"Node {self._nodes.name(node)} cannot take runs: {why}.")
        if faults:
            raise SweepError("\n".join([*sorted(faults)[:5], INSTALL]))
