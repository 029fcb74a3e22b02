"""A sweep follows a case's zones and periods, and judges a split or a merge with its redispatch."""

import polars as pl
import pytest
import yaml

import clearrun
from results.report.sweep import sweep_page
from tests.paths import ROOT
from tests.sessions import block, buy, line, row, sell, session

SPLIT = {"split": "DE", "into": {"DE-N": 0, "DE-S": 1}, "shares": [{"of": {"technology": "wind"}, "DE-N": 1}]}


@pytest.fixture
def swept(tmp_path, monkeypatch):
    monkeypatch.setattr("clearrun.results.report.write_report", lambda folder: None)

    def run(day, **cases):
        scenario = day
        if cases:
            scenario = {
                "sessions": {"folders": str(clearrun.write_session(day, tmp_path / "day"))},
                "cases": cases,
            }
        sweep = clearrun.sweep(scenario, out=tmp_path / "out", workers=0)
        assert sweep.runs["good"].all(), sweep.runs["error"].to_list()
        return sweep

    return run


def windy(*more, gas=100):
    bids = buy(100, 3000, zone="DE"), sell(120, 0, zone="DE", technology="wind"), sell(gas, 60, zone="DE")
    return session(*bids, *more)


def redispatch(sweep, case):
    return sweep.runs.filter(case=case).select("^redispatch_.*$").row(0)


@pytest.mark.parametrize("name", ["split", "meshed", "limits"])
def test_worked_examples(name, swept):
    folder = ROOT / "tests" / "questions" / name
    sweep = swept(folder / "study.yaml")
    for case, expected in yaml.safe_load((folder / "expected.yaml").read_text()).items():
        prices = sweep.table("prices").filter(case=case)
        assert set(prices["zone"]) == set(expected["prices"])
        for zone, values in expected["prices"].items():
            assert prices.filter(zone=zone)["price"].to_list() == pytest.approx(values)
        figures = sweep.runs.filter(case=case).select(list(expected["runs"])).row(0, named=True)
        assert figures == pytest.approx(expected["runs"])
    if name == "limits":
        moves = sweep.table("comparison").select(
            "welfare_difference", "mean_price_difference", "added_demand"
        )
        assert moves.rows() == [(0, 500, 0), (22_200, -740, 0)]
    if name == "meshed":
        merged = sweep.table("zone_changes").filter(case="one-zone").select("zone", "baseline_zone", "change")
        assert merged.rows() == [("ABC", "B", -70), ("ABC", "C", -35), ("ABC", "A", 0)]
        assert redispatch(sweep, "one-zone") == pytest.approx((105, 7350, 0))


def test_a_split_changes_who_pays_and_not_the_total(swept):
    sweep = swept(windy(), split=SPLIT | {"capacity": [70, 200]})
    moves = sweep.table("zone_changes").filter(case="split=70")
    assert moves["zone", "baseline_zone", "change"].rows() == [("DE-S", "DE", 60), ("DE-N", "DE", 0)]
    assert sweep.table("response")["mean_price_change"].to_list() == [0, 60, 0, 0]
    owners = sweep.table("owner_changes").filter(case="split=70", by="zone")
    assert owners["name", "change", "added_demand"].rows() == [("(network)", 4200, 0), ("DE", -6000, 0)]
    payers = sweep.table("who_pays").filter(pl.col("change").abs() > 1e-6)
    assert payers["party", "zone"].rows() == [("buyers", "DE-S"), ("network", None), ("redispatch", None)]
    assert payers["change"].to_list() == pytest.approx([-6000, 4200, 1800])
    assert redispatch(sweep, "split=200") == (0, 0, 0)

    page = sweep_page(sweep)
    findings = " ".join([*page.findings, *page.folded])
    assert (
        "change who pays, and not the total." in page.findings[0]
        and "in DE-S, buyers lose 6,000 €" in findings
    )
    assert "1,800 € lower" not in findings
    charts = {
        getattr(part, "name", None): part
        for tab in page.tabs
        for section in tab.sections
        for part in section.parts
    }
    dots = next(iter(charts["case-map"].views.values()))[0]["data"][-1]
    assert dots["text"] == ["DE-N 0.0", "DE-S +60.0"]
    assert dots["y"][0] > dots["y"][1]


def test_redispatch_holds_blocks_pays_its_markup_and_sees_later_changes(swept):
    split = SPLIT | {"capacity": 70}
    sweep = swept(
        windy(block("idle", 30, 50, zone="DE")),
        marked=split | {"redispatch_markup": 5},
        wider=[split, {"line": "DE-N-DE-S", "capacity": 90}, {"resample": 30}],
        short=[{"scale": {"above": 55, "side": "sell"}, "by": 0.1}, split],
    )
    assert redispatch(sweep, "marked") == pytest.approx((30, 1800 + 300, 0))
    assert redispatch(sweep, "wider") == pytest.approx((10, 600, 0))
    assert redispatch(sweep, "short") == pytest.approx((10, 600 + 20 * 3000, 20))


def test_the_unsplit_zone_keeps_its_own_ptdf(swept, tmp_path):
    (file := tmp_path / "ptdfs.csv").write_text("id,ptdf_DE-N,ptdf_DE-S\nX,1,0.5\n")
    branch = row("branches", id="X", period=1, ram=40, ptdf_DE=0, ptdf_FR=0)
    day = windy(buy(10, 3000, zone="FR"), line("DE", "FR", flow_based=True), branch)
    sweep = swept(day, split=SPLIT | {"borders": {"FR": "DE-S"}, "ptdfs": str(file)})
    assert redispatch(sweep, "split") == pytest.approx((40, 2400, 0))


def test_a_merge_nets_fixed_exchanges_and_says_when_it_cannot_place_a_change(swept):
    trade = (row("exchanges", zone=zone, period=1, export=mw) for zone, mw in (("DE", 5), ("AT", -5)))
    day = windy(buy(50, 3000, zone="AT"), sell(50, 90, zone="AT"), line("DE", "AT", 10), *trade)
    merge = {"merge": ["DE", "AT"], "name": "M"}
    sweep = swept(day, one=merge, plant=[merge, {"plant": "M", "mw": 5, "price": 1}])
    pair = sweep.table("comparison").filter(case="one").row(0, named=True)
    assert (pair["added_demand"], pair["removed_demand"]) == (0, 0)
    assert redispatch(sweep, "one") == pytest.approx((35, pair["welfare_difference"], 0))
    assert redispatch(sweep, "plant") == (None, None, None)
    assert "Put that change before the merge" in sweep.runs.filter(case="plant")["warnings"].item()


def test_a_border_responds_from_the_price_of_the_zone_that_it_entered(swept):
    border = row("neighbours", zone="DE", period=1, counterparty="FR", slope=5000)
    split = SPLIT | {"capacity": 70, "borders": {"FR": "DE-S"}}
    sweep = swept(windy(border), split=[split, {"resample": 30}])
    south = sweep.table("prices").filter(zone="DE-S")
    assert south["mcp"].to_list() == pytest.approx([60, 60])
    assert sweep.table("arrangements").filter(arrangement="after", party="outside")[
        "surplus"
    ].item() == pytest.approx(360)
