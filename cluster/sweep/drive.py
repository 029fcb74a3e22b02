"""Runs what a scenario asks for and its folder lacks, then gathers the tables and writes the report."""

import math
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, cast

from filelock import SoftFileLease

from ...clearing.errors import InputError, InputFault
from ...clearing.market.session import Session
from ...clearing.staging import WriteError
from ...results.sweep.aggregate import aggregate, utc_now
from ...results.sweep.contention import contention_warning
from ...results.sweep.folder import Sweep, open_sweep
from ...results.sweep.lock import BusyError, claim, lease
from ...results.sweep.manifest import Manifest
from ...results.sweep.store import Store
from ...scenarios.spec.objects import with_folders
from ...scenarios.spec.plan import Plan, plan
from ...scenarios.spec.run import Run
from ...scenarios.spec.scenario import load_scenario
from ..errors import SweepError
from ..handover.bundle import INPUTS, Bundle, bundle
from ..handover.replaced import is_another_study, set_aside
from ..pools.launch import WAIT_SECONDS, open_pool
from ..pools.ray_start import check_address
from ..pools.task import Outcome
from .identity import keyed, versions
from .interrupts import interruptible
from .jobs import Packer, feed
from .memory import largest_input, worker_bytes
from .own_days import check_same_day
from .progress import Progress
from .shards import Shard, share_of


def sweep(
    scenario: str | Path | Mapping[str, Any] | Session | Sequence[Session] | Plan,
    *,
    out: str | Path | None = None,
    workers: int | None = None,
    address: str | None = None,
    limit: int | None = None,
    only: str | Sequence[str] | None = None,
    shard: tuple[int, int] | None = None,
    keep_orders: bool = False,
    keep_inputs: bool = False,
    grace: float | None = None,
    wait: float = WAIT_SECONDS,
    progress: Progress | None = None,
) -> Sweep:
    """Finish the sweep in `out`, and open it. The options are those of `clearrun sweep`.

    A run that fails is a row of `runs`, not an exception. `SweepError` is raised
    after what is done has been gathered. A shard only stores its runs, and writes no tables.
    """
    check_options(workers=workers, address=address, grace=grace, wait=wait)
    part = Shard(*shard) if shard else None
    progress = progress or Progress()

    with interruptible(), ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="clearrun-")))
        written = with_folders(scenario, scratch)  # Such sessions have no other home, so they are kept.
        if isinstance(scenario, Plan):
            runs = scenario
        else:
            runs = plan(load_scenario(written or cast(Any, scenario)), limit, only)
        store = Store(runs.default_out if out is None else Path(out))
        stack.enter_context(_disk_errors(store))
        store.create()
        inputs: set[Path] = set()
        plan_hash = store.save_plan(_labels(runs, inputs))
        handed = bundle(runs.scenario, inputs, store.folder, keep=keep_inputs or written is not None)
        handed.check()
        manifest = _manifest(runs, plan_hash, handed, keep_orders)
        for warning in manifest.warnings:
            progress.tell(warning)
        held = stack.enter_context(_claim_folder(store, manifest, part))
        to_do, jobs = _find_missing(store, runs, manifest, part, progress)
        _install(store, manifest, handed, has_work=jobs > 0, progress=progress)
        try:
            if jobs:
                needs: dict[str, Any] = {
                    "jobs": jobs,
                    "largest_input": largest_input(inputs),
                    "worker_bytes": worker_bytes(chain.from_iterable(to_do()) if workers != 0 else ()),
                    "patience": wait,
                }
                keep = partial(_store, store, held, progress, {})
                with (
                    open_pool(workers=workers, address=address, tell=progress.tell, **needs) as pool,
                    progress.running(),
                ):
                    feed(pool, to_do(), Packer(keep_orders, grace), keep)
        except Exception:  # not Ctrl-C, which must not wait for the tables
            if part is None and not held.compromise:
                with suppress(OSError, InputError):  # A full disk, or no folder: the first error says so.
                    aggregate(store)
            raise
        return Sweep(store.folder.absolute(), manifest) if part else _finish(store, progress)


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


def _labels(runs: Plan, inputs: set[Path]) -> Iterator[dict[str, Any]]:
    """The lines of the stored plan. The runs' files and folders are added to `inputs`."""
    for run in runs:
        inputs.update(run.inputs().values())
        yield keyed(run).labels()


def _manifest(runs: Plan, plan_hash: str, handed: Bundle, keep_orders: bool) -> Manifest:
    return Manifest(
        plan=plan_hash,
        name=runs.scenario.name,
        scenario=handed.content,
        varied=runs.scenario.varied,
        cases=list(runs.scenario.cases),
        title=runs.scenario.content.title,
        groups=runs.groups(),
        curves=runs.scenario.curves,
        deviations={case: each.described() for case, each in runs.tries.items()},
        warnings=runs.scenario.warnings,
        selection=runs.selection,
        keep_orders=keep_orders,
        planned=len(runs),
        started=utc_now(),
        versions=versions(),
        inputs=handed.hashes(),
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


def _find_missing(
    store: Store, runs: Plan, manifest: Manifest, part: Shard | None, progress: Progress
) -> tuple[Callable[[], Iterator[list[Run]]], int]:
    """A way through the jobs that this process has to do, and their number. It keeps a byte for each run."""

    def share() -> Iterator[list[Run]]:
        lines = zip(runs, store.planned_runs(manifest.plan), strict=True)
        return share_of((replace(run, key=labels["key"]) for run, labels in lines), part)

    def to_do() -> Iterator[list[Run]]:
        flags = iter(finished)
        return filter(None, ([run for run in job if not next(flags)] for job in share()))

    finished, jobs = bytearray(), 0
    for job in share():
        finished.extend(store.is_finished(run.key, keep_orders=manifest.keep_orders) for run in job)
        jobs += not all(finished[-len(job) :])
    progress.planned(len(finished), sum(finished))
    return to_do, jobs


def _install(store: Store, manifest: Manifest, handed: Bundle, *, has_work: bool, progress: Progress) -> None:
    """Make this the folder's sweep. Tables that would then be out of date go at once."""
    with lease(store.locks / "tables.lock"):
        earlier = store.manifest()
        if earlier and is_another_study(store, earlier, manifest):
            in_use = any(file.is_relative_to(store.folder / INPUTS) for file in handed.places)
            aside = set_aside(store, earlier, inputs_in_use=in_use)
            what = "an earlier version of this study" if earlier.name == manifest.name else "another study"
            progress.warn(
                f"This folder held {what}, {earlier.name}. Its tables and report are now in {aside}."
            )
        elif earlier and earlier.planned > manifest.planned:
            progress.tell(
                f"The tables will hold {manifest.planned:,} runs, where they had {earlier.planned:,}."
                " The others stay stored, and come back when a command asks for them."
            )
        handed.write(store)
        asked = ("plan", "keep_orders", "name", "scenario", "selection", "inputs")
        if has_work or not earlier or any(getattr(earlier, key) != getattr(manifest, key) for key in asked):
            store.save_manifest(manifest)
            store.remove_outputs()


def _store(
    store: Store, held: SoftFileLease, progress: Progress, own_days: dict[str, str], outcomes: list[Outcome]
) -> None:
    for outcome in outcomes:
        check_same_day(own_days, outcome)
        store.save_run(outcome.run.key, outcome.encoded)
        progress.advance(outcome.run, outcome.figures)
    if held.compromise:
        raise SweepError(f"{store.folder} was removed, or another sweep has taken it over.")


def _finish(store: Store, progress: Progress) -> Sweep:
    progress.tell("Writing the tables and the report.")
    aggregate(store)
    finished = open_sweep(store.folder)
    progress.gathered()
    from ...results.report import write_report  # Slow to import, and of no use to a shard.

    write_report(store.folder)
    progress.finished()
    if busy := contention_warning(finished.scan("runs")):
        progress.warn(busy)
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
