"""The worker's side of a Ray task."""

import os
import pickle
import signal
import socket
from collections.abc import Callable, Iterator

from cluster.ray_start import USERS_HOME
from cluster.task import Job, Outcome, Started, execute

_ORPHAN_SECONDS = 60  # past the time allowed; a living driver has cancelled the run long before


def work(pickled_job: bytes, node_id: str) -> Iterator[Started | Outcome]:
    """Execute a job. If the node's Ray or the driver dies meanwhile, an alarm still ends this process."""
    job: Job = pickle.loads(pickled_job)
    if USERS_HOME in os.environ:  # Only Ray's own processes need the private one.
        os.environ["HOME"] = os.environ[USERS_HOME]
    alarm = getattr(signal, "alarm", int)
    try:
        for event in execute(job, node_name(socket.gethostname(), node_id)):
            alarm(int(min(job.allowed_seconds + _ORPHAN_SECONDS, 2**30)))
            yield event
    finally:
        alarm(0)


def node_name(host: str, node_id: str) -> str:
    return f"{host}/{node_id[:8]}"


def entry_point() -> Callable[[dict[str, str] | None, bytes | None], Iterator[object]]:
    """The function that Ray runs. A nested one travels whole, so it can report a node that lacks clearrun.

    On a node whose versions are not those `expected`, it yields the node's id and the reason, and no more.
    """

    def clearrun_run(expected: dict[str, str] | None, pickled_job: bytes | None) -> Iterator[object]:
        import ray

        node_id = ray.get_runtime_context().get_node_id()
        try:
            from cluster import worker
            from cluster.identity import versions

            here = versions() if expected else {}
        except Exception as error:
            yield node_id, f"it cannot import clearrun ({error})"
            return
        differences = [
            f"its {name} is {here.get(name)}, not {wanted}"
            for name, wanted in (expected or {}).items()
            if here.get(name) != wanted
        ]
        if differences:
            yield node_id, "; ".join(differences)
        elif pickled_job is not None:
            yield from worker.work(pickled_job, node_id)

    return clearrun_run
