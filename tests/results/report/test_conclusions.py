"""What a study's report leads with, and that what it says holds for every run that it speaks for."""

import datetime as dt
import zipfile
from dataclasses import replace

import fastexcel
import polars as pl
import pytest
from typer.testing import CliRunner

import clearrun
from results.day.shortage import stress
from results.report import page_of
from results.report.shared.page import Chart, Overlay
from results.report.shared.plots import plot
from runner.cli import app
from runner.display.result_text import describe_result
from runner.display.sweep_summary import print_summary, summarise
from tests.results.report.markets import IMPORTER, ITALY, Report, change_runs, market, swept

FORMULA = "=HYPERLINK(1)"


def hour(zones, date, demand=80):
    """The first zone offers 100 MW at 10, and the second buys at the cap through a line of 90 MW."""
    seller, buyer = zones
    session = clearrun.make_session(
        orders=[
            {"id": "s", "zone": seller, "period": 1, "side": "sell", "price": 10, "quantity": 100},
            {"id": "b", "zone": buyer, "period": 1, "side": "buy", "price": 3000, "quantity": demand},
        ],
        lines=[
            {"id": "l", "from_zone": seller, "to_zone": buyer, "capacity_forward": 90, "capacity_backward": 0}
        ],
        date=dt.date.fromisoformat(date),
    )
    return replace(session, notes=("Borders are fixed.",))


@pytest.fixture(scope="module")
def cold(tmp_path_factory):
    """Two markets, whose days are not named in date order. Half as much demand again falls short in one."""
    sessions = {
        "a": hour(("DE", "FR"), "2025-03-02"),
        "b": hour(("DE", "FR"), "2025-03-01", 50),
        "c": hour(("ES", FORMULA), "2025-01-01", 20),
    }
    cases = {"cold": [{"scale": {"side": "buy"}, "by": 1.5}]}
    folder = tmp_path_factory.mktemp("cold")
    return swept(folder, sessions, title="A cold spell", cases=cases, vary={"uplift_config": [2, 1]})


@pytest.fixture(scope="module")
def report(cold):
    return Report(cold)


def test_a_stress_study_leads_with_its_shortage_and_never_with_welfare(cold, report, capsys):
    runs = clearrun.open_sweep(cold).runs.filter(session="a", uplift_config=2)
    alarm = (
        "Supply fell short on 1 of 2 days under the uplift design (cold, uplift_config 2, DE+FR): 30.0 MWh"
    )
    print_summary(summarise(clearrun.open_sweep(cold)))

    assert runs.select("case", "unserved", "hours_at_cap").rows() == [("base", 0, 0), ("cold", 30, 1)]
    assert report.findings.startswith(f"{alarm} went unserved, all in FR, on a.")
    assert capsys.readouterr().out.splitlines()[1].startswith(alarm)
    assert "30.0 MWh goes unserved on 1 of 2 days" in report.findings and "elfare" not in report.findings


def test_spilled_energy_and_hours_follow_the_period_length():
    bids = [("sell", -500, 100), ("buy", 20, 60)]
    orders = [{"id": s, "zone": "A", "period": 1, "side": s, "price": p, "quantity": q} for s, p, q in bids]
    session = clearrun.make_session(orders=orders, period_minutes=15)
    result = clearrun.clear(session)

    assert stress(session, result) == pytest.approx(
        {"unserved": 0, "spilled": 10, "hours_at_cap": 0, "hours_at_floor": 0.25, "hours_below_zero": 0.25}
    )
    assert describe_result(session, result).startswith("Spilled         10 MWh")


def test_markets_are_not_pooled_and_days_are_in_date_order(cold, report):
    prices = (
        clearrun.open_sweep(cold)
        .table("spread")
        .filter(figure="buyer_price", compared="case", uplift_config=2)
    )

    assert prices.select("group", "days", "difference").rows() == [
        ("DE+FR", 2, 1495),
        (f"{FORMULA}+ES", 1, 0),
    ]
    assert report.chart("buyer-price")[0]["data"][0]["x"] == ["b", "a", "c"]
    assert "<h1>A cold spell</h1>" in report.head


def test_variants_with_the_same_results_are_shown_once_with_the_reason(cold, report):
    variants = pl.read_csv(cold / "variants.csv")

    assert variants.filter(uplift_config=1)["same_as"].count() == 4 == variants["same_as"].count()
    assert "as no order would run at a loss" in report.findings
    assert len(report.chart("buyer-price")[0]["data"]) == 4
    assert "Setting against setting" not in report.main


def test_a_setting_with_nobody_to_charge_changes_nothing(tmp_path):
    whole = market(periods=1)
    alone = clearrun.make_session(orders=whole.orders.filter(zone=IMPORTER), blocks=whole.blocks)

    sweep = clearrun.open_sweep(swept(tmp_path, {"day": alone}, vary={"uplift_config": [4, 1]}))

    assert sweep.runs["side_payments"].min() > 0
    assert sweep.table("variants")["reason"][1].endswith("no PUN orders and no congestion rent")


def test_the_map_shows_the_change_and_the_congested_border(cold):
    border, zones = clearrun.chart(cold, "case-map").data

    assert zones.text == ("DE 0.0", "FR +1,495.0")
    assert border.hovertext[0] == "DE to FR: congested 50.0 % of the time"


def test_what_an_importer_assumed_is_told_once(report):
    assert report.table("What was assumed") == [["12", "3", "b", "Borders are fixed."]]
    assert report.main.count("Borders are fixed") == 1


def test_the_workbook_has_numbers_as_numbers_and_text_as_text(cold):
    outcome = CliRunner().invoke(app, ["report", str(cold), "--xlsx"])

    book = fastexcel.read_excel(outcome.stdout.splitlines()[1])
    name = next(name for name in book.sheet_names if "Each zones price" in name)
    zones = book.load_sheet(name, header_row=3).to_polars()
    assert zones.select("Zone", "Change, €/MWh").rows() == [("FR", 1495), ("DE", 0), (FORMULA, 0), ("ES", 0)]
    with zipfile.ZipFile(cold / "report.xlsx") as parts:
        assert not any(b"<f>" in parts.read(part) for part in parts.namelist())


def test_side_payments_are_told_of_every_case(copy):
    change_runs(copy, side_payments=pl.col("side_payments") * (pl.col("case") != "base"))

    assert "Side payments were made in 3 of the 6 runs of the uplift design" in Report(copy).findings


def test_an_unproven_baseline_gives_at_most_so_much(copy):
    weak = pl.col("design") == "conventional"
    change_runs(copy, shortfall=2000.0 * weak, bound=pl.col("welfare") + 2000.0 * weak, proven=False)

    findings = Report(copy).findings

    assert "welfare is at most 1,400 € higher on an average day." in findings
    change_runs(copy, paired=False)
    assert "is at most 1,400 € higher and at most 600 € lower" in Report(copy).findings
    assert Report(copy).table("League table")[1][:2] == ["conventional", "1, tied"]
    assert "6 of 16 runs are finished, not proven" in findings


def test_progress_counts_a_run_only_as_far_as_it_went(copy):
    change_runs(copy, status=pl.lit("time_limit"), seconds=595.0, bound=1000.0)
    steps = pl.DataFrame({"seconds": [5.0, 300.0], "welfare": [100.0, 900.0], "bound": 1000.0})
    labels = pl.read_parquet(copy / "runs.parquet").select("session", "case", "design", "run")
    labels.join(steps, how="cross").write_parquet(copy / "progress.parquet")

    rows = Report(copy).table("How good the answer was")

    assert [(row[0], row[1], row[2], row[4]) for row in rows[1:6]] == [
        ("1 s", "0", "0", "\N{EN DASH}"),
        ("10 s", "0", "3", "900"),
        ("1 min", "0", "3", "900"),
        ("10 min", "0", "3", "100"),
        ("12 min to 30 min", "3", "0", "\N{EN DASH}"),
    ]


def test_a_chart_is_a_figure_with_its_title_and_a_wrong_choice_lists_the_right_ones():
    session = market()
    result = clearrun.clear(session)

    figure = clearrun.chart(result, "zone-prices", session=session, zone=ITALY)

    assert (
        figure.layout.title.text.endswith("(synthetic data)")
        and f"Zone: {ITALY}" in figure.layout.title.subtitle.text
    )
    for name, menus, cure in (("zone-price", {}, "zone-prices"), ("zone-prices", {"zone": "X"}, ITALY)):
        with pytest.raises(clearrun.InputError, match=cure):
            clearrun.chart(result, name, **menus)


def test_every_chart_of_a_sweep_is_a_valid_figure(study):
    page = page_of(study)
    names = [part.name for part in page.parts() if isinstance(part, Chart | Overlay)]

    assert len(names) > 20 and all(plot(page, name, {}).data for name in names)
