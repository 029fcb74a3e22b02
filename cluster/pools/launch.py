"""Chooses where a sweep runs: in this process, on a Ray of its own, or on the user's cluster."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from importlib.util import find_spec

from ..errors import RayStartError, SweepError
from .family import Family
from .pool import InProcessPool, Pool
from .process_pool import ProcessPool
from .ray_start import joined_ray, local_ray, own_session_address
from .resources import default_workers, object_store_bytes, usable_cores, usable_memory

WAIT_SECONDS = 600.0  # a cloud takes minutes to start a node


@contextmanager
def open_pool(
    *,
    workers: int | None,
    address: str | None = None,
    jobs: int,
    largest_input: int,
    worker_bytes: int,
    patience: float = WAIT_SECONDS,
    tell: Callable[[str], None],
) -> Iterator[Pool]:
    """A pool for `jobs` jobs. A joined cluster may be without workers for `patience` seconds."""
    memory = usable_memory()
    count = min(workers or default_workers(usable_cores(), memory, worker_bytes), jobs)
    plural = "s" * (count > 1)
    with ExitStack() as stack:
        if workers == 0:
            yield stack.enter_context(closing(InProcessPool()))
            return
        if find_spec("ray") is None:
            if address:
                raise SweepError("Ray is not installed here, so this cannot join a cluster. Use --shard.")
            tell(f"Ray is not installed here. Starting {count} worker{plural} without it.")
            yield stack.enter_context(closing(ProcessPool(count)))
            return

        if address := address or own_session_address():
            tell(f"Joining Ray at {address}.")
            stack.enter_context(joined_ray(address))
            family, most = None, workers
        else:
            tell(f"Starting Ray with {count} worker{plural}.")
            store, most = object_store_bytes(count, largest_input, memory), None
            family = _started(stack, count, memory, store, tell)
            if family is None:
                yield stack.enter_context(closing(ProcessPool(count)))
                return
        from .ray_pool import RayPool

        pool = RayPool(family=family, most=most, worker_bytes=worker_bytes, patience=patience, tell=tell)
        yield stack.enter_context(closing(pool))


def _started(
    stack: ExitStack, workers: int, memory: int, store: int, tell: Callable[[str], None]
) -> Family | None:
    """A Ray of our own. Its parts wait only seconds for each other, which a busy machine can miss."""
    for then in ("Trying once more.", "Going on without it."):
        try:
            return stack.enter_context(local_ray(workers, memory, store))
        except RayStartError as error:
            tell(f"{error} {then}")
    return None
