"""A task per job on Ray, with a bounded number in flight, bounded retries and a hard time limit.

Import this only once `cluster.ray_start` has started or joined Ray.
"""

import pickle
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import ray
from ray.exceptions import OutOfMemoryError, RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from clearrun.cluster.errors import SweepError
from clearrun.cluster.pools.flight import MAX_ATTEMPTS, Flight
from clearrun.cluster.pools.pool import POLL_SECONDS
from clearrun.cluster.pools.ray_start import Family, knock
from clearrun.cluster.pools.resources import ONE_THREAD
from clearrun.cluster.pools.task import Failure, Job, Outcome, Started
from clearrun.cluster.pools.worker import entry_point, node_name
from clearrun.cluster.sweep.identity import versions

_JOBS_PER_CORE = 2  # one at work, and one waiting for it to end
_MOST_BYTES_IN_FLIGHT = 2**30  # of input files
_LOOK_SECONDS = 2.0
_CHECK_SECONDS = 120.0
_INSTALL = "Install the same clearrun, with the same libraries, on every node."

_ray: Any = ray  # Ray's annotations do not cover tasks that stream.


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
        self._flights: dict[Any, Flight] = {}
        self._sizes: dict[Any, int] = {}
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
        if sum(self._sizes.values()) > _MOST_BYTES_IN_FLIGHT and self.busy >= max(self.cores, 1):
            return 0
        return (self._most or _JOBS_PER_CORE * max(self.cores, 1)) - self.busy

    def submit(self, job: Job, *, cores: int = 1) -> None:
        options: dict[str, Any] = {"num_cpus": cores} if cores > 1 else {}
        if self._unfit:
            options["label_selector"] = {"ray.io/node-id": f"!in({','.join(self._unfit)})"}
        task = self._task.options(**options) if options else self._task
        pickled = pickle.dumps(job)
        stream = task.remote(self._expected, pickled)
        self._flights[stream], self._sizes[stream] = Flight(job), len(pickled)

    def poll(self) -> list[Outcome]:
        streams = list(self._flights)
        _ray.wait(streams, timeout=POLL_SECONDS)
        ready, quiet = _ray.wait(streams, num_returns=len(streams), timeout=0)
        outcomes = [*map(self._receive, ready), *map(self._cancel_if_overdue, quiet)]
        ended = [outcome for some in outcomes for outcome in some]
        if not ended or time.monotonic() - self._looked > 2 * _LOOK_SECONDS:
            self._watch_nodes(can_fail=not ended)
        return ended

    def close(self) -> None:
        while self._flights:
            stream, _ = self._flights.popitem()
            if not self._family:  # Our own Ray is about to end as a whole.
                with suppress(Exception):
                    _ray.cancel(stream, force=True)

    def _land(self, stream: Any) -> Flight:
        del self._sizes[stream]
        return self._flights.pop(stream)

    def _receive(self, stream: Any) -> list[Outcome]:
        try:
            event = _ray.get(next(stream), timeout=_CHECK_SECONDS)
        except (RayError, StopIteration) as error:
            return self._retry(self._land(stream), error)
        if not isinstance(event, Started | Outcome):
            self._shun(*event)
            self.submit(self._land(stream).job)
            return []
        outcomes = self._flights[stream].hear(event)
        if not self._flights[stream].job.runs:
            self._land(stream)
        return outcomes

    def _retry(self, flight: Flight, error: Exception) -> list[Outcome]:
        if flight.job.attempt == MAX_ATTEMPTS and not self._look():
            self.submit(flight.job)  # The run is not to blame, and waits with the others for a node.
            return []
        memory = isinstance(error, OutOfMemoryError)
        failure: Failure = "memory" if memory else "crash"
        what = "ran out of memory" if memory else f"or node died ({type(error).__name__})"
        if isinstance(error, RayTaskError):
            failure, what = "exception", f"raised {error.cause!r}"
        outcomes = flight.lost(failure, what)
        if flight.job.runs:  # Out of memory on our own machine, it gets the machine to itself.
            self.submit(flight.job, cores=self.cores if memory and self._family else 1)
        return outcomes

    def _cancel_if_overdue(self, stream: Any) -> list[Outcome]:
        if not self._flights[stream].overdue:
            return []
        _ray.cancel(stream, force=True)
        flight = self._land(stream)
        outcomes = flight.cancelled(flight.seconds)
        if flight.job.runs:
            self.submit(flight.job)
        return outcomes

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
