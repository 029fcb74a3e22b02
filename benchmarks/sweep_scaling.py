"""Measure how a sweep scales on a local Ray.

    python -m benchmarks.sweep_scaling                   both parts
    python -m benchmarks.sweep_scaling workers           two workers against one, on synthetic days
    python -m benchmarks.sweep_scaling many --runs 500   the driver's memory and cost, on tiny days

Each sweep has a fresh process. Prints a Markdown table. Exits 1 if a run fails or a target is missed.
"""

import argparse
import multiprocessing
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from cluster.pools.resources import peak_memory_mb
from cluster.sweep.drive import sweep
from runner.display.progress import Lines
from scenarios.spec.run import Run

LEAST_SPEED_UP = 1.8
MOST_GROWTH_MB = 20.0  # from a tenth of the runs to all of them

_Row = tuple[str, str, bool]  # a figure, its value, and whether it is on target


@dataclass(frozen=True)
class _Mark:
    """The driver at one moment."""

    ended: int
    wall: float
    cpu: float  # of all its threads
    resident_mb: float
    peak_mb: float


class _Meter(Lines):
    """Marks the start, a tenth, a half and the end of the runs."""

    def __init__(self) -> None:
        super().__init__()
        self.marks: dict[str, _Mark] = {}

    def mark(self, name: str) -> None:
        resident = psutil.Process().memory_info().rss / 2**20
        self.marks[name] = _Mark(
            self.ended, time.perf_counter(), time.process_time(), resident, peak_memory_mb()
        )

    def start(self) -> None:
        super().start()
        self.mark("ready")

    def advance(self, run: Run, figures: Mapping[str, Any]) -> None:
        super().advance(run, figures)
        for name, share in (("tenth", 10), ("half", 2), ("all", 1)):
            if self.ended == max(self.total // share, 1):
                self.mark(name)

    def gathered(self) -> None:
        self.mark("tables")


def _measured(generate: dict[str, Any], workers: int) -> tuple[dict[str, _Mark], float]:
    """The driver's marks, and the mean wall seconds of a run."""
    meter = _Meter()
    with tempfile.TemporaryDirectory() as out:
        meter.mark("begun")
        swept = sweep({"sessions": {"generate": generate}}, out=out, workers=workers, progress=meter)
        meter.mark("report")
        if swept.manifest.failed:
            raise SystemExit(f"A run failed: {swept.runs['error'].drop_nulls()[0]}")
        return meter.marks, float(swept.runs["wall_seconds"].sum()) / swept.manifest.done


def _in_fresh_process(generate: dict[str, Any], workers: int) -> tuple[dict[str, _Mark], float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, generate, workers).result()


def _cpu_per_run(marks: dict[str, _Mark]) -> float:
    first, last = marks["tenth"], marks["all"]
    return (last.cpu - first.cpu) / (last.ended - first.ended)


def _workers(days: int, scale: float) -> Iterator[_Row]:
    generate = {"preset": "artificial", "seeds": f"1..{days}", "scale": scale}
    (one, _), (two, seconds) = (_in_fresh_process(generate, workers) for workers in (1, 2))
    for what, first, last in (("the runs", "ready", "all"), ("the whole sweep", "begun", "report")):
        slow, fast = (marks[last].wall - marks[first].wall for marks in (one, two))
        value = f"{slow:.0f} s and {fast:.0f} s: {slow / fast:.2f} times as fast"
        yield (
            f"{days} days on one worker and on two, {what}",
            value,
            first == "begun" or slow / fast >= LEAST_SPEED_UP,
        )
    cost = _cpu_per_run(two)
    yield f"Driver CPU per run of {seconds:.1f} s, idle waiting included", f"{1000 * cost:.0f} ms", True


def _many(runs: int) -> Iterator[_Row]:
    preset = f"{Path(__file__).with_name('sweep_day.py')}:tiny_day"
    marks, _ = _in_fresh_process({"preset": preset, "seeds": f"1..{runs}"}, 2)
    stages = [marks[name] for name in ("tenth", "half", "all")]
    flat = stages[-1].resident_mb - stages[0].resident_mb <= MOST_GROWTH_MB
    counts = ", ".join(f"{mark.ended:,}" for mark in stages)
    yield (
        f"Driver memory after {counts} tiny runs",
        ", ".join(f"{m.resident_mb:.0f}" for m in stages) + " MB",
        flat,
    )
    for what, first, last in (
        ("Stopping Ray and writing the tables", "all", "tables"),
        ("The report", "tables", "report"),
    ):
        yield what, f"{marks[last].wall - marks[first].wall:.0f} s, peak {marks[last].peak_mb:.0f} MB", True
    cost = _cpu_per_run(marks)
    yield "Driver CPU per tiny run", f"{1000 * cost:.1f} ms", True
    yield "Cores that it can feed, for each second that a run takes", f"{1 / cost:.0f}", True


def main() -> int:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.sweep_scaling",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("part", nargs="?", choices=("workers", "many"))
    parser.add_argument("--days", type=int, default=40, help="days for `workers` (40)")
    parser.add_argument("--scale", type=float, default=1.0, help="their size (1)")
    parser.add_argument("--runs", type=int, default=10_000, help="runs for `many` (10,000)")
    arguments = parser.parse_args()
    if min(arguments.days, arguments.runs) < 2:
        parser.error("give 2 or more days and runs")
    rows = [
        *(_workers(arguments.days, arguments.scale) if arguments.part != "many" else ()),
        *(_many(arguments.runs) if arguments.part != "workers" else ()),
    ]
    print("| Figure | Measured |\n|---|---|")
    for figure, value, met in rows:
        print(f"| {figure} | {value}{'' if met else ' (target missed)'} |")
    return 0 if all(met for *_, met in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
