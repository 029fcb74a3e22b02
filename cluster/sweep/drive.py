"""Runs what a scenario asks for and its folder lacks, then gathers the tables and writes the report."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Any

from filelock import SoftFileLease

from clearrun.clearing.errors import InputError, InputFault
from clearrun.clearing.staging import WriteError
from clearrun.cluster.errors import SweepError
from clearrun.cluster.pools.launch import open_pool
from clearrun.cluster.pools.pool import Pool
from clearrun.cluster.pools.ray_start import check_address
from clearrun.cluster.pools.task import Outcome
from clearrun.cluster.sweep.identity import versions
from clearrun.cluster.sweep.interrupts import interruptible
from clearrun.cluster.sweep.jobs import Packer, together
from clearrun.cluster.sweep.plan import Shard, default_folder, is_finished, noting_inputs, planned_run
from clearrun.cluster.sweep.progress import Progress
from clearrun.results.sweep.aggregate import aggregate, utc_now
from clearrun.results.sweep.lock import BusyError, claim
from clearrun.results.sweep.store import PlannedRun, Store
from clearrun.results.sweep.tables import Manifest, Sweep, open_sweep
from clearrun.scenarios.spec.plan import Plan, Run, Scenario, load_scenario, plan

WAIT_SECONDS = 30.0


def sweep(
    scenario: str | Path | Mapping[str, Any] | Scenario,
    *,
    out: str | Path | None = None,
    workers: int | None = None,
    address: str | None = None,
    limit: int | None = None,
    only: str | Sequence[str] | None = None,
    shard: tuple[int, int] | None = None,
    keep_orders: bool = False,
    grace: float | None = None,
    wait: float = WAIT_SECONDS,
    progress: Progress | None = None,
) -> Sweep:
    """Finish the sweep in `out`, and open it. The options are those of `clearrun sweep`.

    A run that fails is a row of `runs`, not an exception. `SweepError` and `KeyboardInterrupt` are raised
    after what is done has been gathered. A shard only stores its runs, and writes no tables.
    """
    check_options(workers=workers, address=address, grace=grace, wait=wait)
    part = Shard(*shard) if shard else None
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    runs = plan(scenario, limit, only)
    store = Store(default_folder(scenario) if out is None else Path(out))
    progress = progress or Progress()
    selection = {name: value for name, value in (("limit", limit), ("only", only)) if value}

    with interruptible(), _disk_errors(store):
        store.create()
        manifest = _save_plan(store, runs, selection, keep_orders)
        for warning in manifest.warnings:
            progress.tell(warning)
        with _claim_folder(store, manifest, part) as held:
            missing = _find_missing(store, manifest, part, progress)
            _install(store, manifest, has_work=any(missing), progress=progress)
            feeder = _Feeder(store, held, progress, Packer(keep_orders, grace))
            try:
                if any(missing):
                    to_do = compress(zip(runs, store.planned_runs(manifest.plan), strict=True), missing)
                    with open_pool(
                        workers=workers, address=address, runs=sum(missing), patience=wait, tell=progress.tell
                    ) as pool:
                        feeder.feed(pool, to_do)
            except BaseException:
                if part is None and not held.compromise:
                    with suppress(OSError, InputError):  # A full disk, or no folder: the first error says so.
                        aggregate(store)
                raise
            return open_sweep(store.folder) if part else _finish(store, progress)


def check_options(*, workers: int | None, address: str | None, grace: float | None, wait: float) -> None:
    """Raise `InputError` for options that make no sense."""
    if address:
        check_address(address)
    checks = (
        (workers is None or workers >= 0, f"workers cannot be {workers}", "Give 0 or more"),
        (workers != 0 or not address, "0 workers means no Ray, yet an address is given", "Drop one of them"),
        (grace is None or 0 <= grace < math.inf, f"grace cannot be {grace}", "Give seconds, 0 or more"),
        (wait >= 0, f"wait cannot be {wait}", "Give seconds, 0 or more"),
    )
    if faults := [InputFault(problem=problem, cure=cure) for valid, problem, cure in checks if not valid]:
        raise InputError(*faults)


def _save_plan(store: Store, runs: Plan, selection: dict[str, Any], keep_orders: bool) -> Manifest:
    inputs: dict[str, str] = {}
    return Manifest(
        plan=store.save_plan(map(planned_run, noting_inputs(runs, inputs))),
        name=runs.scenario.name,
        scenario=runs.scenario.as_dict(),
        varied=runs.scenario.varied,
        cases=list(runs.scenario.cases),
        title=runs.scenario.content.title,
        groups=runs.groups(),
        curves=runs.scenario.curves,
        warnings=runs.scenario.warnings,
        selection=selection,
        keep_orders=keep_orders,
        planned=len(runs),
        started=utc_now(),
        versions=versions(),
        inputs=inputs,
    )


@contextmanager
def _claim_folder(store: Store, manifest: Manifest, part: Shard | None) -> Iterator[SoftFileLease]:
    """Only different shards of the same division of the same sweep may share a folder."""
    shard = part or Shard(1, 1)
    work = f"{manifest.plan}.{manifest.keep_orders:d}.{shard.count}"
    with ExitStack() as stack:
        try:
            held = stack.enter_context(claim(store.locks, work, shard.number))
        except BusyError as busy:
            problem = f"this folder is busy: another sweep is running in it ({busy})"
            cure = "Wait for it, stop it, or choose another --out"
            if part:
                cure += (
                    ". Shards that share a folder need the same scenario, options and N, and each its own I"
                )
            raise InputError(InputFault(file=str(store.folder), problem=problem, cure=cure)) from None
        yield held


def _find_missing(store: Store, manifest: Manifest, part: Shard | None, progress: Progress) -> bytearray:
    """For each planned run, whether this process has to do it."""
    missing, total = bytearray(manifest.planned), 0
    for position, run in enumerate(store.planned_runs(manifest.plan)):
        if part is None or part.takes(position):
            total += 1
            missing[position] = not is_finished(store, run, keep_orders=manifest.keep_orders)
    progress.planned(total, total - sum(missing))
    return missing


def _install(store: Store, manifest: Manifest, *, has_work: bool, progress: Progress) -> None:
    """Make this the folder's sweep. Tables that would then be out of date go at once."""
    earlier = store.manifest()
    if earlier and manifest.selection and earlier.planned > manifest.planned:
        progress.tell(
            "The tables will hold only the selected sessions. The others' results stay stored, and come back"
            " when you sweep without --limit and --only."
        )
    same = earlier is not None and (earlier.plan, earlier.keep_orders) == (
        manifest.plan,
        manifest.keep_orders,
    )
    if has_work or not same:
        store.save_manifest(manifest)
        store.remove_outputs()


@dataclass(frozen=True)
class _Feeder:
    """Keeps a pool full, and stores what comes back."""

    store: Store
    held: SoftFileLease
    progress: Progress
    packer: Packer

    def feed(self, pool: Pool, to_do: Iterator[tuple[Run, PlannedRun]]) -> None:
        self.progress.start()
        try:
            for group in together(to_do):
                while pool.room <= 0:
                    self._store(pool.poll())
                job, refused = self.packer.job(group)
                self._store(refused)
                if job:
                    pool.submit(job)
            while pool.busy:
                self._store(pool.poll())
        finally:
            self.progress.stop()

    def _store(self, outcomes: list[Outcome]) -> None:
        for outcome in outcomes:
            self.store.save_run(outcome.planned.key, outcome.encoded)
            self.progress.advance(outcome.planned, outcome.figures)
        if self.held.compromise:
            raise SweepError(f"{self.store.folder} was removed, or another sweep has taken it over.")


def _finish(store: Store, progress: Progress) -> Sweep:
    progress.tell("Writing the tables and the report.")
    finished = aggregate(store)
    progress.gathered()
    from clearrun.results.report import write_report  # Slow to import, and of no use to a shard.

    write_report(store.folder)
    return finished


@contextmanager
def _disk_errors(store: Store) -> Iterator[None]:
    try:
        yield
    except WriteError as error:
        raise SweepError(str(error)) from error
    except OSError as error:
        place = f" ({error.filename})" if error.filename else ""
        raise SweepError(f"Cannot go on in {store.folder}: {error.strerror or error}{place}.") from error
