"""Bids that are not costs: the changes, and the figures at true values."""

from dataclasses import replace

import polars as pl
import pytest
import yaml
from polars.testing import assert_frame_equal

import clearrun
from scenarios.whatif.cases import apply_case
from scenarios.whatif.changes import change_from
from tests.paths import ROOT
from tests.sessions import block, buy, flexible, row, sell, session, unit

EXAMPLE = ROOT / "tests" / "questions" / "markup"


def changed(day, *changes):
    return apply_case(day, "case", [change_from(keys) for keys in changes])


def every_kind():
    return session(
        *(buy(200, 3000, period) for period in (1, 2)),
        buy(20, 400, price_end=100),
        sell(40, 10, price_end=30, span=2),
        sell(300, 80),
        sell(300, 150, 2),
        sell(30, 20, unit="mic"),
        sell(30, 25, 2, unit="scalable", minimum=30),
        unit("mic", fixed_term=500, variable_term=15),
        unit("scalable", kind="scalable", fixed_term=100),
        block("B", 20, 40, (1, 2)),
        flexible("F", 10, 35),
        row("storage", id="S", zone="Z", charge=5, discharge=5, capacity=5, cost=2),
    )


def test_the_worked_example(tmp_path):
    sweep = clearrun.sweep(EXAMPLE / "study.yaml", out=tmp_path, workers=0)
    changes = sweep.table("owner_changes").filter(by="participant")
    for case, right in yaml.safe_load((EXAMPLE / "expected.yaml").read_text()).items():
        assert sweep.table("prices").filter(case=case)["mcp"].to_list() == pytest.approx(right["prices"]["A"])
        welfare = right["runs"]["true_welfare"]
        assert sweep.runs.filter(case=case)["true_welfare"].item() == pytest.approx(welfare)
        for name, change in right.get("changes", {}).items():
            assert changes.filter(case=case, name=name)["change"].item() == pytest.approx(change, abs=1e-6)
            for table, column in (("comparison", "welfare_difference"), ("spread", "median")):
                rows = sweep.table(table).filter(case=case)
                rows = rows.filter(figure="welfare") if table == "spread" else rows
                assert rows[column].item() == pytest.approx(welfare - 298_200, abs=1e-6)


@pytest.mark.parametrize("design", ["uplift", "conventional", "ip"])
def test_bids_that_move_no_trade_leave_the_true_welfare_as_it_was(design, tmp_path):
    day = every_kind()
    lying = changed(
        day,
        {"markup": {}, "by": 1},
        {"markup": {"side": "sell"}, "times": 1.1},
        {"declare": {}, "fixed_term": 50, "variable_term": 2, "min_ratio": 1},
    )
    stored = clearrun.read_session(clearrun.write_session(lying, tmp_path))
    before, after = (clearrun.clear(each, design=design, screen="warn") for each in (day, stored))

    assert after.good
    assert after.summary.welfare < before.summary.welfare - 1000
    for name in ("welfare", "welfare_at_declared_cost"):
        assert getattr(after.summary, f"true_{name}") == pytest.approx(getattr(before.summary, name))
    assert after.surplus["surplus"].sum() == pytest.approx(before.summary.welfare)
    at_bids = replace(after, summary=replace(after.summary, true_welfare=after.summary.welfare))
    assert "true_welfare" in clearrun.audit(stored, at_bids)[0]


@pytest.mark.parametrize("real", [{"shift_price": {}, "by": -5}, {"scale": {}, "by": 2}])
@pytest.mark.parametrize(
    "bidding",
    [{"markup": {}, "by": -2}, {"withhold": {}, "share": 0.5}, {"declare": {}, "variable_term": 4}],
)
def test_real_and_bidding_changes_mix_in_any_order(real, bidding):
    first, second = changed(every_kind(), real, bidding), changed(every_kind(), bidding, real)
    for name in ("orders", "blocks", "flexible", "units", "storage"):
        assert_frame_equal(getattr(first, name), getattr(second, name))


def test_demand_that_is_withheld_is_a_loss_and_not_a_smaller_demand(tmp_path):
    cases = {"less": {"withhold": {"side": "buy"}, "share": 0.5}}
    study = {"sessions": {"folders": str(EXAMPLE / "day")}, "cases": cases}
    pair = clearrun.sweep(study, out=tmp_path, workers=0).table("comparison").row(0, named=True)

    assert pair["removed_demand"] == 0
    assert pair["welfare_difference"] == pytest.approx(50 * 2990 - 298_200)


def test_users_state_their_own_true_values():
    day = session(buy(10, 100, true_price=120), sell(20, 50, true_price=20, true_price_end=40))
    result = clearrun.clear(day)

    assert (result.summary.welfare, result.summary.true_welfare) == (500, 10 * (120 - 25))
    assert result.surplus.filter(pl.col("side") == "sell")["surplus"].item() == 250


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"withhold": {}, "share": 20}, "share from 0 to 1"),
        ({"declare": {}, "min_ratio": -0.1}, "share from 0 to 1"),
        ({"markup": {}}, "either by"),
        ({"declare": {}}, "Give fixed_term"),
        ({"markup": {"side": "buy", "kind": "block"}, "by": 1}, "no order matches"),
        ({"declare": {"kind": "block"}, "fixed_term": 1}, "has such a term"),
    ],
)
def test_a_strategy_that_cannot_be_followed_is_refused(keys, words):
    with pytest.raises((ValueError, clearrun.InputError), match=words):
        changed(every_kind(), keys)
