"""A task per run on Ray, with a bounded number in flight, bounded retries and a hard time limit.

Import this only once `cluster.ray_start` has started or joined Ray.
"""

import pickle
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import ray
from ray.exceptions import OutOfMemoryError, RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from clearrun.cluster.errors import SweepError
from clearrun.cluster.pools.pool import POLL_SECONDS
from clearrun.cluster.pools.ray_start import Family, knock
from clearrun.cluster.pools.resources import ONE_THREAD
from clearrun.cluster.pools.task import Failure, Job, Outcome, Started, failed, overtime
from clearrun.cluster.pools.worker import entry_point, node_name
from clearrun.cluster.sweep.identity import versions

MAX_ATTEMPTS = 3
_JOBS_PER_CORE = 2  # one at work, and one waiting for it to end
_MOST_BYTES_IN_FLIGHT = 2**30  # of input files
_LOOK_SECONDS = 2.0
_CHECK_SECONDS = 120.0
_INSTALL = "Install the same clearrun, with the same libraries, on every node."

_ray: Any = ray  # Ray's annotations do not cover tasks that stream.


@dataclass
class _Flight:
    job: Job
    size: int
    started: Started | None = None
    since: float = 0.0


class RayPool:
    """`family` is given for a Ray of our own. On a joined one, `most` may cap the jobs in flight."""

    def __init__(
        self,
        *,
        family: Family | None,
        most: int | None,
        patience: float,
        tell: Callable[[str], None],
    ) -> None:
        self._family, self._most, self._patience, self._tell = family, most, patience, tell
        self._expected = None if family else versions()
        # Retries are counted here: Ray's own know no bound after a memory kill, and are not reported.
        options = {"num_cpus": 1, "max_retries": 0, "enable_task_events": False}
        environment = {} if family else {"runtime_env": {"env_vars": ONE_THREAD}}
        self._task = _ray.remote(**options, **environment)(entry_point())
        self._flights: dict[Any, _Flight] = {}
        self._bytes = 0
        self._names: dict[str, str] = {}
        self._unfit: dict[str, str] = {}  # node id -> why
        self._cores: dict[str, int] = {}  # of the living nodes that are fit
        self._looked = self._had_cores = time.monotonic()
        self._look()
        if not family:
            self._check_nodes()

    @property
    def cores(self) -> int:
        return sum(self._cores.values())

    @property
    def busy(self) -> int:
        return len(self._flights)

    @property
    def room(self) -> int:
        if self._bytes > _MOST_BYTES_IN_FLIGHT and self.busy >= max(self.cores, 1):
            return 0
        return (self._most or _JOBS_PER_CORE * max(self.cores, 1)) - self.busy

    def submit(self, job: Job, *, cores: int = 1) -> None:
        options: dict[str, Any] = {"num_cpus": cores} if cores > 1 else {}
        if self._unfit:
            options["label_selector"] = {"ray.io/node-id": f"!in({','.join(self._unfit)})"}
        task = self._task.options(**options) if options else self._task
        pickled = pickle.dumps(job)
        self._flights[task.remote(self._expected, pickled)] = _Flight(job, len(pickled))
        self._bytes += len(pickled)

    def poll(self) -> list[Outcome]:
        streams = list(self._flights)
        _ray.wait(streams, timeout=POLL_SECONDS)
        now = time.monotonic()
        ready, quiet = _ray.wait(streams, num_returns=len(streams), timeout=0)
        outcomes = [*map(self._receive, ready), *(self._cancel_if_overdue(stream, now) for stream in quiet)]
        ended = [outcome for outcome in outcomes if outcome]
        if not ended or now - self._looked > 2 * _LOOK_SECONDS:
            self._watch_nodes(can_fail=not ended)
        return ended

    def close(self) -> None:
        while self._flights:
            stream, _ = self._flights.popitem()
            if not self._family:  # Our own Ray is about to end as a whole.
                with suppress(Exception):
                    _ray.cancel(stream, force=True)

    def _land(self, stream: Any) -> _Flight:
        flight = self._flights.pop(stream)
        self._bytes -= flight.size
        return flight

    def _receive(self, stream: Any) -> Outcome | None:
        try:
            event = _ray.get(next(stream), timeout=_CHECK_SECONDS)
        except (RayError, StopIteration) as error:
            return self._retry(self._land(stream), error)
        if isinstance(event, Started):
            self._flights[stream].started, self._flights[stream].since = event, time.monotonic()
            return None
        flight = self._land(stream)
        if isinstance(event, Outcome):
            return event
        self._shun(*event)
        self.submit(flight.job)
        return None

    def _retry(self, flight: _Flight, error: Exception) -> Outcome | None:
        job, memory = flight.job, isinstance(error, OutOfMemoryError)
        if job.attempt < MAX_ATTEMPTS:
            # Out of memory on our own machine, it gets the machine to itself.
            cores = self.cores if memory and self._family else 1
            self.submit(replace(job, attempt=job.attempt + 1), cores=cores)
            return None
        if not self._look():
            self.submit(job)  # The run is not to blame, and waits with the others for a node.
            return None
        failure: Failure = "memory" if memory else "crash"
        what = "ran out of memory" if memory else f"or node died ({type(error).__name__})"
        if isinstance(error, RayTaskError):
            failure, what = "exception", f"raised {error.cause!r}"
        known = flight.started.figures if flight.started else {"limit_seconds": job.limit}
        reason = f"Given up after {job.attempt} attempts: the worker {what}."
        return failed(job.planned, failure, reason, known | {"attempts": job.attempt})

    def _cancel_if_overdue(self, stream: Any, now: float) -> Outcome | None:
        flight = self._flights[stream]
        if flight.started is None or now - flight.since <= flight.job.allowed_seconds:
            return None
        _ray.cancel(stream, force=True)
        return overtime(self._land(stream).job, flight.started, now - flight.since)

    def _look(self) -> int:
        """Count the cores that can take runs."""
        nodes = self._living_nodes()
        self._names = {
            node["NodeID"]: node_name(node["NodeManagerHostname"], node["NodeID"]) for node in nodes
        }
        cores = {node["NodeID"]: int(node["Resources"].get("CPU", 0)) for node in nodes}
        self._cores = {node: count for node, count in cores.items() if count and node not in self._unfit}
        self._looked = time.monotonic()
        if self._cores:
            self._had_cores = self._looked
        if self._family:
            self._family.look()
        return self.cores

    def _living_nodes(self) -> list[dict[str, Any]]:
        """No node counts while the head is gone. Asking Ray then would block."""
        if self._family and not self._family.is_alive():
            return []
        try:
            if not self._family:
                knock(_ray.get_runtime_context().gcs_address)
            return [node for node in _ray.nodes() if node["Alive"]]
        except (OSError, RayError):
            return []

    def _watch_nodes(self, *, can_fail: bool) -> None:
        if time.monotonic() - self._looked < _LOOK_SECONDS:
            return
        before = self.cores
        if self._look() != before and not self._family:
            self._tell(f"Cores for this sweep: now {self.cores}.")
        waited = self._looked - self._had_cores
        if can_fail and not self.cores and (self._family or waited > self._patience):
            why = "the local Ray has died" if self._family else f"none has been in reach for {waited:.0f} s"
            raise SweepError(f"No worker is left: {why}.")

    def _shun(self, node: str, why: str) -> None:
        if node not in self._unfit:
            self._unfit[node] = why
            self._look()
            self._tell(f"Node {self._names.get(node, node)} gets no runs: {why}. {_INSTALL}")

    def _check_nodes(self) -> None:
        """Refuse to start on nodes with other versions. One that joins later is checked by its first task."""
        probes = [
            self._task.options(
                num_cpus=0, scheduling_strategy=NodeAffinitySchedulingStrategy(node, soft=False)
            ).remote(self._expected, None)
            for node in self._cores
        ]
        deadline, faults = time.monotonic() + _CHECK_SECONDS, []
        while probes and time.monotonic() < deadline:
            ready, probes = _ray.wait(probes, timeout=POLL_SECONDS)
            for probe in ready:
                with suppress(RayError, StopIteration):  # a node that has just left, or one that is fit
                    node, why = _ray.get(next(probe))
                    faults.append(f"Node {self._names[node]} cannot take runs: {why}.")
        if faults:
            raise SweepError("\n".join([*sorted(faults)[:5], _INSTALL]))
