"""The search for each large owner's best deviation."""

import pytest

import clearrun
from runner.display.sweep_summary import summarise
from scenarios.spec.plan import plan
from scenarios.spec.scenario import load_scenario
from tests.paths import ROOT
from tests.sessions import buy, sell, session, unit

EXAMPLE = {"folders": str(ROOT / "tests" / "questions" / "markup" / "day")}


def test_the_best_strategy_is_kept_and_who_cannot_gain_keeps_its_bids(tmp_path):
    strategies = {"up": {"markup": {}, "by": [10, 39, 50]}, "half": {"withhold": {}, "share": 0.5}}
    sweep = clearrun.sweep(
        {"sessions": EXAMPLE, "deviations": {"strategies": strategies}}, out=tmp_path, workers=0
    )

    tried = sweep.table("strategies").filter(owner="firm")
    assert tried["gain", "welfare_change"].rows() == [(1000, 0), (3900, 0), (3200, -800), (1000, -3000)]
    assert sweep.table("deviations")["owner", "strategy", "gain"].rows() == [
        ("firm", "up=39", 3900),
        ("rival", None, 0),
    ]
    page = (tmp_path / "report.html").read_text()
    assert "3,900 €, for firm with up=39" in page
    assert "no evidence of what anyone did" in page
    assert "3,900 €, for firm" in summarise(sweep)["answer"][0]


def test_an_overstated_fixed_term_pays_only_where_it_is_compensated(tmp_path):
    """The small unit is tried, though two others offer more: only it has terms to state."""
    day = session(
        buy(1000, 3000, participant="town"),
        sell(900, 10, participant="hydro"),
        sell(50, 20, participant="firm", unit="plant"),
        unit("plant", fixed_term=100),
        sell(500, 40, participant="gas"),
    )
    asked = {"owners": 1, "strategies": {"more": {"declare": {}, "fixed_term": 5000}}}
    study = {"sessions": day, "vary": {"design": ["conventional", "uplift", "ip"]}, "deviations": asked}
    sweep = clearrun.sweep(study, out=tmp_path, workers=0)

    gains = dict(sweep.table("strategies")["design", "gain"].rows())
    assert gains == {"conventional": -1000, "uplift": 5100 - 2000, "ip": -1000}
    league = dict(sweep.table("league")["design", "gain_from_deviating"].rows())
    assert league == {"conventional": 0, "uplift": 3100, "ip": 0}
    assert sweep.table("deviations").filter(design="uplift")["breaks_entry_rule"].item()


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"owners": ["firm", "firm"]}, "'firm' is listed twice"),
        ({"owners": ["frim"]}, "Did you mean.*firm"),
        ({"owners": 0}, "from 1 up"),
        ({"strategies": {"x": {"markup": {"kind": "block"}, "by": 5}}}, "strategy x matches no order"),
        ({"strategies": {"x": {"withhold": {}, "share": [0.5, 2]}}}, "share from 0 to 1"),
        ({"strategies": {"x": {"scale": {}, "by": 0.5}}}, "only bids"),
        ({"strategies": {"x": {"markup": {}, "bye": 5}}}, "Did you mean by"),
    ],
)
def test_a_search_that_cannot_be_made_is_refused_before_any_run(asked, words):
    with pytest.raises(clearrun.InputError, match=words):
        plan(load_scenario({"sessions": EXAMPLE, "deviations": asked}))


def test_the_shipped_study_tries_every_kind_of_strategy():
    kinds = {each.described()["kind"] for each in plan(load_scenario("market-power")).tries.values()}
    assert kinds == {"markup", "withhold", "fixed-term", "variable-term", "min-ratio"}
