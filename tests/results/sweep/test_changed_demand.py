"""Cases that add or remove demand, and cases that change nothing. All can be cleared by hand."""

import random

import polars as pl
import pytest

import clearrun
from benchmarks.random_sessions import Shape, random_session
from results.day.demand import bids, changed_demand
from results.report.sweep import cases
from results.report.sweep.compared import winners
from results.report.sweep.study import Study
from results.sweep.analysis.pairs import comparisons
from runner.display.sweep_summary import print_summary, summarise
from tests.sessions import buy, sell, session

DAY = session(
    buy(100, 3000, participant="town", id="homes"),
    buy(4, 30, participant="town", id="pumps"),
    sell(105, 10, participant="wind"),
    sell(100, 80, participant="gas"),
)


def renamed(day):
    return day.replace(orders=day.orders.with_columns(pl.col("id") + "x"))


def exporting(day):
    return day.replace(exchanges=[{"zone": "Z", "period": 1, "export": 10}])


CASES = {
    "cold": {"scale": {"id": "homes"}, "by": 1.1},
    "mild": {"scale": {"id": "homes"}, "by": 0.9},
    "swap": [{"scale": {"id": "homes"}, "by": 1.01}, {"remove": {"id": "pumps"}}],
    "keener": {"shift_price": {"id": "pumps"}, "by": 5},
    "export": exporting,
    "renamed": renamed,
    "twin": {"plant": "Z", "mw": 50, "price": 5},
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return clearrun.sweep({"sessions": DAY, "cases": CASES}, out=tmp_path_factory.mktemp("s"), workers=0)


@pytest.mark.parametrize(
    ("case", "figures"),
    [
        ("cold", (-7000 - 80, 10, 10 * 2920, 0, 0)),  # The pumps are priced out.
        ("mild", (0, 0, 0, 10, 10 * 2990)),
        ("swap", (0, 1, 2990, 4, 80)),
        ("keener", (20, 0, 0, 0, 0)),
        ("renamed", (0, 0, 0, 0, 0)),
    ],
)
@pytest.mark.parametrize("name", ["town", "Z"])
def test_a_buyers_change_is_on_the_volume_that_both_runs_bid_for(study, case, name, figures):
    changes = study.table("owner_changes").filter(case=case, name=name)
    found = changes.select("buyer_change", "^added_demand.*$", "^removed_demand.*$").row(0)
    assert found == pytest.approx(figures, abs=1e-6)


@pytest.mark.parametrize(("case", "welfare"), [("cold", 270), ("mild", 0), ("export", 270), ("twin", 250)])
def test_welfare_is_compared_on_the_same_demand_and_the_changes_add_up_to_it(study, case, welfare):
    spread = study.table("spread").filter(pl.col("figure").str.starts_with("welfare"), case=case)
    pair = study.table("comparison").filter(case=case)
    owners = study.table("owner_changes").filter(case=case).group_by("by").agg(pl.sum("change"))
    found = [*spread["difference"], *pair["welfare_difference"], *owners["change"]]
    assert found == pytest.approx([welfare] * 6, abs=1e-6)


def test_the_report_lists_the_town_as_the_loser(study):
    shown = Study(study)
    cold = next(each for each in shown.once(comparisons) if each.value == "cold")
    _, table = winners.parts(shown, [cold], "case", "Case")
    gains = {cells[0]: cells[1].value for cells in table.rows if len(cells) > 1}
    assert gains == {"Sellers in Z": 7350, "Buyers in Z": -7080, "wind": 7350, "town": -7080}


def test_the_terminal_and_the_findings_say_what_a_case_does_not_change_and_what_stands_apart(study, capsys):
    print_summary(summarise(study))
    printed = " ".join(capsys.readouterr().out.split())
    for text in (printed, (study.folder / "report.html").read_text()):
        assert "No price and no volume changes on any session with the case keener or renamed." in text
        assert "surplus changes by \N{MINUS SIGN}7,080 €. A surplus of 29,200 € on the added demand" in text
    assert "299,080" in printed and "328,550" not in printed  # the base's welfare, and the cold day's


def test_a_sweep_that_kept_no_bids_names_no_winners(tmp_path, monkeypatch):
    monkeypatch.setattr("clearrun.results.sweep.comparison.BIDS", "not stored")
    old = Study(clearrun.sweep({"sessions": DAY, "cases": {"cold": CASES["cold"]}}, out=tmp_path, workers=0))
    assert not winners.parts(old, old.once(comparisons), "case", "Case")[1].rows
    assert "Sweep again" in cases.notes(old)[0]


def test_two_results_are_compared_on_the_same_demand_too(tmp_path):
    for name, day in (("a", DAY), ("b", clearrun.what_if(DAY, CASES["cold"]))):
        clearrun.write_result(clearrun.clear(day), tmp_path / name, session=day)
    assert "welfare differs by +270.00 €" in clearrun.compare(tmp_path / "a", tmp_path / "b").notes[0]


@pytest.mark.parametrize("design", ["uplift", "make-whole"])
def test_the_surplus_on_all_bids_is_that_of_the_buyers(design):
    """Against a baseline with no demand, all of it stands apart."""
    checked = 0
    for seed in range(6):
        shape = Shape(zones=2, periods=3, orders=4, blocks=4, flexible=2, period_minutes=30, backstop=True)
        day = random_session(random.Random(seed), shape)
        day = day.replace(blocks=day.blocks.with_columns(parent=None, exclusive_group=None))
        if (result := clearrun.clear(day, design=design)).good:
            every = bids(day, result)
            owners = result.surplus.filter((pl.col("side") == "buy") | (pl.col("kind") == "exchanges"))
            apart = changed_demand(every, every.clear())["added_demand_surplus"].sum()
            assert apart == pytest.approx(owners["surplus"].sum(), abs=0.01), seed
            checked += 1
    assert checked >= 3
