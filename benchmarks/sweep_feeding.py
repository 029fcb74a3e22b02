"""Work out how many cores one driver can keep busy with `2026` days, from what each costs it.

    python -m benchmarks.sweep_feeding --run-seconds 60

The driver's steps are timed in CPU seconds, on a full-size synthetic day that is not cleared. Ray's own cost
for a task is what `benchmarks.sweep_scaling many` measures. Prints a Markdown table.
"""

import argparse
import os
import pickle
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import clearrun
from cluster.sweep.identity import keyed, versions
from cluster.sweep.jobs import Packer
from results.sweep.store import Store
from scenarios.spec.plan import plan
from scenarios.spec.scenario import load_scenario

PRESET, DATE = "europe-2026", "2026-03-18"
LINK_BYTES_PER_SECOND = 1.25e9  # 10 Gbit/s


def _cpu(step: Callable[[], object]) -> float:
    began = time.process_time()
    step()
    return time.process_time() - began


def _sending(folder: Path) -> tuple[float, int]:
    """CPU seconds to hash and read a stored day and to copy it twice, as into Ray's store; and its bytes."""
    (run,) = plan(load_scenario(folder))
    versions()  # once a sweep

    def send() -> None:
        job, _ = Packer(False, None).job([keyed(run)])
        pickle.dumps(pickle.dumps(job))

    return _cpu(send), sum(file.stat().st_size for file in run.input_files())


def _storing(folder: Path, size: int) -> float:
    """CPU seconds to receive and store a result of that many bytes."""
    encoded = os.urandom(size)
    return _cpu(lambda: Store(folder).save_run("key", pickle.loads(pickle.dumps(encoded))))


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.sweep_feeding",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--run-seconds", type=float, default=60.0, help="a worker's time for a run (60)")
    parser.add_argument("--task-seconds", type=float, default=0.0069, help="Ray's cost for a task (0.0069)")
    parser.add_argument("--result-mb", type=float, default=4.0, help="the size of a stored run (4)")
    arguments = parser.parse_args()
    result_bytes = int(1e6 * arguments.result_mb)
    with tempfile.TemporaryDirectory() as scratch:
        day = clearrun.generate(PRESET, date=DATE)
        stored = {
            kind: _sending(clearrun.write_session(day, Path(scratch, kind), kind))
            for kind in ("parquet", "csv")
        }
        store_cpu = _storing(Path(scratch, "out"), result_bytes)
    print(f"{day.orders.height:,} orders a day, {result_bytes / 1e6:.1f} MB a result.\n")
    print("| The days are | Input, MB | Driver CPU a run, ms | Cores by CPU | Cores by a 10 Gbit/s link |")
    print("|---|---|---|---|---|")
    for kind, (cpu, size) in {"generated": (0.0, 0), **stored}.items():
        cost = arguments.task_seconds + cpu + store_cpu
        by_link = arguments.run_seconds * LINK_BYTES_PER_SECOND / (size + result_bytes)
        cells = (kind, f"{size / 1e6:.0f}", f"{1000 * cost:.0f}", f"{arguments.run_seconds / cost:,.0f}")
        print(f"| {' | '.join(cells)} | {by_link:,.0f} |")


if __name__ == "__main__":
    main()
