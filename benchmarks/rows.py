"""The rows of the benchmark's table. Each measures one day, or the whole program, and returns figures."""

import datetime as dt
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from benchmarks import published
from benchmarks.books import Day, steps_and_atc, without_pun
from benchmarks.job import BenchmarkError, Measured, measure
from clearing.designs import DESIGNS
from results.sweep.folder import open_sweep

_STOPPED = "SCIP stopped at its limit (1 is yes)"
_COMMAND = str(Path(sys.executable).with_name("clearrun"))


@dataclass(frozen=True)
class Figure:
    """One measured number, with its target if it has one."""

    name: str
    value: float
    must: float | None = None
    aim: float | None = None
    more_is_better: bool = False


@dataclass(frozen=True, kw_only=True)
class Options:
    """What the rows need beside a day."""

    scip_seconds: float
    days: int | None
    workers: int


Figures = Iterator[Figure]


@cache
def _ours(folder: Path, **options: Any) -> Measured:
    return measure("ours", folder, **options)


def forget() -> None:
    """The rows of one repeat share their measurements. The next repeat must take its own."""
    _ours.cache_clear()


def _costs(
    run: Measured, who: str = "", must: float | None = None, aim: float | None = None, mb: float | None = None
) -> Figures:
    yield Figure(f"{who} CPU s".strip(), run.cpu_seconds, must, aim)
    yield Figure(f"{who} wall s".strip(), run.wall_seconds)
    yield Figure(f"{who} peak MB".strip(), run.peak_mb, mb)


def uplift(day: Day, _: Options) -> Figures:
    """The uplift design, at the default gap."""
    run = _ours(day.folder())
    yield from _costs(run, must=6, aim=3, mb=600)
    yield Figure("gap, EUR", run.figures["gap"])


def conventional(day: Day, _: Options) -> Figures:
    """The conventional design."""
    run = _ours(day.folder(), design="conventional")
    yield from _costs(run, must=30, aim=10)
    lost = _ours(day.folder()).figures["welfare"] - run.figures["welfare"]
    yield Figure("welfare below the uplift design's, EUR", lost)


def designs(day: Day, _: Options) -> Figures:
    """Each design against the uplift design, what its scorecard adds, and a sweep that shares a dispatch."""
    folder, sharing = day.folder(), [name for name, design in DESIGNS.items() if design.keeps_optimum]
    runs = {name: measure("scorecard", folder, design=name) for name in DESIGNS}
    for name, run in runs.items():
        if name in sharing[1:]:
            yield Figure(
                f"{name}, times the uplift design", run.cpu_seconds / runs[sharing[0]].cpu_seconds, 1.5
            )
        scoring = run.figures["scorecard"] + run.figures["recount"]
        yield Figure(f"{name}, % added by the scorecard", 100 * scoring / (run.cpu_seconds - scoring), 15)
    one, four = (measure("sweep", folder, designs=names, incomes="costs") for names in (sharing[:1], sharing))
    yield Figure(
        f"a sweep of {len(sharing)} designs, times that of one", four.cpu_seconds / one.cpu_seconds, 2
    )


def pypsa(day: Day, _: Options) -> Figures:
    """Step orders and plain ATC lines only, against PyPSA with HiGHS."""
    folder = day.reduced(steps_and_atc)
    ours, peer = _ours(folder), measure("pypsa_highs", folder)
    welfare = peer.figures["welfare"]
    _require_agreement("PyPSA", ours, welfare, welfare)
    yield from _costs(ours, "clearrun")
    yield from _costs(peer, "PyPSA")
    yield Figure("times as fast", peer.cpu_seconds / ours.cpu_seconds, 5, 10, more_is_better=True)


def scip(day: Day, options: Options) -> Figures:
    """The welfare problem (no PUN, no patch), against an order-by-order MIQP in SCIP to the same gap.

    clearrun's time is that of its whole chain. Where SCIP is stopped, the true ratio is larger.
    """
    folder = day.reduced(without_pun)
    ours = _ours(folder, flow_based="plain")
    gap = max(1e-7 * abs(ours.figures["welfare"]), 0.01)
    yield from _costs(ours, "clearrun")
    try:
        # SCIP's heuristics can run minutes past its own limit.
        limit = options.scip_seconds
        peer = measure("scip", folder, kill_after=1.15 * limit + 5, gap=gap, seconds=limit)
    except subprocess.TimeoutExpired:
        yield Figure(_STOPPED, 1)
        yield Figure("times as fast", limit / ours.cpu_seconds, 100, 300, more_is_better=True)
        return
    welfare, bound = peer.figures["welfare"], peer.figures["bound"]
    reached = -float("inf") if welfare is None else welfare
    _require_agreement("SCIP", ours, reached, bound)
    yield from _costs(peer, "SCIP")
    yield Figure(_STOPPED, peer.figures["stopped"])
    yield Figure("SCIP's gap, EUR", bound - reached)
    yield Figure("times as fast", peer.cpu_seconds / ours.cpu_seconds, 100, 300, more_is_better=True)


def _require_agreement(peer: str, ours: Measured, reached: float, bound: float) -> None:
    """Neither tool may reach a welfare that the other has shown to be out of reach."""
    welfare, gap = ours.figures["welfare"], ours.figures["gap"]
    slack = 0.01 + 1e-8 * abs(welfare)  # the solvers' feasibility tolerances, on orders at the price cap
    if welfare > bound + slack or reached > welfare + gap + slack:
        raise BenchmarkError(
            f"{peer} puts the welfare from {reached:,.2f} to {bound:,.2f} EUR, "
            f"but clearrun from {welfare:,.2f} to {welfare + gap:,.2f}"
        )


def pun(day: Day, _: Options) -> Figures:
    """The PUN search alone, warm against cold."""
    warm, cold = _ours(day.folder()).figures, _ours(day.folder(), cold_start=True).figures
    if not warm["pun_iterations"]:
        return
    for name, summary in (("warm", warm), ("cold", cold)):
        yield Figure(f"{name} wall s", summary["step_seconds"]["pun"])
        yield Figure(f"{name} simplex iterations", summary["pun_simplex_iterations"])
    ratio = cold["step_seconds"]["pun"] / warm["step_seconds"]["pun"]
    yield Figure("times as fast", ratio, 3, 10, more_is_better=True)


def large(day: Day, _: Options) -> Figures:
    """Ten times the orders and blocks, on a synthetic day."""
    run = _ours(day.generated(order_scale=10, block_scale=10))
    yield from _costs(run, mb=3000)
    yield Figure("times the time", run.cpu_seconds / _ours(day.generated()).cpu_seconds, 12, 5)


def quarter_hours(day: Day, _: Options) -> Figures:
    """96 quarter-hours, on a synthetic day."""
    yield from _costs(_ours(day.generated(period_minutes=15)), must=10, aim=6)


def today(day: Day, _: Options) -> Figures:
    """A day of today's size under both designs: the given session, or one of `europe-2026`."""
    folder = day.given or day.of_2026()
    must, aim = (13, 8) if day.given else (24, 12)
    yield from _costs(_ours(folder), "uplift", must, aim, mb=1000)
    yield from _costs(_ours(folder, design="conventional"), "conventional", must=45, aim=25)


def growth(day: Day, _: Options) -> Figures:
    """`europe-2026` from a tenth of its size to the whole, under the uplift design."""
    for share in (0.1, 0.3, 1.0):
        yield from _costs(_ours(day.of_2026(share)), f"scale {share:g}")


def command(day: Day, _: Options) -> Figures:
    """`clearrun clear` as a user runs it: the whole process, with no limit on threads."""
    folder = str(day.folder())
    for design in ("uplift", "conventional"):
        before = os.times()
        wall = _time_command("clear", folder, "--out", str(day.scratch / design), "--design", design)
        targets = (3.2, 2) if design == "uplift" else ()
        yield Figure(f"{design} CPU s", sum(os.times()[2:4]) - sum(before[2:4]), *targets)
        yield Figure(f"{design} wall s", wall)


def year(day: Day, options: Options) -> Figures:
    """The scenario `2017` under both designs, as a whole command."""
    out = day.scratch / "2017"
    limit = ["--limit", str(options.days)] if options.days else []
    seconds = _time_command("sweep", "2017", "--out", str(out), "--workers", str(options.workers), *limit)
    runs = open_sweep(out).runs
    yield Figure("runs", runs.height)
    yield Figure("wall minutes", seconds / 60, *(() if options.days else (5, 3)))
    yield Figure("CPU minutes in runs", sum(runs["cpu_seconds"]) / 60)
    yield Figure("peak MB of a run", max(runs["peak_mb"]))


def rebuilt(day: Day, options: Options) -> Figures:
    """A synthetic year of hourly Core results with 110 branches: its import, and the clearing of each day."""
    tables = published.tables(dt.date(2025, 1, 1), options.days or 365, zones=12, branches=110)
    folder, days, out = (
        published.write(tables, day.scratch / "published"),
        day.scratch / "days",
        day.scratch / "runs",
    )
    before = os.times()
    _time_command("import", "published", str(folder), "--out", str(days))
    yield Figure("import CPU s", sum(os.times()[2:4]) - sum(before[2:4]), 120)
    _time_command("sweep", str(days), "--out", str(out), "--workers", "0")
    for seconds in open_sweep(out).runs["cpu_seconds"]:
        yield Figure("CPU s of a day", seconds, 1)


def start_up(_day: Day, _: Options) -> Figures:
    """`clearrun --help`, as a whole process."""
    for _repeat in range(10):
        yield Figure("wall s", _time_command("--help"), 0.3)


def _time_command(*arguments: str) -> float:
    start = time.perf_counter()
    done = subprocess.run([_COMMAND, *arguments], capture_output=True, text=True)
    if done.returncode:
        raise BenchmarkError(
            f"clearrun {arguments[0]} exited {done.returncode}: {done.stderr.strip()[-500:]}"
        )
    return time.perf_counter() - start


ROWS: dict[str, Callable[[Day, Options], Figures]] = {
    "uplift": uplift,
    "conventional": conventional,
    "designs": designs,
    "pypsa": pypsa,
    "scip": scip,
    "pun": pun,
    "large": large,
    "quarter-hours": quarter_hours,
    "today": today,
    "growth": growth,
    "command": command,
    "year": year,
    "rebuilt": rebuilt,
    "help": start_up,
}
ONCE = ("growth", "scip", "year", "rebuilt", "help")  # measured on the first day alone
ON_REQUEST = (
    "today",
    "growth",
    "scip",
)
PEERS = {"pypsa": "pypsa", "scip": "pyscipopt"}  # by row: the package that it needs
