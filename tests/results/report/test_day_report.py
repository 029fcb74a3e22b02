"""What the report of one day says. `markets.market` explains the figures."""

import shutil

import numpy as np
import pytest
from typer.testing import CliRunner

import clearrun
from clearrun.clearing.market.build import make_session
from clearrun.clearing.market.write import write_session
from clearrun.results.day.files import write_result
from clearrun.results.report.day.curves import curve, thinned
from clearrun.runner.cli import app
from tests.results.report.markets import IMPORTER, LINE, Report, market


def corners(trace):
    return list(dict.fromkeys(zip(trace["x"], trace["y"], strict=True)))


def report_of(session, folder):
    return Report(write_result(clearrun.clear(session), folder, session=session))


def test_curves_cross_at_the_price_with_blocks_and_imports_counted(day):
    supply, demand, cleared = Report(day).chart("curves", IMPORTER, "1")[0]["data"]

    assert corners(supply) == [(0, -500), (100, -500), (100, 60), (200, 60), (200, 3000)]
    assert corners(demand) == [(0, 3000), (0, 100), (70, 100), (70, 20), (120, 20), (120, -500)]
    assert corners(cleared) == [(100, 20)]


def test_steps_and_overlapping_slopes_add_up():
    volume, price = curve(np.array([0.0, 10, 10]), np.array([20.0, 10, 30]), np.array([20.0, 5, 40]))

    assert list(zip(volume, price, strict=True)) == [(0, 0), (10, 10), (15, 10), (45, 20), (65, 30)]


def test_a_thinned_curve_keeps_its_ends_and_the_corners_at_the_price():
    prices = np.arange(1000.0)

    volume, price = thinned(*curve(prices, prices, np.ones(1000)), near=617, most=40)

    assert len(price) <= 40
    assert {(0, 0), (617, 617), (618, 617), (1000, 999)} <= set(zip(volume, price, strict=True))


def test_a_block_at_a_loss_stands_against_its_price(day):
    report = Report(day)
    points = report.chart("blocks")[0]["data"][0]

    assert (points["name"], corners(points)) == ("Paradoxically accepted (1)", [(30, 20)])
    assert report.table("Paradoxical blocks")[0][:7] == [
        "accepted",
        LINE,
        IMPORTER,
        "sell",
        "80",
        "30.00",
        "20.00",
    ]
    assert "1 order ran at a loss" in report.findings
    assert report.chart("flows")[0]["data"][0]["y"] == [20, 20]


def test_an_infeasible_day_says_why(tmp_path):
    report = report_of(market(forced=500), tmp_path)

    assert "This day is infeasible" in report.marks
    assert 'class="chart"' not in report.main


def test_a_day_with_no_trade_and_no_hourly_order(tmp_path):
    block = {"id": "b", "zone": "A", "side": "sell", "price": 30, "period": 1, "quantity": 80}

    assert "Nothing was bought" in report_of(make_session(blocks=[block]), tmp_path).findings


def test_a_result_without_its_session_still_shows_prices_and_flows(day, tmp_path):
    folder = shutil.copytree(day, tmp_path / "result", ignore=shutil.ignore_patterns("session"))

    report = Report(folder)

    assert "bids are not shown" in report.marks
    assert report.chart("flows")[0]["data"][0]["y"] == [20, 20]


@pytest.mark.parametrize(
    ("name", "message"), [("missing", "no such folder"), ("day", "a session, not a result"), (".", "neither")]
)
def test_the_command_refuses_other_folders(tmp_path, name, message):
    write_session(market(), tmp_path / "day")

    outcome = CliRunner().invoke(app, ["report", str(tmp_path / name)])

    assert outcome.exit_code == 2
    assert message in outcome.stderr
    assert not list(tmp_path.rglob("*report.html*"))
