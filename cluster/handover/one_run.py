"""Reproduces one run of a sweep as a full result."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import polars as pl

from ...clearing.engine import clear
from ...clearing.errors import InputError
from ...clearing.result import Result
from ...clearing.tabular.faults import refusal
from ...results.day.files import check_writable, write_result
from ...results.sweep.folder import Sweep, open_sweep
from ...results.sweep.manifest import is_sweep
from ...scenarios.spec.plan import Plan
from ...scenarios.spec.run import Run
from ...scenarios.spec.sources import digest
from ..sweep.identity import run_key
from .bundle import relative


def reproduce(runs: Plan, wanted: str, out: Path, near: Path) -> tuple[Result, list[str]]:
    """Clear the run with that id here, and write its result and its session, with the case applied.

    Also says how it differs from that run in the sweeps found in or just below `near`, `runs` and here.
    """
    run = next((run for run in runs if run.id == wanted), None)
    if run is None:
        cure = "Take the id from the `run` column of runs.csv, or from --dry-run"
        raise refusal(f"{runs.scenario.name} has no run {wanted!r}", cure)
    check_writable(out)
    with run.pack().open() as (session, settings):
        result = clear(session, settings)
    folders = [runs.default_out, near, out.parent, Path(), Path("runs")]
    sweeps = (sweep for sweep in _sweeps(folders) if sweep.manifest.name == runs.scenario.name)
    stale = [warning for sweep in sweeps for warning in _changes(sweep, run, result)]
    result = replace(result, summary=replace(result.summary, warnings=[*stale, *result.summary.warnings]))
    write_result(result, out, "csv", session)
    return result, stale


def _sweeps(folders: list[Path]) -> Iterator[Sweep]:
    found = [path for folder in folders for path in (folder, *sorted(folder.glob("*/")))]
    for path in dict.fromkeys(path.resolve() for path in found if is_sweep(path)):
        with suppress(InputError):
            yield open_sweep(path)


def _changes(sweep: Sweep, run: Run, result: Result) -> Iterator[str]:
    with suppress(InputError):
        for row in sweep.scan("runs").filter(pl.col("run") == run.id).collect().to_dicts():
            hashes = {relative(file, run.folder): digest(file) for file in run.input_files()}
            files = [file for file, now in hashes.items() if sweep.manifest.inputs.get(file, now) != now]
            place = f"since the sweep in {relative(sweep.folder, Path.cwd())}"
            code = any(file.endswith(".py") for file in files)
            if files and not code and row["input_hash"] == result.summary.input_hash:
                yield f"Files have changed {place} ({', '.join(files)}), but they give the same session."
            elif files or row["input_hash"] not in (None, result.summary.input_hash):
                named = f" ({', '.join(files)})" if files else ""
                yield f"The input has changed {place}{named}. This result is not that sweep's run."
            elif row["key"] != run_key(run):
                yield f"The settings or the software have changed {place}. This result may differ."
