"""The worker's side of a Ray task."""

import os
import pickle
import socket
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

from ...clearing.memory import reuse_memory
from .ray_start import HOMES, USERS_HOME
from .resources import end_with_parent
from .task import Outcome, Started, execute


def work(pickled_job: bytes, shared: tuple[bytes, ...], node_id: str) -> Iterator[Started | Outcome]:
    """Execute a job, whose larger inputs have come through the object store."""
    _settle_in()
    job, roles = pickle.loads(pickled_job)
    parcels = job.day.parcels | dict(zip(roles, map(pickle.loads, shared), strict=True))
    job = replace(job, day=replace(job.day, parcels=parcels))
    return execute(job, node_name(socket.gethostname(), node_id))


@cache
def _settle_in() -> None:
    if USERS_HOME in os.environ:  # Only Ray's own processes need the private one.
        os.environ.update(dict.fromkeys(HOMES, os.environ[USERS_HOME]))
    end_with_parent()
    reuse_memory()


def node_name(host: str, node_id: str) -> str:
    return f"{host}/{node_id[-8:]}"


def entry_point() -> Callable[..., Iterator[object]]:
    """The function that Ray runs. A nested one travels whole, so it can report a node that lacks clearrun.

    On a node whose versions are not those `expected`, it yields the node's id and the reason, and no more.
    """

    def clearrun_run(
        expected: dict[str, str] | None, pickled_job: bytes | None, *shared: bytes
    ) -> Iterator[object]:
        import ray

        node_id = ray.get_runtime_context().get_node_id()
        try:
            from ..sweep.identity import versions
            from . import worker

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
            yield from worker.work(pickled_job, shared, node_id)

    return clearrun_run
