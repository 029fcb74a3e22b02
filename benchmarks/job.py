"""Measure one tool on one session folder, in a process of its own, on one thread, imports aside."""

import importlib
import json
import os
import resource
import subprocess
import sys
import time
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from clearing.memory import reuse_memory

_THREAD_LIMITS = ("POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMEXPR_NUM_THREADS")


class BenchmarkError(Exception):
    """A measurement does not count: a tool failed, or two tools disagree."""


@dataclass(frozen=True, kw_only=True)
class Measured:
    """`figures` is what the tool reports, such as its welfare."""

    cpu_seconds: float
    wall_seconds: float
    peak_mb: float  # of the whole process, imports included
    figures: dict[str, Any] = field(default_factory=dict)


def measure(tool: str, folder: Path, *, kill_after: float | None = None, **options: Any) -> Measured:
    """Run `solve(folder, **options)` of the module `benchmarks.tools.<tool>`.

    Raises `subprocess.TimeoutExpired` if it still runs after `kill_after` seconds.
    """
    done = subprocess.run(
        [sys.executable, "-m", "benchmarks.job", tool, str(folder.resolve()), json.dumps(options)],
        env=os.environ | dict.fromkeys(_THREAD_LIMITS, "1"),
        cwd=Path(__file__).parent.parent,
        capture_output=True,
        text=True,
        timeout=kill_after,
    )
    if done.returncode:
        reason = done.stderr.strip().splitlines()[-1:] or [f"exit code {done.returncode}"]
        raise BenchmarkError(f"{tool} failed on {folder.name}: {reason[0]}")
    return Measured(**json.loads(done.stdout.splitlines()[-1]))


def _peak_mb() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # On Linux, getrusage counts the parent's memory too.
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def _run(tool: str, folder: str, options: str) -> None:
    reuse_memory()  # as the command does
    solve = importlib.import_module(f"benchmarks.tools.{tool}").solve
    cpu, wall = time.process_time(), time.perf_counter()
    figures = solve(Path(folder), **json.loads(options))
    cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
    measured = Measured(cpu_seconds=cpu, wall_seconds=wall, peak_mb=_peak_mb(), figures=figures)
    print(f"\n{json.dumps(asdict(measured))}")


if __name__ == "__main__":
    _run(*sys.argv[1:])
