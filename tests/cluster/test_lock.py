"""Two sweeps on one folder."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from clearing.errors import InputError
from results.sweep import lock
from results.sweep.aggregate import refresh
from results.sweep.folder import open_sweep
from tests.cluster.support import CLEARRUN, PATIENCE, wait_for
from tests.paths import ROOT


def test_a_busy_shard_is_refused_a_free_one_is_not_and_a_dead_one_is_not_in_the_way(study, start):
    study.set("hold-4")
    driver = start(study, "--workers", "0", "--shard", "1/2")
    driver.worker_of(4)

    for clashing in ({}, {"shard": (1, 2)}, {"shard": (2, 3)}, {"shard": (2, 2), "limit": 3}):
        with pytest.raises(InputError, match=f"busy.*process {driver.process.pid}"):
            study.sweep(**clashing)
    study.sweep(shard=(2, 2))
    refresh(study.out)
    assert open_sweep(study.out).runs["session"].to_list() == ["seed-1", "seed-2", "seed-3"]

    driver.process.kill()
    driver.process.wait()
    study.unset("hold-4")
    assert study.sweep().manifest.finished
    assert study.seeds_called() == [1, 2, 3, 4, 4]


def test_the_job_array_example_stores_every_run(study):
    script = ROOT / "docs" / "examples" / "sweep.sbatch"
    path = os.pathsep.join([str(Path(CLEARRUN).parent), os.environ["PATH"]])
    tasks = [
        subprocess.Popen(
            ["bash", script, study.file, study.out, "2"],
            env=os.environ | {"PATH": path, "SLURM_ARRAY_TASK_ID": task},
        )
        for task in "12"
    ]

    assert [task.wait(PATIENCE) for task in tasks] == [0, 0]
    assert study.sweep().manifest.finished
    assert study.seeds_called() == [1, 2, 3, 4]


def test_a_living_owner_is_respected_and_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "BEAT_SECONDS", 0.05)
    with lock.claim(tmp_path, "study", 1), lock.claim(tmp_path, "study", 2):
        for work, part in (("study", 1), ("other", 3)):
            with pytest.raises(lock.BusyError), lock.claim(tmp_path, work, part):
                pass
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("work", ["study", "other"])
def test_a_dead_owner_on_another_host_is_not_in_the_way(tmp_path, monkeypatch, work):
    monkeypatch.setattr(lock, "LEASE_SECONDS", 0.5)
    monkeypatch.setattr(lock, "BEAT_SECONDS", 0.05)
    dies = (
        "import filelock, os, socket, sys; socket.gethostname = lambda: 'elsewhere';"
        "held = filelock.SoftFileLease(sys.argv[1], lease_duration=0.5); held.acquire(); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", dies, tmp_path / f"runs-{work}-1.lock"], check=True)
    assert "elsewhere" in (tmp_path / f"runs-{work}-1.lock").read_text()

    with lock.claim(tmp_path, "study", 1) as held:
        assert list(tmp_path.iterdir()) == [Path(held.lock_file)]


def test_an_owner_that_was_taken_for_dead_finds_out(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "BEAT_SECONDS", 0.05)
    with lock.claim(tmp_path, "study", 1) as held:
        Path(held.lock_file).unlink()
        assert wait_for(lambda: held.compromise, "the next beat")
