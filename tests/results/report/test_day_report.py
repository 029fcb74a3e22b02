"""What the report of one day says. `markets.market` explains the figures."""

import re
import shutil
from dataclasses import replace

import fastexcel
import numpy as np
import pytest
from typer.testing import CliRunner

import clearrun
from clearing.market.build import make_session
from clearing.market.write import write_session
from results.day.files import write_result
from results.report import day_page
from results.report.day.curves import curve, thinned
from results.report.day.paradoxes import paradox_rows, paradox_tables, units_table
from results.report.shared.page import Table
from runner.cli import app
from tests.results.report.markets import IMPORTER, ITALY, LINE, Report, market
from tests.sessions import block, buy, case, flexible, line, row, sell, session, unit


def corners(trace):
    return list(dict.fromkeys(zip(trace["x"], trace["y"], strict=True)))


def report_of(day, folder, **options):
    return Report(write_result(clearrun.clear(day, **options), folder, session=day))


def test_curves_cross_at_the_price_with_blocks_and_imports_counted(day):
    supply, demand, cleared, _ = Report(day).chart("curves", IMPORTER, "1 (00:00)")[0]["data"]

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
    assert report.table("Accepted at a loss") == [
        [LINE, "block sale", IMPORTER, "80", "30.00", "20.00", "800"]
    ]
    assert "1 order was accepted at a loss of 800 €" in report.findings
    assert report.chart("flows")[0]["data"][0]["y"] == [20, 20]


def figures(rows):
    return {cells[0]: float(cells[1].replace(",", "")) for cells in rows if len(cells) == 2}


def paid(report, *columns):
    title = "What each block, unit and store"
    header = re.findall(r"<th[^>]*>(.*?)</th>", report.body.split(f"<h3>{title}")[1].split("</tr>")[0])
    header = [re.sub("<.*?>", "", cell) for cell in header]
    return {row[0]: [row[header.index(column)] for column in columns] for row in report.table(title)}


def test_the_curves_say_which_price_is_which(tmp_path):
    day = session(buy(70, 100), buy(50, 20), sell(100, 60), block("coal", 100, 30))

    *_, cleared, final = report_of(day, tmp_path, design="convex-hull").chart("curves")[0]["data"]

    assert cleared["name"] == "Cleared: 100.0 MW at 20.00 €/MWh"
    assert (final["name"], final["y"]) == ("Final price: 30.00 €/MWh", [30, 30])


@pytest.fixture(scope="module")
def owners(tmp_path_factory):
    """Prices of 20 and 50. The block and the unit lose, and a levy on the 170 MWh bought repays them."""
    day = session(
        buy(55, 100) + buy(50, 20) + sell(100, 60) + block("coal", 80, 30),
        buy(90, 100, 2) + sell(100, 50, 2) + sell(30, 5, 2, unit="gas") + block("dear", 10, 90, (2,)),
        unit("gas", fixed_term=1600),
        row("storage", id="cell", zone="Z", charge=10, discharge=10, capacity=10, cost=1),
        flexible("pump", 10, 70, side="buy"),
    )
    return report_of(day, tmp_path_factory.mktemp("owners"), design="ip", incomes="conditions")


def test_each_block_unit_and_store_has_its_euros(owners):
    assert paid(owners, "At final prices, €", "Side payment, €", "Levy, €", "Surplus, €") == {
        "coal": ["1,600.00", "800.00", "0.00", "0.00"],
        "gas": ["1,500.00", "100.00", "0.00", "0.00"],
        "cell": ["300.00", "0.00", "-52.94", "237.06"],
        "pump": ["-200.00", "0.00", "-52.94", "447.06"],
        "dear": ["0.00", "0.00", "0.00", "0.00"],
    }


def test_the_funders_are_given_by_zone_and_kind(owners):
    assert owners.table("Side payments by zone and kind") == [
        ["Z", "hourly buyers", "794.12", "0.00"],
        ["Z", "flexible buyers", "52.94", "0.00"],
        ["Z", "stores", "52.94", "0.00"],
        ["Z", "block sellers", "0.00", "800.00"],
        ["Z", "units", "0.00", "100.00"],
        ["All", "", "900.00", "900.00"],
    ]
    assert "came to 900 €, 89 % to block sellers in Z, 88 % from hourly buyers in Z." in owners.findings


def test_the_scorecard_the_store_and_the_search_are_shown(owners):
    power, level, _ = owners.chart("stores")

    assert owners.table("Scorecard")[-1][:3] == ["All", "900.00", "0.00"]
    assert [bar["y"] for bar in power["data"]] == [[0, 10], [-10, 0]]
    assert level["data"][0]["y"] == [10, 0]
    assert owners.table("How good the answer was")[-1][2] == "0.00"


def test_energy_and_money_add_up_with_fixed_exchanges_losses_and_tariffs(tmp_path):
    day = session(
        sell(500, 10, zone="A") + buy(100, 90, zone="B") + sell(100, 50, zone="B"),
        line("A", "B", 50, loss=0.1, tariff=2),
        row("exchanges", zone="A", period=1, export=30) + row("exchanges", zone="B", period=1, export=-20),
        period_minutes=30,
    )

    report = report_of(day, tmp_path)

    assert figures(report.table("Energy")) == {
        **{"Sold by orders": 57.5, "Fixed imports": 10, "All supply": 67.5},
        **{"Bought by orders": 50, "Fixed exports": 15, "Lost on lines": 2.5, "All use": 67.5},
    }
    money = figures(report.table("Money"))
    assert (money["All paid in"], money["All paid out"], money["Rent that grid operators keep"]) == (
        2650,
        2650,
        825,
    )


def test_an_unproven_day_and_its_warnings_are_at_the_top(tmp_path):
    day = session(buy(70, 3000), buy(50, 20), sell(60, 60), block("coal", 80, 30), periods=2)
    result = clearrun.clear(day, design="conventional")
    unproven = replace(
        result, summary=replace(result.summary, shortfall=1234.0, proven=False, warnings=["Odd."])
    )

    report = Report(write_result(unproven, tmp_path, session=day))

    assert "not proven the best: a longer search could add up to 1,234 €" in report.findings
    assert "Warning: Odd." in report.marks
    assert "10.0 MWh went unserved, all in Z" in report.head


def test_regions_allocations_and_limits_are_shown(tmp_path):
    hull, limited = (report_of(case(name), tmp_path / name) for name in ("lta-hull", "set-limit"))

    assert hull.table("Flow-based regions") == [["1", "A, B, C", "0", "1", "3,000"]]
    assert hull.chart("allocations")[0]["data"][0]["y"] == [50]
    assert ["Long-term allocation of line C-B", "C to B", "1", "30.00", "30.00"] in hull.table("Limits that")
    assert [trace["y"] for trace in limited.chart("sets")[0]["data"]] == [[250], [250]]
    assert limited.chart("congestion")[0]["data"][-1]["name"] == "Line-set limit"


def test_the_network_of_a_period_shows_prices_flows_and_what_binds(tmp_path):
    """B is dear and imports in period 1. In period 2 it is cheap, and the line is not full."""
    day = session(
        sell(500, 10, zone="A") + buy(100, 90, zone="B") + sell(100, 50, zone="B"),
        buy(20, 90, 2, zone="A") + sell(100, 5, 2, zone="B"),
        line("B", "A", 30, id="L1"),
        date="2025-03-30",
        periods=23,
    )
    result = clearrun.clear(day)
    page = day_page("day", result, day)
    tables = {part.title: part.rows for part in page.parts() if isinstance(part, Table)}

    arrows, zones, _ = clearrun.chart(result, "network", session=day, period=1).data

    assert (arrows.name, arrows.hovertext[1]) == ("Its own limit binds", "A to B: 30.0 MW")
    assert zones.text == ("A<br>10.0", "B<br>50.0")
    assert tables["What binds"][:4] == [
        *(["1 (00:00)"], ["Capacity of line L1", "A to B", "30.0", "40.00"]),
        *(["2 (01:00)"], ["3 (03:00)"]),  # the clocks go forward
    ]
    assert tables["Flows on each line"][3] == [
        "L1",
        "B",
        "A",
        "20.0",
        "30.0",
        "5.00",
        "5.00",
        "0",
        "Not congested",
    ]
    assert page.chosen == {"Zone": "B", "Period": "1 (00:00)"}
    assert next(part for part in page.parts() if getattr(part, "name", "") == "flows").entries() == {
        "Line": ["L1 (B to A)"]
    }


def test_prices_stand_against_the_published_ones(day):
    report = Report(day)
    lines, misses = report.chart("published", ITALY)

    assert [trace["y"] for trace in (*lines["data"], *misses["data"])] == [[43, None], [40, 40], [-3, None]]
    assert "matches 1 of the 2 reference prices to the cent. It is off by 1.50 €/MWh" in report.findings


def test_a_forgone_gain_is_that_of_the_family_or_of_the_run_that_was_refused():
    """Either would drive the price from 60 to 20. The parent alone would lose at 60."""
    hourly = buy(70, 100) + buy(50, 20) + sell(100, 60)
    family = block("parent", 10, 70) + block("child", 70, 25, parent="parent")
    plant = sell(80, 10, unit="gas") + unit("gas", fixed_term=2400)

    for bids, expected in ((family, ("parent", "2,350", "child")), (plant, ("gas", "2,400"))):
        day = session(hourly, bids)
        _, rejected = paradox_tables(paradox_rows(clearrun.clear(day, design="conventional"), day))
        assert [(cells[0], *cells[6:]) for cells in rejected.rows] == [expected]
    assert units_table(clearrun.clear(day, design="conventional"), day).rows[0][3:] == (
        *("had it run", "80.0", "4,800", "2,400", "2,400"),
    )


@pytest.mark.parametrize(
    ("zones", "losers", "left_out"),
    [
        (0, "No order was accepted at a loss.", None),
        (1, "1 order was accepted at a loss of 800 € in A.", "1 order was rejected although it would have"),
        (
            2,
            "2 orders were accepted at a loss, the largest 800 € in A.",
            "2 orders were rejected although they",
        ),
    ],
)
def test_the_brief_reads_for_none_one_and_many_and_needs_no_manual(zones, losers, left_out):
    hourly = (buy(70, 100, zone=z) + buy(50, 20, zone=z) + sell(100, 60, zone=z) for z in "AB")
    day = session(*hourly, *(block(f"coal {z}", 80, 30, zone=z) for z in "AB"[:zones]))

    kept, refused = (
        day_page("day", clearrun.clear(day, design=name), day) for name in ("ip", "conventional")
    )

    assert any(text.startswith(losers) for text in kept.findings)
    assert [text.startswith(left_out) for text in refused.findings if "rejected" in text] == [True] * bool(
        zones
    )
    for text in (*kept.findings, *refused.findings):
        assert re.fullmatch(r"[A-Z\d].*\.", text)
        assert not re.search(r"mcp|xi\b|PAB|PRB|paradox|hortfall|  | [,.]|\b1 \w+s\b|\b0 order", text)


def test_the_workbook_stores_clock_times_as_times(day):
    clearrun.write_report(day, xlsx=True)

    book = fastexcel.read_excel(day / "report.xlsx")
    name = next(name for name in book.sheet_names if "Prices by period" in name)
    prices = book.load_sheet(name, header_row=3).to_polars()
    assert prices["Start"].dt.hour().to_list()[:2] == [0, 1]
    assert prices[ITALY].to_list()[:2] == [40, 40]


def test_an_infeasible_day_says_why(tmp_path):
    report = report_of(market(forced=500), tmp_path)

    assert "This day is infeasible" in report.findings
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


@pytest.mark.parametrize(
    ("short", "alarm", "parted"),
    [
        (0, None, "The grid did not part the zones' prices in any period."),
        (1, "Supply fell short: 10.0 MWh went unserved, all in Z1.", "prices in period 1 "),
        (
            2,
            "Supply fell short: 30.0 MWh went unserved, in 2 zones, most in Z2.",
            "in 2 of 3 periods: most in",
        ),
    ],
)
def test_shortage_and_congestion_read_for_none_one_and_many(short, alarm, parted):
    """Zone Zn wants 10 n MW more than its line brings, in period n."""
    bids = [("A", period, "sell", 10, 900) for period in (1, 2, 3)]
    bids += [
        (f"Z{n}", period, "buy", 3000, 50 + 10 * n if period == n <= short else 20)
        for n in (1, 2)
        for period in (1, 2, 3)
    ]
    names = ("zone", "period", "side", "price", "quantity")
    limits = {"from_zone": "A", "capacity_forward": 50, "capacity_backward": 50}
    session = clearrun.make_session(
        orders=[dict(zip(names, bid, strict=True), id=f"o{n}") for n, bid in enumerate(bids)],
        lines=[{"id": zone, "to_zone": zone, **limits} for zone in ("Z1", "Z2")],
    )

    page = day_page("day", clearrun.clear(session), session)

    assert next(iter(page.alarms), None) == alarm
    assert parted in " ".join(page.findings)
