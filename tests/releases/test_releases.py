"""What users stored with a release, and programs that follow its manual, keep working.

The files that a release stored are never changed here. Their data is synthetic.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import clearrun

RELEASES = sorted(file.parent for file in Path(__file__).parent.glob("*/study.yaml"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name, autouse=True)
def release(request, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "release"))


def assert_holds(table, stored):
    assert_frame_equal(table.select(stored.columns), stored, check_dtypes=False)


def test_a_program_written_against_the_release_runs():
    if not Path("program.py").exists():
        pytest.skip("this release has no program")
    done = subprocess.run([sys.executable, "program.py"], capture_output=True, text=True)

    assert done.returncode == 0, done.stderr


def test_a_stored_session_opens_whole():
    session = clearrun.read_session("day")

    for file in Path("day").glob("*.csv"):
        stored, table = pl.read_csv(file), getattr(session, file.stem)
        if file.stem == "lines":  # which has a row for each period once it is read
            table = table.unique("id", maintain_order=True)
        assert_holds(table, stored)


@pytest.mark.parametrize("folder", ["result-csv", "result-parquet", "result-rule"])
def test_a_stored_result_opens_whole_passes_its_audit_and_reports(folder):
    stored = json.loads(Path(folder, "summary.json").read_text())

    result = clearrun.read_result(folder)

    for key in set(stored) - {"format", "format_version", "files", "settings"}:
        assert getattr(result.summary, key) == stored[key]
    assert stored["settings"].items() <= result.summary.settings.items()
    for file in (Path(folder, name) for name in stored["files"] if "/" not in name):
        read = pl.read_csv if file.suffix == ".csv" else pl.read_parquet
        assert_holds(getattr(result, file.stem), read(file))
    assert clearrun.audit("day", result) == clearrun.audit(Path(folder, "session"), result) == []
    assert "K1" in clearrun.explain("day", result, order="K1")
    assert "synthetic" in clearrun.write_report(folder).read_text(encoding="utf-8")


def test_a_finished_sweep_opens_whole_and_reports():
    files = Path("sweep-finished").glob("*.parquet")
    stored = {file.stem: pl.read_parquet(file) for file in files}
    summed_up = {file.stem for file in Path("sweep-finished").glob("*.csv")} - {"runs"}

    assert "rule.py:dearer" in clearrun.write_report("sweep-finished").read_text(encoding="utf-8")

    sweep = clearrun.open_sweep("sweep-finished")
    for name, table in stored.items():
        if name in summed_up:  # from the runs, by today's methods
            assert sweep.table(name).height == table.height
            assert set(table.columns) <= set(sweep.table(name).columns)
        else:
            assert_holds(sweep.table(name), table)


def test_an_unfinished_sweep_reports_what_it_has():
    stored = len(list(Path("sweep-unfinished/run-store").rglob("*.zip")))

    clearrun.write_report("sweep-unfinished")

    assert clearrun.open_sweep("sweep-unfinished").runs["good"].to_list() == [True] * stored


def test_an_unfinished_sweep_finishes():
    before = pl.read_parquet("sweep-finished/runs.parquet")

    runs = clearrun.sweep("study.yaml", out="sweep-unfinished", workers=0).runs

    assert runs["good"].all() and runs["run"].equals(before["run"])
    assert (runs["welfare"] > before["welfare"] - 0.02).all()


def test_a_finished_sweeps_damaged_table_is_rebuilt():
    file = Path("sweep-finished/prices.parquet")
    stored = pl.read_parquet(file)
    file.write_bytes(file.read_bytes()[:200])

    with pytest.warns(UserWarning, match="prices.parquet"):
        assert_holds(clearrun.open_sweep("sweep-finished").table("prices"), stored)
