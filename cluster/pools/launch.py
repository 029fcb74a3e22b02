"""Chooses where a sweep runs: in this process, on a Ray of its own, or on the user's cluster."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager

from clearrun.cluster.errors import RayStartError
from clearrun.cluster.pools.pool import InProcessPool, Pool
from clearrun.cluster.pools.ray_start import job_address, joined_ray, local_ray
from clearrun.cluster.pools.resources import default_workers, usable_cores, usable_memory


@contextmanager
def open_pool(
    *, workers: int | None, address: str | None, runs: int, patience: float, tell: Callable[[str], None]
) -> Iterator[Pool]:
    """A pool for `runs` runs. A joined cluster may be without workers for `patience` seconds."""
    if workers == 0:
        with closing(InProcessPool()) as in_process:
            yield in_process
        return

    address = address or job_address()
    with ExitStack() as stack:
        if address:
            tell(f"Joining Ray at {address}.")
            stack.enter_context(joined_ray(address))
            family, most = None, workers
        else:
            memory = usable_memory()
            count = min(workers or default_workers(usable_cores(), memory), runs)
            tell(f"Starting Ray with {count} worker{'s' * (count > 1)}.")
            try:
                family = stack.enter_context(local_ray(count, memory))
            except (
                RayStartError
            ):  # Its parts wait only seconds for each other, which a busy machine can miss.
                tell("Ray did not start. Trying once more.")
                family = stack.enter_context(local_ray(count, memory))
            most = None
        from clearrun.cluster.pools.ray_pool import RayPool

        pool = stack.enter_context(closing(RayPool(family=family, most=most, patience=patience, tell=tell)))
        if address:
            tell(f"Cores for this sweep: {pool.cores}.")
        yield pool
