"""Checks a sweep's folder: its files against their hashes, and some of its runs by clearing them again."""

import random
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from ...clearing.errors import InputError
from ...clearing.tabular.faults import refusal
from ...results.compare.tables import TIMING_TABLES, column_differences, is_timing
from ...results.sweep.damage import DAMAGED, is_damaged
from ...results.sweep.folder import Sweep, open_as_written
from ...results.sweep.run_tables import TABLES
from ...results.sweep.schemas import SCHEMAS
from ...results.sweep.store import Store, StoredResult
from ...scenarios.spec.plan import plan
from ...scenarios.spec.run import Run
from ...scenarios.spec.scenario import Scenario, load_scenario
from ...scenarios.spec.sources import digest, resolve
from ..pools.launch import open_pool
from ..pools.task import Outcome
from ..sweep.identity import keyed, versions
from ..sweep.interrupts import interruptible
from ..sweep.jobs import Packer, feed, together
from ..sweep.memory import largest_input, worker_bytes
from ..sweep.progress import Progress, run_name
from .bundle import SCENARIO


@dataclass(kw_only=True)
class Verdict:
    """What was checked, and what differs. The sweep holds up if there are no `faults`."""

    name: str
    runs: int
    seed: int
    tables: int = 0
    stored_runs: int = 0
    inputs: int = 0
    sample: list[str] = field(default_factory=list)  # the ids of the runs that were cleared again
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def verify(
    folder: Path, *, scenario: str | None, sample: int | None, seed: int, workers: int, progress: Progress
) -> Verdict:
    """Check the folder, and change nothing in it. With `sample` None, every run is cleared again."""
    sweep = open_as_written(folder)
    manifest = sweep.manifest
    if not manifest.aggregated:
        raise refusal("this sweep has no tables yet", "Finish it, or run `clearrun report` on it", folder)
    if scenario is None and not (folder / SCENARIO).is_file():
        raise refusal(f"there is no {SCENARIO} here", "Name the sweep's scenario with --scenario", folder)
    verdict = Verdict(name=manifest.name, runs=manifest.done, seed=seed)
    if not manifest.finished:
        verdict.notes.append(f"The sweep is unfinished: {manifest.done:,} of {manifest.planned:,} runs.")
    for name, now in versions().items():
        if name not in ("task", "ray") and (then := manifest.versions.get(name, now)) != now:
            verdict.notes.append(f"The sweep's {name} was {then}, and here it is {now}.")

    intact = [name for name in manifest.tables if not is_damaged(sweep.folder, manifest, name)]
    verdict.tables = len(manifest.tables)
    verdict.faults += [f"{n}.parquet is {DAMAGED}." for n in manifest.tables if n not in intact]
    try:
        study = load_scenario(scenario or folder / SCENARIO)
    except InputError as error:
        verdict.faults.append(f"The scenario cannot run here. Its author can add --keep inputs.\n{error}")
        return verdict
    _check_inputs(sweep, study, verdict)
    if "runs" in intact:
        rows = sweep.runs.to_dicts()
        _check_store(sweep, rows, verdict)
        chosen = _sample(sweep, study, rows, sample, verdict)
        _clear_again(sweep, chosen, intact, workers, progress, verdict)
    return verdict


def _check_inputs(sweep: Sweep, study: Scenario, verdict: Verdict) -> None:
    verdict.inputs = len(sweep.manifest.inputs)
    for name, expected in sweep.manifest.inputs.items():
        file = resolve(study.folder, name)
        if not file.is_file() or digest(file) != expected:
            verdict.faults.append(f"The input {name} {'has changed' if file.is_file() else 'is missing'}.")


def _check_store(sweep: Sweep, rows: list[dict[str, Any]], verdict: Verdict) -> None:
    store = Store(sweep.folder)
    if not (store.root / "runs").is_dir():
        verdict.notes.append("There is no run-store, so the tables cannot be rebuilt without clearing.")
        return
    verdict.stored_runs = len(rows)
    lost = [row["run"] for row in rows if store.load_run(row["key"]) is None]
    verdict.faults += [f"The stored file of run {run} is missing or damaged." for run in lost]


def _sample(
    sweep: Sweep, study: Scenario, rows: list[dict[str, Any]], size: int | None, verdict: Verdict
) -> list[tuple[Run, dict[str, Any]]]:
    """Runs drawn at random, each with its row of `runs`."""
    runs = plan(study, sweep.manifest.selection.get("limit"), sweep.manifest.selection.get("only"))
    if len(runs) != sweep.manifest.planned:
        verdict.faults.append(f"The scenario has {len(runs):,} runs, the sweep {sweep.manifest.planned:,}.")
    drawn = random.Random(verdict.seed).sample(range(len(rows)), min(size or len(rows), len(rows)))
    wanted = {rows[place]["run"]: place for place in drawn}
    # A rule's absolute path is part of a run's id, and keeping the inputs rewrites it. Its place holds.
    by_place, found = len(runs) == len(rows), {}
    for position, run in enumerate(runs):
        if (place := wanted.get(run.id)) is not None:
            found[place] = run
        elif by_place and position in drawn and (run.session, run.case) == _day(rows[position]):
            found.setdefault(position, run)
    verdict.faults += [
        f"The scenario has no run {run}." for run, place in wanted.items() if place not in found
    ]
    return [(found[place], rows[place]) for place in sorted(found)]


def _day(row: dict[str, Any]) -> tuple[str, str]:
    return row["session"], row["case"]


def _clear_again(
    sweep: Sweep,
    chosen: list[tuple[Run, dict[str, Any]]],
    intact: list[str],
    workers: int,
    progress: Progress,
    verdict: Verdict,
) -> None:
    runs, rows = [keyed(run) for run, _ in chosen], {run.id: row for run, row in chosen}
    verdict.sample = [row["run"] for row in rows.values()]

    def judge(outcomes: list[Outcome]) -> None:
        for outcome in outcomes:
            progress.advance(outcome.run, {"good": True})
            row = rows[outcome.run.id]
            if found := list(_differences(sweep, row, outcome, intact)):
                name = run_name(outcome.run, row["design"])
                text = "\n  ".join([f"Run {row['run']} ({name}) differs:", *found])
                cut = "time_limit" in (row["status"], outcome.figures["status"])
                if cut and outcome.figures.get("input_hash") == row["input_hash"] and outcome.figures["good"]:
                    verdict.notes.append(f"{text}\n  It met its time limit, so it depends on the machine.")
                else:
                    verdict.faults.append(text)

    groups = list(together(runs))
    if not groups:
        return
    size = largest_input(path for run in runs for path in run.inputs().values())
    need = worker_bytes(runs)
    progress.total = len(runs)
    with (
        interruptible(),
        open_pool(
            workers=workers, jobs=len(groups), largest_input=size, worker_bytes=need, tell=progress.tell
        ) as pool,
        progress.running(),
    ):
        feed(pool, groups, Packer(sweep.manifest.keep_orders, None), judge)


def _differences(sweep: Sweep, row: dict[str, Any], again: Outcome, intact: list[str]) -> Iterator[str]:
    """Only what the sweep's release stored is compared."""
    if again.figures["status"] == "error" and row["status"] != "error":
        yield f"it now fails: {again.figures['error']}"
        return
    stored_columns = pl.read_parquet_schema(sweep.folder / "runs.parquet")
    names = [name for name in SCHEMAS["runs"] if name in stored_columns and not is_timing(name)]
    of_sweep = {"group": sweep.manifest.group_of.get(row["session"])}  # which no worker knows
    now = {name: (again.figures | of_sweep).get(name) for name in names}
    then = {name: row[name] for name in names} | {"date": row["date"] and row["date"].isoformat()}
    schema = {name: SCHEMAS["runs"][name] for name in names} | {"date": pl.String()}
    old, new = (pl.DataFrame([each], schema=schema) for each in (then, now))
    for difference in column_differences(old, new, []):
        yield f"{difference.column} was {difference.a!r}, and is now {difference.b!r}"
    stored = StoredResult(again.encoded)
    for table in TABLES:
        if table.name in intact and table.name not in TIMING_TABLES:
            known = pl.read_parquet_schema(sweep.folder / f"{table.name}.parquet")
            columns = [column for column in table.schema if column in known]
            before = sweep.scan(table.name).filter(pl.col("run") == row["run"]).select(columns).collect()
            after = stored.table(table.name)
            after = before.clear() if after is None else after.select(columns)
            yield from (f"{table.name}: {each}" for each in column_differences(before, after))
