"""What an importer knows of its market reaches whoever clears the day."""

import datetime as dt

import pytest
from typer.testing import CliRunner

import clearrun
from clearing.market.build import make_session
from runner.cli import app
from tests.clearing.market.helpers import HEADER, folder_of
from tests.scenarios.importers.samples import GME, omie_day, sessions_from


@pytest.fixture
def real(tmp_path):
    big = GME | {"block-orders": GME["block-orders"].replace("supply,10,", "supply,900,")}
    return sessions_from(tmp_path, "gme", folder_of(tmp_path / "in", **big))["2025-04-01"]


def test_a_real_day_is_cleared_by_its_exchanges_design(real):
    days = [real, real.replace(synthetic=True), real.replace(exchange_design="none")]

    assert [clearrun.clear(day).summary.design for day in days] == ["conventional", "uplift", "uplift"]


def test_the_markets_own_block_limit_holds_unless_the_option_is_given(real):
    results = [clearrun.clear(real), clearrun.clear(real, max_block_mw=600)]

    assert [(result.screened.height, result.good) for result in results] == [(0, True), (1, True)]


@pytest.mark.parametrize(("ratio", "fixed_term", "findings"), [(None, 150, 1), (2, 150, 0), (2, 201, 1)])
def test_a_market_may_allow_twice_the_offers_income(ratio, fixed_term, findings):
    order = {"id": "S", "zone": "A", "period": 1, "side": "sell", "quantity": 10, "price": 10, "unit": "U"}
    day = make_session(orders=[order], units=[{"id": "U", "fixed_term": fixed_term}], max_income_ratio=ratio)

    result = clearrun.clear(day)

    assert (result.screened.height, result.summary.audit) == (findings, "passed")


def test_notes_reach_the_result_and_clear_says_what_matches(tmp_path):
    sessions_from(tmp_path, "omie", folder_of(tmp_path / "in", **omie_day(dt.date(2025, 6, 21), 10)))

    run = CliRunner().invoke(
        app, ["clear", str(tmp_path / "out" / "2025-06-21"), "--out", str(tmp_path / "r")]
    )

    assert "0 of 20 prices within 0.01" in run.stdout
    assert "Imported: The flow to France is as in" in " ".join(
        clearrun.read_result(tmp_path / "r").summary.warnings
    )


def test_every_command_that_reads_a_day_asks_about_a_misspelt_zone(tmp_path):
    orders = f"{HEADER}\ns,South.,1,sell,100,10\nd,South,1,buy,50,100\n"
    day, result = str(folder_of(tmp_path / "day", orders=orders)), str(tmp_path / "result")

    for command in (
        ["check", day],
        ["clear", day, "--out", result],
        ["audit", day, result],
        ["explain", day, result, "--order", "s"],
        ["export", day, "--out", str(tmp_path / "day.lp")],
        ["sweep", day, "--out", str(tmp_path / "sweep"), "--workers", "0"],
    ):
        assert "Was 'South' meant by 'South.'?" in CliRunner().invoke(app, command).output, command
    CliRunner().invoke(app, ["report", result])
    assert "meant by" in (tmp_path / "sweep" / "report.html").read_text(encoding="utf-8")
    assert "meant by" in (tmp_path / "result" / "report.html").read_text(encoding="utf-8")
