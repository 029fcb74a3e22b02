"""`clearrun sweep`."""

import shlex
import sys
from contextlib import redirect_stdout
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer
from typer import Argument, Option

if TYPE_CHECKING:
    from ...cluster.sweep.progress import Progress
    from ...cluster.sweep.shards import Shard
    from ...scenarios.spec.plan import Plan

EXIT_FAILED, EXIT_BAD_INPUT, EXIT_INTERRUPTED = 1, 2, 130


class Keep(StrEnum):
    ORDERS = "orders"
    INPUTS = "inputs"


def command(
    scenario: Annotated[
        str,
        Argument(metavar="SCENARIO", help="A YAML file, a shipped scenario's name, or a folder of sessions."),
    ],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where the results go.  [default: runs/<scenario name>]")
    ] = None,
    workers: Annotated[
        int | None,
        Option(
            metavar="N", help="Runs at a time; 0 runs in this process, without Ray.  [default: one a core]"
        ),
    ] = None,
    address: Annotated[
        str | None, Option(metavar="HOST:PORT", help="Join this Ray cluster, and start none here.")
    ] = None,
    limit: Annotated[
        int | None, Option(metavar="N", help="Only the first N sessions, each with all its variants.")
    ] = None,
    only: Annotated[
        list[str] | None, Option(metavar="SESSION", help="Only this session. Repeatable.")
    ] = None,
    shard: Annotated[
        str | None, Option(metavar="I/N", help="Store part I of N. A plain rerun gathers the parts.")
    ] = None,
    keep: Annotated[
        list[Keep] | None, Option(help="Also keep every order's result, or a copy of the inputs. Repeatable.")
    ] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="List the runs and check their inputs, but clear nothing.")
    ] = False,
    run: Annotated[
        str | None, Option(metavar="ID", help="Reproduce one run as a full result, with its session.")
    ] = None,
    grace: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help="Cancel a run this long after its time limit.  [default: a tenth of it, at least 30]",
        ),
    ] = None,
    wait: Annotated[
        float, Option(metavar="SECONDS", help="How long a joined cluster may be without workers.")
    ] = 600.0,
    as_json: Annotated[bool, Option("--json", help="Print the summary as JSON.")] = False,
) -> None:
    """Clear every session of a scenario, in parallel, and gather the results into tables and a report.

    The same command again finishes what is missing, and retries what failed.

    Examples:
      clearrun sweep quickstart
      clearrun sweep 2017 --limit 7
      clearrun sweep books/ --out runs/books --keep orders
      clearrun sweep study.yaml --dry-run
      clearrun sweep study.yaml --keep inputs
      clearrun sweep study.yaml --address 10.0.0.5:6379
      clearrun sweep study.yaml --shard 3/16 --out /scratch/study
    """
    from ...cluster.sweep.drive import check_options
    from ...cluster.sweep.shards import Shard
    from ...scenarios.spec.plan import plan
    from ...scenarios.spec.scenario import load_scenario

    check_options(workers=workers, address=address, grace=grace, wait=wait)
    part = None if shard is None else Shard.parse(shard)
    runs = plan(load_scenario(scenario), limit, only)
    folder = runs.default_out
    if run is not None:
        if dry_run or part or address:
            problem = "it clears one run here, so it cannot go with --dry-run, --shard or --address"
            raise typer.BadParameter(problem, param_hint="--run")
        _reproduce(runs, run, out or Path(f"{folder}-{run}"), Path(scenario).parent, as_json)
    orders, inputs = (kind in (keep or ()) for kind in Keep)
    if dry_run:
        _dry_run(runs, out or folder, part, orders, as_json)
    options = {"workers": workers, "address": address, "grace": grace}
    _sweep(runs, out or folder, part, as_json, keep_orders=orders, keep_inputs=inputs, wait=wait, **options)


def _sweep(runs: "Plan", out: Path, part: "Shard | None", as_json: bool, **options: Any) -> NoReturn:
    from ...cluster.errors import SweepError
    from ...cluster.sweep.drive import sweep
    from ..display.progress import terminal_progress
    from ..display.sweep_summary import print_summary, summarise
    from ..display.terminal import leave, note, print_json

    progress = terminal_progress()
    shard = (part.number, part.count) if part else None
    try:
        with redirect_stdout(sys.stderr):  # whatever a user's own code prints
            finished = sweep(runs, out=out, shard=shard, progress=progress, **options)
    except (KeyboardInterrupt, SweepError) as error:
        interrupted = isinstance(error, KeyboardInterrupt)
        note("Interrupted." if interrupted else error)
        kept = f"{progress.done:,} of {progress.total:,} runs are stored in {out}. " * bool(progress.total)
        note(f"{kept}Run the same command again to go on.")
        if progress.done:
            note(f"To see what is done: clearrun report {shlex.quote(str(out))}")
        if as_json:
            print_json(_counts(progress, out) | {"error": "interrupted" if interrupted else str(error)})
        leave(EXIT_INTERRUPTED if interrupted else EXIT_FAILED)

    if part:
        note(f"Shard {part} has ended. Once all have, sweep without --shard to write the tables.")
        if as_json:
            print_json(_counts(progress, out) | {"shard": str(part)})
        _end(progress, failed=progress.failed > 0)
    summary = summarise(finished) | {"reused": progress.reused}
    (print_json if as_json else print_summary)(summary)
    note(f"Tables are in {out}. Open {out / 'report.html'}")
    if summary["failed"]:
        note("The `error` column of runs.csv says why runs failed. The same command retries them.")
    _end(progress, failed=not summary["finished"] or summary["failed"] > 0)


def _end(progress: "Progress", *, failed: bool) -> NoReturn:
    from ..display.terminal import leave, note

    for refusal, session in progress.refusals.items():
        note(f"Bad input, as on {session}: {refusal}")
    leave(EXIT_BAD_INPUT if progress.refusals else EXIT_FAILED if failed else 0)


def _counts(progress: "Progress", out: Path) -> dict[str, Any]:
    counts = {"planned": progress.total, "done": progress.done, "failed": progress.failed}
    return {"out": str(out.absolute()), **counts, "reused": progress.reused, "finished": False}


def _dry_run(runs: "Plan", out: Path, part: "Shard | None", keep_orders: bool, as_json: bool) -> NoReturn:
    from collections import Counter

    from ...cluster.sweep.progress import run_name
    from ...results.sweep.store import Store
    from ..display.preview import preview
    from ..display.terminal import note, print_json, say

    counts, listed, last_fault = Counter[str](), [], None
    for item in preview(runs, Store(out), part, keep_orders=keep_orders):
        state = "stored" if item.stored else "bad input" if item.fault else "to do"
        counts[state] += 1
        if as_json:
            listed.append(item.run.labels() | {"design": item.design, "state": state, "error": item.fault})
        else:
            say(f"{item.run.id}  {state:9}  {run_name(item.run, item.design)}")
        if item.fault and item.fault != last_fault:
            note(f"{item.run.labels()['session']}: {item.fault}")
        last_fault = item.fault
    if as_json:
        print_json({"name": runs.scenario.name, "planned": counts.total(), "runs": listed})
    note(
        f"{counts.total():,} runs: {counts['stored']:,} stored already, {counts['to do']:,} to do,"
        f" {counts['bad input']:,} with bad input. Nothing was cleared."
    )
    raise typer.Exit(EXIT_BAD_INPUT if counts["bad input"] else 0)


def _reproduce(runs: "Plan", run: str, out: Path, near: Path, as_json: bool) -> NoReturn:
    from ...clearing.overview import data_mark
    from ...cluster.handover.one_run import reproduce
    from ...results.day.files import SESSION_COPY, summary_as_dict
    from ...results.day.proof import verdict
    from ..display.terminal import note, print_json, say

    with redirect_stdout(sys.stderr):
        result, stale = reproduce(runs, run, out, near)
    for warning in stale:
        note(f"Warning: {warning}")
    summary = result.summary
    if as_json:
        print_json(summary_as_dict(summary))
    elif summary.welfare is None:
        say(f"{run}: {summary.status}. {summary.error or ''}")
    else:
        data = data_mark(summary.synthetic, summary.rebuilt)
        say(f"{run}{data}: {verdict(summary)}, welfare {summary.welfare:,.2f} €, audit {summary.audit}")
    note(f"The result is in {out}, and its session in {out / SESSION_COPY}")
    raise typer.Exit(0 if result.good else EXIT_FAILED)
