import os

import numpy as np
import pytest

from cluster.pools import resources

GIB = 2**30
linux_only = pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="needs Linux")


@linux_only
@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/", {"cpu.max": "250000 100000", "memory.max": GIB}, 2),
        ("0::/", {"cpu.max": "50000 100000", "memory.max": GIB}, 1),
        (
            "0::/job/step",
            {"job/step/cpu.max": "max 100000", "job/step/memory.max": "max", "job/memory.max": GIB},
            8,
        ),
        (
            "4:cpu,cpuacct:/docker/1\n3:memory:/docker/1",
            {
                "cpu/cpu.cfs_quota_us": 300000,
                "cpu/cpu.cfs_period_us": 100000,
                "memory/memory.limit_in_bytes": GIB,
            },
            3,
        ),
        (
            "4:cpu:/\n3:memory:/",
            {
                "cpu/cpu.cfs_quota_us": -1,
                "cpu/cpu.cfs_period_us": 100000,
                "memory/memory.limit_in_bytes": GIB,
            },
            8,
        ),
    ],
)
def test_affinity_and_container_limits_hold(tmp_path, monkeypatch, membership, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)))
    for name, content in {**files, "membership": membership}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")

    assert resources.usable_cores(tmp_path, tmp_path / "membership") == cores
    assert resources.usable_memory(tmp_path, tmp_path / "membership") == GIB


@pytest.mark.parametrize(("cores", "gib", "workers"), [(8, 64, 8), (8, 4, 3), (8, 1, 1)])
def test_there_is_a_worker_a_core_as_far_as_the_memory_goes(cores, gib, workers):
    assert resources.default_workers(cores, gib * GIB, GIB) == workers


@linux_only
def test_a_runs_peak_memory_is_its_own():
    resources.reset_peak_memory()
    np.ones(200 * 2**20, dtype=np.uint8)
    large = resources.peak_memory_mb()

    resources.reset_peak_memory()

    assert resources.peak_memory_mb() < large - 100
