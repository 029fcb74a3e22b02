"""`clearrun verify`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

_MOST_SHOWN = 20


def command(
    folder: Annotated[Path, Argument(metavar="SWEEP", help="The folder that `clearrun sweep` wrote.")],
    sample: Annotated[int, Option(metavar="N", min=1, help="Clear this many runs again.")] = 5,
    everything: Annotated[bool, Option("--all", help="Clear every run again.")] = False,
    seed: Annotated[int, Option(metavar="N", help="Another seed draws another sample.")] = 1,
    workers: Annotated[int, Option(metavar="N", min=0, help="Runs at a time; 0 runs in this process.")] = 0,
    scenario: Annotated[
        str | None, Option(metavar="FILE", help="Use this scenario and its inputs, and not the folder's.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print the verdict as JSON.")] = False,
) -> None:
    """Check a sweep's tables and inputs against their hashes, and clear a sample of its runs again.

    Says what differs, timings aside, and changes nothing. Exits 1 if anything does. A scenario may hold
    Python code, which this runs: verify only a folder whose author you trust.

    Examples:
      clearrun verify runs/study
      clearrun verify runs/study --all --workers 4
    """
    from dataclasses import asdict

    from ...cluster.errors import SweepError
    from ...cluster.handover.verify import verify
    from ..display.progress import terminal_progress
    from ..display.terminal import note, print_json, say

    size, progress = None if everything else sample, terminal_progress()
    try:
        with redirect_stdout(sys.stderr):  # whatever a user's own code prints
            found = verify(
                folder, scenario=scenario, sample=size, seed=seed, workers=workers, progress=progress
            )
    except SweepError as error:
        note(error)
        raise typer.Exit(1) from None
    if as_json:
        print_json(asdict(found) | {"holds": not found.faults})
    else:
        say(
            f"{found.name}: checked the hashes of {found.tables} table(s),"
            f" {found.stored_runs:,} stored run(s) and {found.inputs:,} input file(s)."
        )
        count = len(found.sample)
        ids = " ".join(found.sample[:_MOST_SHOWN]) + " ..." * (count > _MOST_SHOWN)
        drawn = f", drawn with seed {seed}: {ids}" if 0 < count < found.runs else "."
        say(f"Cleared {count:,} of {found.runs:,} runs again{drawn}")
        for line in (*found.notes[:_MOST_SHOWN], *found.faults[:_MOST_SHOWN]):
            say(line)
        more = " --json lists them all." * (len(found.faults) > _MOST_SHOWN)
        say(f"{len(found.faults):,} difference(s).{more}" if found.faults else "It holds, timings aside.")
    raise typer.Exit(1 if found.faults else 0)
