import shutil

import polars as pl
import pytest

import clearrun
from clearrun.clearing.result import SCHEMAS
from clearrun.results import upgrade
from tests.paths import ROOT

RELEASE = ROOT / "tests" / "releases" / "0.1.0"


@pytest.mark.parametrize("folder", ["result-csv", "result-parquet"])
def test_a_line_in_the_upgrade_step_gives_an_older_result_a_new_column(monkeypatch, folder):
    monkeypatch.setitem(SCHEMAS, "prices", {"traded": pl.Float64(), **SCHEMAS["prices"]})
    with pytest.raises(clearrun.InputError, match="missing: traded"):
        clearrun.read_result(RELEASE / folder)

    added = upgrade.Column(2, "prices", "traded", pl.col("bought") + pl.col("sold"))
    monkeypatch.setattr(upgrade, "COLUMNS", [*upgrade.COLUMNS, added])
    prices = clearrun.read_result(RELEASE / folder).prices

    assert prices.columns[0] == "traded"
    assert prices["traded"].equals(prices["bought"] + prices["sold"])


def test_a_current_result_that_lacks_a_column_is_damaged_and_not_upgraded(monkeypatch, tmp_path):
    folder = shutil.copytree(RELEASE / "result-csv", tmp_path / "result")
    clearrun.write_result(clearrun.read_result(folder), folder)
    monkeypatch.setitem(SCHEMAS, "prices", {**SCHEMAS["prices"], "traded": pl.Float64()})
    monkeypatch.setattr(upgrade, "COLUMNS", [upgrade.Column(2, "prices", "traded", pl.lit(0.0))])

    with pytest.raises(clearrun.InputError, match="missing: traded"):
        clearrun.read_result(folder)
