"""Systems without Ray, and Windows. Both are simulated."""

import ntpath
import os
import signal
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import polars as pl
import psutil
import pytest

from clearing import staging
from cluster.errors import SweepError
from cluster.pools import ray_start, resources
from cluster.pools.launch import open_pool
from cluster.pools.process_pool import ProcessPool
from cluster.sweep import identity, interrupts
from cluster.sweep.progress import Progress

WINDOWS = SimpleNamespace(platform="win32", modules=sys.modules)


def test_without_ray_plain_processes_do_the_runs_and_one_that_dies_or_hangs_fails_alone(study, monkeypatch):
    class Listener(Progress):
        tell = (told := []).append

    monkeypatch.setitem(sys.modules, "ray", None)
    monkeypatch.setattr("clearrun.cluster.pools.submitted.MAX_ATTEMPTS", 1)
    monkeypatch.setattr(
        "clearrun.cluster.pools.submitted.SubmittedJob.overdue",
        property(lambda job: is_held(job)),
    )
    study.set("die-2", "hold-3")
    before = psutil.Process().children()

    def is_held(submitted):
        called = 3 in [seed for seed, *_ in study.calls()]
        return called and submitted.started is not None and submitted.job.runs[0].session == "seed-3"

    runs = study.sweep(workers=2, progress=Listener()).runs

    assert "Ray is not installed here. Starting 2 workers without it." in Listener.told
    assert runs["failure"].to_list() == [None, "crash", "overtime", None]
    assert {threads for *_, threads in study.calls()} == {1}
    assert os.getpid() not in [pid for _, pid, _ in study.calls()]
    assert psutil.Process().children() == before
    assert "ray" not in identity.versions.__wrapped__()
    with pytest.raises(SweepError, match="cannot join a cluster"):
        study.sweep(workers=1, address="127.0.0.1:1")


def test_on_windows_ray_starts_in_the_usual_temporary_folder_and_its_home_is_private(tmp_path, monkeypatch):
    import ray

    long = tmp_path / ("t" * 60)
    long.mkdir()
    seen = {}

    def init(**options):
        seen.update(options, hidden=Path(ntpath.expanduser("~/ray_bootstrap_config.yaml")).read_text())

    monkeypatch.setattr(ray, "init", init)
    monkeypatch.setattr(ray_start, "sys", WINDOWS)
    monkeypatch.setattr(tempfile, "tempdir", str(long))
    monkeypatch.delenv("RAY_TMPDIR", raising=False)
    monkeypatch.setenv("USERPROFILE", "theirs")

    with ray_start.local_ray(1, 2**32, 2**28):
        assert os.environ["USERPROFILE"] == "theirs"

    assert (Path(seen["_temp_dir"]).parent, seen["hidden"]) == (long, "{}\n")


@pytest.mark.parametrize("refusals", [2, 99])
def test_on_windows_a_file_that_a_reader_holds_is_tried_again_and_then_named(tmp_path, monkeypatch, refusals):
    left, replace = iter(range(refusals)), Path.replace

    def held(path, target):
        if next(left, None) is not None:
            raise PermissionError(13, "Access is denied")
        return replace(path, target)

    (file := tmp_path / "runs.csv").write_text("old")
    monkeypatch.setattr(staging, "sys", WINDOWS)
    monkeypatch.setattr(staging, "_WINDOWS_PAUSES", (0, 0, 0))
    monkeypatch.setattr(Path, "replace", held)

    if refusals == 2:
        assert staging.write_file(file, b"new").read_text() == "new"
    else:
        with pytest.raises(OSError, match=r"runs\.csv \(Access is denied\)\. Close any program"):
            staging.write_file(file, b"new")
        assert file.read_text() == "old"
    assert list(tmp_path.iterdir()) == [file]


def test_the_object_store_holds_the_input_of_every_submitted_job():
    day, memory = 35 * 2**20, 256 * 2**30

    assert 0.7 * resources.object_store_bytes(64, day, memory) > 64 * resources.JOBS_PER_CORE * day
    assert resources.object_store_bytes(64, 100 * day, memory) == int(0.3 * memory)


def test_on_windows_ctrl_break_interrupts_and_no_hang_up_signal_is_needed(monkeypatch):
    windows = SimpleNamespace(signal=signal.signal, getsignal=signal.getsignal)
    monkeypatch.setattr(interrupts, "signal", windows)
    monkeypatch.setattr(interrupts, "STOP_SIGNALS", (signal.SIGINT, ctrl_break := signal.SIGUSR1))
    before = signal.getsignal(ctrl_break)

    with pytest.raises(KeyboardInterrupt), interrupts.interruptible():
        signal.raise_signal(ctrl_break)

    assert signal.getsignal(ctrl_break) == before


def test_a_full_disk_names_the_file_though_polars_reports_it_its_own_way(tmp_path):
    def full(path):
        raise pl.exceptions.ComputeError(
            "parquet: underlying IO error: No space left on device (os error 28)"
        )

    with pytest.raises(OSError, match=r"The disk is full: cannot write .*prices\.parquet"):
        staging.write_file(tmp_path / "prices.parquet", full)


def test_a_ray_that_does_not_start_is_tried_twice_and_then_done_without(monkeypatch):
    import ray

    told = []
    monkeypatch.setattr(ray, "init", lambda **_: 1 / 0)

    with open_pool(workers=1, jobs=1, largest_input=0, worker_bytes=1, tell=told.append) as pool:
        assert isinstance(pool, ProcessPool)

    assert told[1:] == [
        f"Ray did not start (division by zero). {then}"
        for then in ("Trying once more.", "Going on without it.")
    ]
