"""Which runs go to a worker together, and the jobs that carry them there."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import TypeVar

from clearrun.clearing.errors import InputError
from clearrun.clearing.settings import Settings
from clearrun.clearing.tabular.faults import refusal
from clearrun.cluster.pools.pool import Pool
from clearrun.cluster.pools.task import Job, JobRun, Outcome, failed
from clearrun.cluster.sweep.identity import run_key
from clearrun.results.sweep.store import PlannedRun
from clearrun.scenarios.spec.run import PackedRun, Parcel, Run

LEAST_GRACE_SECONDS, GRACE_SHARE = 30.0, 0.1

_T = TypeVar("_T")
Group = Sequence[tuple[Run, PlannedRun]]


def together(runs: Iterable[tuple[Run, _T]]) -> Iterator[list[tuple[Run, _T]]]:
    """The runs in groups that share a dispatch: one day, one case, and settings that solve alike."""
    known: dict[int, tuple[Settings, object]] = {}  # A plan uses the same few objects for every day.
    for _, adjacent in groupby(runs, key=lambda pair: (pair[0].session, pair[0].case)):
        groups: dict[object, list[tuple[Run, _T]]] = {}
        for run, other in adjacent:
            if id(run.settings) not in known:
                known[id(run.settings)] = run.settings, run.settings.dispatch_key()
            groups.setdefault((repr(run.source), known[id(run.settings)][1]), []).append((run, other))
        yield from groups.values()


@dataclass
class Packer:
    """Makes jobs. `grace` is in seconds, or None for the usual."""

    keep_orders: bool
    grace: float | None
    _read: list[Parcel] = field(default_factory=list)  # the last job's, which the next may need again

    def job(self, group: Group) -> tuple[Job | None, list[Outcome]]:
        """The job of these runs, and the outcomes of those whose input is not as it was planned."""
        day: PackedRun | None = None
        runs, refused = [], []
        for run, planned in group:
            try:
                packed, settings = day or run.pack(self._read), run.packed_settings()
                if run_key(run) != planned.key:
                    raise refusal("its input changed during the sweep", "Sweep again")
            except InputError as error:
                figures = {"attempts": 0, "limit_seconds": run.settings.time_limit}
                refused.append(failed(planned, "input", str(error), figures))
                continue
            day, usual = packed, max(LEAST_GRACE_SECONDS, GRACE_SHARE * settings.time_limit)
            runs.append(JobRun(planned, settings, usual if self.grace is None else self.grace))
        if day is None:
            return None, refused
        self._read = list(day.parcels.values())
        return Job(day=day, runs=tuple(runs), keep_orders=self.keep_orders), refused


def feed(pool: Pool, groups: Iterable[Group], packer: Packer, take: Callable[[list[Outcome]], None]) -> None:
    """Keep the pool full, and hand what comes back to `take`, which is also called while nothing does."""
    for group in groups:
        while pool.room <= 0:
            take(pool.poll())
        job, refused = packer.job(group)
        take(refused)
        if job:
            pool.submit(job)
    while pool.busy:
        take(pool.poll())
