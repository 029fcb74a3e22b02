"""A finding is larger than what the search, the blocks and one day can cause, or says that it is not."""

import shutil
from dataclasses import replace

import polars as pl
import pytest

import clearrun
from runner.display.sweep_summary import summarise
from tests.results.report.markets import Report, change_runs, swept


def day(*, blip=False, rent=10):
    """In A, each 10 MW less demand take 1 off a price of 50. In B they take nothing off, or 30 at once.

    A's own trade is 1,000 MWh. The line from C to D is worth 20 a MW, and that from C to E `rent`.
    """
    bids = [
        ("A", "sell", 905, 0),
        *(("A", "sell", 10, 41 + step) for step in range(12)),
        ("A", "buy", 1000, 500),
    ]
    bids += [("B", "sell", 995 if blip else 500, 20), ("B", "sell", 1000, 50), ("B", "buy", 1000, 500)]
    bids += [("C", "sell", 100, 10), ("D", "buy", 50, 30), ("E", "buy", 50, 10 + rent)]
    names = ("zone", "side", "quantity", "price")
    return clearrun.make_session(
        orders=[dict(zip(names, bid, strict=True), id=f"o{n}", period=1) for n, bid in enumerate(bids)],
        lines=[
            {
                "id": f"C-{end}",
                "from_zone": "C",
                "to_zone": end,
                "capacity_forward": 5,
                "capacity_backward": 0,
            }
            for end in "DE"
        ],
    )


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    sessions = {f"day{n}": day() for n in range(4)} | {"odd": day(blip=True, rent=200)}
    cases = {
        "thrift": {"scale": {"side": "buy", "zone": ["A", "B"]}, "by": [1, 0.99, 0.98]},
        "plant": {"plant": "B", "price": 0, "mw": [0, 20]},
    }
    return swept(tmp_path_factory.mktemp("noise"), sessions, cases=cases)


@pytest.fixture
def copy(study, tmp_path):
    return shutil.copytree(study, tmp_path / "copy")


def test_one_days_blip_is_not_the_headline_or_is_called_one(study):
    findings = Report(study).findings

    assert "the mean price in A rises from 48.00 to 50.00 €/MWh. As plant" in findings
    assert (
        "the mean price in B falls from 50.00 to 44.00 €/MWh. "
        "That rests on one session: without odd, the change is 0 €/MWh."
    ) in findings
    assert "That rests on one session: without odd, it is worth most on C-D" in findings
    assert "noise" not in findings


@pytest.mark.parametrize("open_euros", ["gap", "lost_opportunity"])
def test_a_change_that_the_search_or_the_blocks_can_cause_is_called_noise(copy, open_euros):
    change_runs(copy, **{open_euros: 5000.0})

    report = Report(copy)
    findings = report.findings

    assert "Sellers in B, within noise" in [row[0] for row in report.table("Winners and losers")]
    assert "no zone's mean price changes by more than its noise" in findings
    assert "to 44.00 €/MWh. The mean change is within the noise" in findings
    welfare = findings.split("With the case plant=20, buyers")[1].split("Welfare")[1].split("With the")[0]
    assert ("within the noise of 10,000 €" in welfare) == (open_euros == "gap")


def test_a_curves_points_are_over_the_same_days(copy):
    change_runs(copy, good=(pl.col("session") != "odd") | (pl.col("case") != "plant=0"))

    sweep = clearrun.open_sweep(copy)

    points = sweep.table("response").filter(curve="plant", zone="B")
    assert points.select("days", "mean_price").rows() == [(4, 50), (4, 50)]
    assert set(sweep.table("asset_totals")["days"]) == {4}


def test_a_case_that_fails_on_one_day_has_the_same_days_in_the_terminal(copy):
    change_runs(copy, good=(pl.col("session") != "odd") | (pl.col("case") != "plant=0"))

    summary = summarise(clearrun.open_sweep(copy))

    welfare = {group["case"]: group["mean_welfare"] for group in summary["groups"]}
    assert welfare["plant=0"] == pytest.approx(welfare["base"])
    assert summary["days_left_out"] == 1


def test_comparing_two_results_calls_noise_by_its_name():
    base = clearrun.clear(day())
    case = clearrun.clear(day(rent=15))
    loose = replace(case, summary=replace(case.summary, gap=5000.0))

    assert "noise" not in " ".join(clearrun.compare(base, case).notes)
    assert "within the noise" in " ".join(clearrun.compare(base, loose).notes)


def test_a_curve_that_turns_back_says_so(tmp_path):
    """A block that is too large at first comes in once demand has grown, and the price falls."""
    bids = [("sell", 85, 20), ("sell", 10, 40), ("sell", 200, 60), ("buy", 80, 500)]
    session = clearrun.make_session(
        orders=[
            {"id": f"o{n}", "zone": "A", "period": 1, "side": side, "quantity": mw, "price": price}
            for n, (side, mw, price) in enumerate(bids)
        ],
        blocks=[{"id": "k", "zone": "A", "side": "sell", "price": 35, "period": 1, "quantity": 50}],
    )
    cases = {"growth": {"scale": {"side": "buy"}, "by": [1, 1.125, 1.5, 3]}}

    findings = Report(swept(tmp_path, {"a": session}, cases=cases)).findings

    assert "rises from 20.00 to 60.00 €/MWh. It turns back by 20.00 €/MWh at 1.5" in findings


def test_a_store_is_told_by_the_range_that_the_mean_hides(tmp_path):
    bids = [("sell", 100, 10), ("sell", 50, 30), ("sell", 100, 50)]
    orders = [
        {"id": f"{period}-{n}", "zone": "A", "period": period, "side": side, "quantity": mw, "price": price}
        for period, demand in ((1, 90), (2, 160))
        for n, (side, mw, price) in enumerate([*bids, ("buy", demand, 500)])
    ]
    cases = {"battery": {"store": "A", "mw": [0, 20], "hours": 4, "efficiency": 1}}

    findings = Report(swept(tmp_path, {"a": clearrun.make_session(orders=orders)}, cases=cases)).findings

    assert "stays at 30.00 €/MWh" in findings
    assert "highest price less its lowest goes from 40.00 to 0.00 €/MWh" in findings
