import json
import shutil
from dataclasses import replace

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import clearrun
from clearing.result import SCHEMAS
from results import upgrade
from tests.books import block_at_a_loss
from tests.clearing.search.test_spans_loops_ranks_and_stores import store
from tests.paths import ROOT
from tests.sessions import buy, sell, session

RELEASE = ROOT / "tests" / "releases" / "0.1.0"
SCORES = ("make_whole", "uncovered_losses", "lost_opportunity")
SOME = pl.any_horizontal(pl.col(pl.Float64).abs() > 1e-6)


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


def as_first_released(result):
    """Without what release 0.1.0 did not store."""
    missing = dict.fromkeys(("input_hash", "levy", *SCORES))
    empty = {name: getattr(result, name).clear() for name in ("payments", "scorecard", "surplus")}
    return replace(result, summary=replace(result.summary, **missing), **empty)


@pytest.mark.parametrize("design", ["uplift", "conventional"])
def test_a_result_without_scores_gets_those_that_the_engine_gives(design):
    day = clearrun.read_session(RELEASE / "day")
    result = clearrun.clear(day, design=design)

    scored = upgrade.scored(as_first_released(result), day)

    assert result.summary.lost_opportunity > 1
    for key in ("levy", *SCORES):
        assert getattr(scored.summary, key) == pytest.approx(getattr(result.summary, key), abs=1e-3)
    for name, keys in (("payments", ["table", "id"]), ("surplus", list(SCHEMAS["surplus"])[:5])):
        ours, theirs = (getattr(each, name).filter(SOME).sort(keys) for each in (scored, result))
        assert_frame_equal(ours, theirs, abs_tol=1e-4)


def test_an_older_results_scores_are_audited():
    result = clearrun.read_result(RELEASE / "result-csv")
    assert result.summary.make_whole > 0

    for key in ("max_uplift_received", "shortfall", "levy", *SCORES):
        unstated = replace(result, summary=replace(result.summary, **{key: None}))
        assert clearrun.audit(RELEASE / "day", unstated), key


def test_an_older_result_with_no_copy_of_its_session_is_scored_by_the_one_that_is_given(tmp_path):
    folder = shutil.copytree(RELEASE / "result-csv", tmp_path / "result", ignore=lambda *_: ["session"])

    assert clearrun.read_result(folder).summary.make_whole is None
    assert clearrun.audit(RELEASE / "day", folder) == []
    assert "rule tables" in clearrun.audit(block_at_a_loss(), folder)[0]


def test_a_current_result_that_lacks_its_scores_fails_its_audit():
    result = clearrun.clear(block_at_a_loss())
    bare = as_first_released(result)
    bare = replace(bare, summary=replace(bare.summary, input_hash=result.summary.input_hash))

    assert any("rule payments" in finding for finding in clearrun.audit(block_at_a_loss(), bare))


def test_the_largest_uplift_received_may_be_a_stores(tmp_path):
    def subsidy(session, pure):
        return None, [{"table": "storage", "id": session.storage["id"][0], "payment": 30.0}]

    orders = sell(20, 10), buy(5, 90), sell(20, 50, period=2), buy(10, 90, period=2)
    result = clearrun.clear(session(*orders, store(4, 4, 2), period_minutes=30), design=subsidy)
    file = clearrun.write_result(result, tmp_path) / "summary.json"
    stored = json.loads(file.read_text())
    del stored["max_uplift_received"]
    file.write_text(json.dumps(stored))

    assert clearrun.read_result(tmp_path).summary.max_uplift_received == pytest.approx(30 / 4)
