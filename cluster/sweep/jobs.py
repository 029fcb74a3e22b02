"""Which runs go to a worker together, and the jobs that carry them there."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby

from ...clearing.designs import DESIGNS
from ...clearing.errors import InputError
from ...clearing.settings import Settings
from ...clearing.tabular.faults import refusal
from ...scenarios.spec.run import Parcel, Run
from ..pools.pool import Pool
from ..pools.task import Job, Outcome, failed
from .identity import run_key


def together(runs: Iterable[Run]) -> Iterator[list[Run]]:
    """The runs in groups that share a dispatch: one day, one case, and settings that solve alike."""
    known: dict[int, tuple[Settings, object]] = {}  # A plan uses the same few objects for every day.
    for _, adjacent in groupby(runs, key=lambda run: (run.session, run.case)):
        groups: dict[object, list[Run]] = {}
        for run in adjacent:
            if id(run.settings) not in known:
                known[id(run.settings)] = run.settings, _dispatch_keys(run.settings)
            groups.setdefault((repr(run.source), run.response, known[id(run.settings)][1]), []).append(run)
        yield from groups.values()


def _dispatch_keys(settings: Settings) -> object:
    """Settings whose design is still open must solve alike under any."""
    if settings.beside is not None:
        return settings.incomes, settings.search_key()
    designs = [settings.design] if settings.design else DESIGNS
    return tuple(replace(settings, design=design).dispatch_key() for design in designs)


@dataclass
class Packer:
    """Makes jobs. `grace` is in seconds, or None for the usual."""

    keep_orders: bool
    grace: float | None
    _read: list[Parcel] = field(default_factory=list)  # the last job's, which the next may need again

    def job(self, group: list[Run]) -> tuple[Job | None, list[Outcome]]:
        """The job of these runs, and the outcomes of those whose input is not as it was planned."""
        runs, refused = [], []
        day: Run | None = None
        for run in group:
            try:
                packed, with_code = day or run.pack(self._read), run.with_code()
                if run_key(run) != run.key:
                    raise refusal("its input changed during the sweep", "Sweep again")
            except InputError as error:
                refused.append(failed(run, "input", str(error), {"attempts": 0}))
                continue
            day = packed
            runs.append(with_code)
        if day is None:
            return None, refused
        self._read = list(day.parcels.values())
        return Job(day=day, runs=tuple(runs), keep_orders=self.keep_orders, grace=self.grace), refused


def feed(
    pool: Pool, groups: Iterable[list[Run]], packer: Packer, take: Callable[[list[Outcome]], None]
) -> None:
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
