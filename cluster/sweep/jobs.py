"""Which runs go to a worker together, and the job that carries them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from clearrun.clearing.errors import InputError
from clearrun.clearing.tabular.faults import refusal
from clearrun.cluster.pools.task import Job, JobRun, Outcome, failed
from clearrun.cluster.sweep.identity import run_key
from clearrun.results.sweep.store import PlannedRun
from clearrun.scenarios.spec.run import PackedRun, Run

LEAST_GRACE_SECONDS, GRACE_SHARE = 30.0, 0.1


def together(runs: Iterable[tuple[Run, PlannedRun]]) -> Iterator[list[tuple[Run, PlannedRun]]]:
    """The runs, in groups that clear the same day in the same case."""
    for _, adjacent in groupby(runs, key=lambda pair: (pair[0].session, pair[0].case)):
        groups: dict[object, list[tuple[Run, PlannedRun]]] = {}
        for run, planned in adjacent:
            groups.setdefault(repr(run.source), []).append((run, planned))
        yield from groups.values()


@dataclass(frozen=True)
class Packer:
    """Makes jobs. `grace` is in seconds, or None for the usual."""

    keep_orders: bool
    grace: float | None

    def job(self, group: Sequence[tuple[Run, PlannedRun]]) -> tuple[Job | None, list[Outcome]]:
        """The job of these runs, and the outcomes of those whose input is not as it was planned."""
        day: PackedRun | None = None
        runs, refused = [], []
        for run, planned in group:
            try:
                packed, settings = day or run.pack(), run.packed_settings()
                if run_key(run) != planned.key:
                    raise refusal("its input changed during the sweep", "Sweep again")
            except InputError as error:
                figures = {"attempts": 0, "limit_seconds": run.settings.time_limit}
                refused.append(failed(planned, "input", str(error), figures))
                continue
            day, usual = packed, max(LEAST_GRACE_SECONDS, GRACE_SHARE * settings.time_limit)
            runs.append(JobRun(planned, settings, usual if self.grace is None else self.grace))
        return Job(day=day, runs=tuple(runs), keep_orders=self.keep_orders) if day else None, refused
