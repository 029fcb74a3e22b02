"""The default number of workers follows the size of the sweep's largest day."""

import gzip

import polars as pl
import pytest

from cluster.errors import SweepError
from cluster.pools import launch
from cluster.sweep.drive import sweep
from cluster.sweep.memory import worker_bytes
from cluster.sweep.progress import Progress
from scenarios.spec.plan import plan
from scenarios.spec.scenario import load_scenario

GIB = 2**30


class Starting(Progress):
    """Ends the sweep when it says how many workers it starts."""

    def tell(self, text):
        if "Starting" in text:
            raise InterruptedError(text)


def need(scenario):
    return worker_bytes(plan(load_scenario(scenario)))


@pytest.mark.parametrize(("scenario", "workers"), [("2026", 3), ("2017", 7)])
def test_a_laptop_with_8_cores_and_8_gib_starts_the_workers_that_fit(
    tmp_path, monkeypatch, scenario, workers
):
    monkeypatch.setattr(launch, "usable_cores", lambda: 8)
    monkeypatch.setattr(launch, "usable_memory", lambda: 8 * GIB)
    with pytest.raises(SweepError, match=f" {workers} workers"):
        sweep(scenario, out=tmp_path, limit=10, progress=Starting())


def test_the_largest_of_varied_sizes_counts():
    days = {"sessions": {"generate": {"preset": "europe-2026"}}}
    assert need(days | {"vary": {"generate.scale": [0.1]}}) == GIB
    assert need(days | {"vary": {"generate.scale": [0.1, 1]}}) == need(days) > 1.8 * GIB
    assert need(days | {"vary": {"generate.scale": [3]}}) > 4 * GIB


def test_a_users_generator_counts_as_a_day_of_2026(tmp_path):
    (tmp_path / "own.py").write_text("def day(seed): ...")
    assert need({"sessions": {"generate": {"preset": f"{tmp_path}/own.py:day"}}}) == need("2026")


@pytest.mark.parametrize("ending", ["csv", "csv.gz", "parquet"])
def test_stored_days_count_by_their_rows_however_they_are_packed(tmp_path, ending):
    for name, rows in (("small", 10), ("large", 1_200_000)):
        (tmp_path / name).mkdir()
        file, table = tmp_path / name / f"orders.{ending}", pl.select(period=pl.repeat(1, rows))
        if ending == "parquet":
            table.write_parquet(file)
        else:
            text = table.write_csv().encode()
            file.write_bytes(gzip.compress(text) if ending == "csv.gz" else text)
    (tmp_path / "damaged").mkdir()
    (tmp_path / "damaged" / "blocks.parquet").write_text("not a table")

    assert need(str(tmp_path / "small")) == need(str(tmp_path / "damaged")) == GIB
    assert need(str(tmp_path)) == pytest.approx(2 * GIB, rel=0.05)
