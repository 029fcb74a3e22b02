"""The cores and memory that this process may use, and the memory that it has used."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

RAY_BYTES = 2**30  # the driver, and Ray's own processes
ONE_THREAD = dict.fromkeys(
    ("POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"
)
NORMAL_PRIORITY = {"RAY_worker_niceness": "0"}  # at Ray's own 15, any other busy program starves a run
JOBS_PER_CORE = 2  # one at work, and one waiting for it to end

_LEAST_STORE_BYTES, _RESULT_BYTES = 200 * 2**20, 32 * 2**20
_CGROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def usable_cores(cgroups: Path = _CGROUPS, membership: Path = _MEMBERSHIP) -> int:
    """The cores of the CPU affinity, or fewer under a control group's quota."""
    counts = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for group in _groups("cpu", cgroups, membership):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # no such file, or `max`
                quota, period = map(int, " ".join((group / name).read_text() for name in names).split())
                if quota > 0:
                    counts.append(max(quota // period, 1))
    return min(counts)


def usable_memory(cgroups: Path = _CGROUPS, membership: Path = _MEMBERSHIP) -> int:
    """The machine's memory in bytes, or less under a control group's limit."""
    limits = [psutil.virtual_memory().total]
    for group in _groups("memory", cgroups, membership):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                limits.append(int((group / name).read_text()))
    return min(limits)


def default_workers(cores: int, memory: int, worker_bytes: int) -> int:
    """A worker per core, as far as the memory goes."""
    return max(1, min(cores, (memory - RAY_BYTES) // worker_bytes))


def object_store_bytes(workers: int, largest_input: int, memory: int) -> int:
    """Room for the input and the result of every submitted job. Ray lets inputs fill 70 % of its store."""
    wanted = _LEAST_STORE_BYTES + workers * (JOBS_PER_CORE * largest_input / 0.7 + _RESULT_BYTES)
    most = min(0.3 * memory, 2 * 2**30) if sys.platform == "darwin" else 0.3 * memory  # Ray refuses more.
    return int(max(min(wanted, most), _LEAST_STORE_BYTES))


def end_with_parent() -> None:
    """End this worker when the process that started it has gone, rather than solve on for nobody."""
    parent = psutil.Process(os.getppid())

    def watch() -> None:
        while (
            os.getppid() == parent.pid and parent.is_running()
        ):  # Windows never gives an orphan a new parent.
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _groups(controller: str, cgroups: Path, membership: Path) -> Iterator[Path]:
    """This process's control groups, of versions 1 and 2, and all above them, whose limits hold too."""
    try:
        lines = membership.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            base = cgroups / controller if controllers else cgroups
            own = PurePosixPath(group.lstrip("/"))
            yield from (base / path for path in (own, *own.parents))


def reset_peak_memory() -> None:
    """Start a new peak. Only Linux can: elsewhere the peak is that of the process's whole life."""
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def peak_memory_mb() -> float:
    """The most resident memory since `reset_peak_memory`, in MiB."""
    with suppress(OSError, IndexError):
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 2**10
    if sys.platform == "win32":
        return float(psutil.Process().memory_info().peak_wset) / 2**20
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)
