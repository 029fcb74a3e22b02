"""A sweep's folder is the same after it has been read, whatever its state and its release."""

import shutil

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import clearrun
from cluster.handover.verify import verify
from results.sweep.schemas import ANALYSES, SCHEMAS
from tests.cluster.support import Study
from tests.paths import ROOT

RELEASES = [file.parent.name for file in sorted(ROOT.glob("tests/releases/*/study.yaml"))]


@pytest.fixture(scope="module", params=["today", *RELEASES])
def release(request, tmp_path_factory):
    if request.param != "today":
        return ROOT / "tests/releases" / request.param
    study = Study(tmp_path_factory.mktemp("today"), "1..2", vary={"design": ["uplift", "conventional"]})
    study.sweep(out=study.folder / "sweep-unfinished", shard=(1, 2))
    study.sweep(out=study.folder / "sweep-finished")
    return study.folder


def state(folder):
    """A folder's own time changes with any file that comes and goes in it, such as a lock."""
    paths = [folder, *folder.rglob("*")]
    return {path: (path.stat().st_mtime_ns, path.is_file() and path.read_bytes()) for path in paths}


@pytest.fixture
def untouched(release, tmp_path):
    """Copies a sweep, lets a test damage it, and checks at the end that nothing else has changed it."""
    copies = {}

    def copy(name, damage=lambda folder: None):
        folder = shutil.copytree(release / name, tmp_path / name)
        damage(folder)
        copies[folder] = state(folder)
        return folder

    yield copy
    assert copies == {folder: state(folder) for folder in copies}


def every_table(folder):
    sweep = clearrun.open_sweep(folder)
    return {name: sweep.table(name) for name in (*SCHEMAS, *ANALYSES)}


def test_a_finished_sweep(untouched):
    assert every_table(untouched("sweep-finished"))["prices"].height


def test_an_unfinished_sweep_is_compared_and_drawn_with_the_runs_that_it_has_stored(untouched):
    folder = untouched("sweep-unfinished")

    with pytest.raises(clearrun.InputError, match="no tables yet"):
        verify(folder, scenario=None, sample=1, seed=1, workers=0, progress=None)
    assert every_table(folder)["runs"].height == len(list(folder.rglob("*.zip"))) > 0
    assert clearrun.compare(folder, folder).same
    assert clearrun.chart(folder, "buyer-price").data


def test_damaged_tables_are_read_from_the_stored_runs(release, untouched):
    def damage(folder):
        (folder / "runs.parquet").unlink()
        (folder / "prices.parquet").write_bytes(b"PAR1")

    with pytest.warns(UserWarning, match="is missing, damaged or edited"):
        tables = every_table(untouched("sweep-finished", damage))

    for name in ("runs", "prices"):
        stored = pl.read_parquet(release / "sweep-finished" / f"{name}.parquet")
        assert_frame_equal(tables[name].select(stored.columns), stored, check_dtypes=False)
