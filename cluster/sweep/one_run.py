"""Reproduces one run of a sweep as a full result."""

from pathlib import Path

from clearrun.clearing.engine import clear
from clearrun.clearing.errors import InputError, InputFault
from clearrun.clearing.result import Result
from clearrun.cluster.sweep.identity import run_id
from clearrun.results.day.files import check_writable, write_result
from clearrun.scenarios.spec.plan import Plan


def reproduce(runs: Plan, wanted: str, out: Path) -> Result:
    """Clear the run with that id here, and write its result and its session, with the case applied."""
    run = next((run for run in runs if run_id(run) == wanted), None)
    if run is None:
        cure = "Take the id from the `run` column of runs.csv, or from --dry-run"
        raise InputError(InputFault(problem=f"{runs.scenario.name} has no run {wanted!r}", cure=cure))
    check_writable(out)
    with run.pack().open() as (session, settings):
        result = clear(session, settings)
    write_result(result, out, "csv", session)
    return result
