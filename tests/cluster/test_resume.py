"""What is done again, what is kept, and what a sweep refuses to touch."""

import errno
import json
import os
import threading

import numpy as np
import polars as pl
import pytest

from clearing.cancel import WORK_THREAD
from clearing.errors import InputError
from clearing.market.write import write_session
from cluster.errors import SweepError
from cluster.sweep import identity
from cluster.sweep.drive import sweep
from cluster.sweep.progress import Progress
from cluster.sweep.shards import Shard
from results.sweep.aggregate import refresh
from results.sweep.folder import open_sweep
from results.sweep.store import Store, encode_run
from tests.cluster import days
from tests.cluster.support import wait_for


def test_a_rerun_does_only_what_is_missing(study):
    study.sweep(limit=2)
    assert study.seeds_called() == [1, 2]

    study.sweep()
    assert study.seeds_called() == [3, 4]

    assert study.sweep().runs.height == 4
    assert study.seeds_called() == []


def test_a_run_that_a_busy_machine_cut_short_is_redone(study):
    store = Store(study.out)
    keys = study.sweep(limit=3).runs["key"]
    for key, (status, cpu) in zip(
        keys, [("time_limit", 590), ("time_limit", 60), ("optimal", 60)], strict=True
    ):
        stored = store.load_run(key, keep_orders=False)
        figures = stored.figures | {"status": status, "wall_seconds": 600.0, "cpu_seconds": float(cpu)}
        store.save_run(key, encode_run(key, figures, {}, keep_orders=False))
    study.seeds_called()

    with pytest.warns(UserWarning, match="longer than their CPU time"):
        study.sweep(limit=3)

    assert study.seeds_called() == [2]


def test_a_generator_that_ignores_its_seed_is_refused(tmp_path):
    def day(seed):
        return days.session(np.random.default_rng().random())

    scenario = {"sessions": {"generate": {"preset": day}}, "cases": {"cold": {"scale": {}, "by": 1.1}}}
    with pytest.raises(InputError, match="two different days"):
        sweep(scenario, out=tmp_path, workers=0)


def test_a_failed_run_fails_alone_and_is_retried(study):
    study.set("break-2")
    runs = study.sweep().runs
    assert runs["good"].to_list() == [True, False, True, True]
    assert "days.py, line" in runs["error"][1]
    assert "no such day" in runs["error"][1]

    study.unset("break-2")
    study.seeds_called()
    assert study.sweep().manifest.failed == 0
    assert study.seeds_called() == [2]


def test_a_fault_in_the_engine_fails_its_run_with_the_reason(study, monkeypatch):
    monkeypatch.setattr("clearrun.clearing.engine.clear", lambda *_: 1 / 0)

    run = study.sweep(limit=1).runs.row(0, named=True)

    assert (run["status"], run["failure"], run["orders"]) == ("error", "exception", 10)
    assert run["error"].startswith("ZeroDivisionError: division by zero")


def test_a_new_value_adds_only_its_runs_and_a_dropped_one_leaves_the_tables(study):
    study.write("1..2")
    study.sweep()
    study.seeds_called()

    study.write("1..2", vary={"uplift_config": [4, 1]})
    assert study.sweep().runs["uplift_config"].to_list() == [4, 1, 4, 1]
    assert study.seeds_called() == [1, 2]

    study.write("1..2", settings={"uplift_config": 1})
    assert study.sweep().runs.height == 2
    assert study.seeds_called() == []
    assert not (study.out / "comparison.parquet").exists()


def test_an_edited_table_redoes_just_its_session(tmp_path):
    for name in ("a", "b"):
        write_session(days.session(1), tmp_path / "books" / name)
    options = {"out": tmp_path / "out", "workers": 0, "progress": (progress := Progress())}
    before = sweep(tmp_path / "books", **options)
    welfare, hashes = before.runs["welfare"], before.manifest.inputs

    orders = tmp_path / "books" / "b" / "orders.csv"
    orders.write_text(orders.read_text().replace(",90", ",91"))
    after = sweep(tmp_path / "books", **options)

    assert (progress.reused, progress.ended) == (1, 1)
    assert (after.runs["welfare"] - welfare).to_list() == pytest.approx([0, 2 * 31])
    assert [name for name in hashes if hashes[name] != after.manifest.inputs[name]] == ["b/orders.csv"]


def test_an_input_that_changes_during_the_sweep_is_not_stored_under_its_old_key(study):
    class Editing(Progress):
        def advance(self, run, figures):
            with (study.folder / "days.py").open("a") as file:
                file.write("# edited\n")

    runs = study.sweep(limit=2, progress=Editing()).runs

    assert runs["good"].to_list() == [True, False]
    assert "changed during the sweep" in runs["error"][1]


def test_another_engine_redoes_every_run(study, monkeypatch):
    study.sweep(limit=2)
    other = identity.versions() | {"engine": "other"}
    monkeypatch.setattr(identity, "versions", lambda: other)

    study.sweep(limit=2)

    assert study.seeds_called() == [1, 1, 2, 2]


def test_the_source_hash_follows_the_code_and_not_its_place(tmp_path):
    for place, code in (("a", "x = 1\n"), ("b", "x = 1\n"), ("c", "x = 2\n")):
        (tmp_path / place / "steps").mkdir(parents=True)
        (tmp_path / place / "steps" / "rule.py").write_text(code)

    a, b, c = (identity.source_hash(tmp_path / place, ["**/*.py"]) for place in "abc")

    assert a == b != c


def test_damaged_runs_are_redone(study):
    study.sweep()
    study.seeds_called()
    cut, flipped, swapped, sound = study.stored()
    cut.write_bytes(cut.read_bytes()[:-100])
    content = bytearray(flipped.read_bytes())
    content[len(content) // 2] ^= 1
    flipped.write_bytes(content)
    swapped.write_bytes(sound.read_bytes())
    (study.out / "manifest.json").write_text("{")

    study.sweep()

    assert len(study.seeds_called()) == 3
    study.assert_equals_unbroken()


def test_orders_are_kept_only_on_request(study):
    assert study.sweep(limit=1).table("orders").is_empty()

    kept = study.sweep(limit=1, keep_orders=True)
    assert (kept.table("orders").height, kept.table("blocks").height) == (10, 1)

    study.sweep(limit=1)
    assert not (study.out / "orders.parquet").exists()
    assert study.seeds_called() == [1, 1]


@pytest.mark.parametrize("name", ["notes.txt", "runs.csv", "manifest.json", "run-store/mine.txt"])
def test_the_users_own_files_are_left_alone(study, name):
    for file in {study.out / name, study.out / "report.html"}:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text("{}")
    before = sorted(study.out.rglob("*"))

    with pytest.raises(InputError, match="not a sweep's"):
        study.sweep()

    assert sorted(study.out.rglob("*")) == before


def test_a_later_releases_folder_is_refused(study):
    study.sweep(limit=1)
    manifest = study.out / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format": 99}))

    for use in (study.sweep, lambda: open_sweep(study.out)):
        with pytest.raises(InputError, match="later release"):
            use()


def test_a_full_disk_is_an_error_that_loses_nothing(study, monkeypatch):
    def fsync_until_full(descriptor):
        if len(study.stored()) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync_until_full)
        with pytest.raises(SweepError, match="The disk is full"):
            study.sweep()

    assert not list((study.out / "run-store" / "partial").iterdir())
    study.seeds_called()
    study.sweep()
    assert study.seeds_called() == [3, 4]


def test_a_run_that_overshoots_in_this_process_is_cancelled(study):
    study.write("1..2", settings={"time_limit": 0.1})
    study.set("hold-1")

    run = study.sweep(limit=1, grace=0.1).runs.row(0, named=True)

    assert (run["status"], run["failure"], run["within_limit"]) == ("error", "overtime", False)
    assert run["wall_seconds"] > 0.2
    wait_for(
        lambda: WORK_THREAD not in [each.name for each in threading.enumerate()], "the user's loop to end"
    )


def test_shards_share_a_folder_and_a_plain_rerun_gathers_them(study):
    study.write("1..5")
    study.sweep(shard=(2, 2))
    assert not (study.out / "runs.parquet").exists()
    refresh(study.out)
    partial = open_sweep(study.out)
    assert (partial.manifest.done, partial.manifest.finished) == (2, False)
    assert partial.runs["session"].to_list() == ["seed-2", "seed-3"]

    study.sweep(shard=(1, 2))
    assert study.seeds_called() == [1, 2, 3, 4, 5]
    study.sweep()
    assert study.seeds_called() == []
    study.assert_equals_unbroken()


@pytest.mark.parametrize("count", [1, 2, 3, 7])
def test_shards_divide_the_runs_evenly_and_mix_the_designs(count):
    shares = [[n for n in range(100) if Shard(i, count).takes(n)] for i in range(1, count + 1)]

    assert sorted(n for share in shares for n in share) == list(range(100))
    assert max(map(len, shares)) - min(map(len, shares)) <= 1
    assert all({n % 2 for n in share} == {0, 1} for share in shares)


def test_a_stored_run_reads_back_exactly(tmp_path):
    store, table = Store(tmp_path), pl.DataFrame({"id": ["007", "=1+1"], "flow": [0.1 + 0.2, None]})
    store.save_run(
        "abc", encode_run("abc", {"good": True, "gap": float("inf")}, {"lines": table}, keep_orders=False)
    )

    stored = store.load_run("abc")

    assert stored.figures == {"good": True, "gap": float("inf")}
    assert stored.table("lines").equals(table)
    assert stored.table("pun") is None
    assert store.load_run("abc", keep_orders=True) is None
