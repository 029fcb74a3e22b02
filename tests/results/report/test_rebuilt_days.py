"""A sweep of cases on a rebuilt day."""

import pytest

import clearrun
from results.report.sweep import sweep_page
from tests.scenarios.importers.test_published import market, rebuilt


@pytest.fixture(scope="module")
def sessions(tmp_path_factory):
    """Two coupled zones, each with the default response of 80 MW for each EUR/MWh."""
    folder = tmp_path_factory.mktemp("rebuilt")
    day = rebuilt(folder / "tables", market=market(A=(50.0, 400), B=(50.0, -400)))
    return {"folders": str(clearrun.write_session(day, folder / "day"))}


def test_a_case_is_told_at_half_and_twice_the_response_and_as_beyond_its_window(sessions, tmp_path):
    cases = {"cheap": {"plant": "A", "mw": 160, "price": 0}}

    sweep = clearrun.sweep({"sessions": sessions, "cases": cases}, out=tmp_path, workers=0)

    changes = sweep.table("sensitivity").select("figure", "at_half", "change", "at_twice")
    assert changes.filter(figure="price").row(0)[1:] == pytest.approx((-2, -1, -0.5), abs=0.001)
    gains = [24 * 160 * price for price in (49, 49.5, 49.75)]
    assert changes.filter(figure="welfare").row(0)[1:] == pytest.approx(gains, abs=5)
    page = sweep_page(sweep)
    text = " ".join([*page.findings, *page.folded]).replace("\N{MINUS SIGN}", "-")
    assert "-1.00 €/MWh (-2.00 to -0.50)" in text and "half as much" in page.marks[0]
    assert "further than the window" in text and "reference prices" not in text
    assert "rebuilt" in page.data_mark and sweep.runs.height == 2


def test_a_sweep_with_no_case_speaks_of_none(sessions, tmp_path):
    page = sweep_page(clearrun.sweep({"sessions": sessions}, out=tmp_path, workers=0))

    assert page.question == "What did power cost?"
    assert "rebuilt from published results" in " ".join([*page.findings, *page.folded])


def test_a_sweep_varies_the_response(sessions, tmp_path):
    cases = {"cheap": {"plant": "A", "mw": 160, "price": 0}}

    sweep = clearrun.sweep(
        {"sessions": sessions, "cases": cases, "vary": {"response": [4, 0.25]}}, out=tmp_path, workers=0
    )

    changes = sweep.table("zone_changes").filter(zone="A").select("response", "change")
    assert dict(changes.rows()) == pytest.approx({4: -0.25, 0.25: -4}, abs=0.001)


@pytest.mark.parametrize(
    ("vary", "message"),
    [({"design": ["uplift", "ip"]}, "has no blocks"), ({"response": [1, 0]}, "no factor")],
)
def test_what_cannot_be_varied_is_refused_before_any_run(sessions, tmp_path, vary, message):
    with pytest.raises(clearrun.InputError, match=message):
        clearrun.sweep({"sessions": sessions, "vary": vary}, out=tmp_path, workers=0)
