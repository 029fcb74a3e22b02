"""What a sweep's report says. `markets.market` explains the figures."""

import json

import numpy as np
import polars as pl
import pytest
from typer.testing import CliRunner

from results.report.sweep import prices
from results.sweep.folder import open_sweep
from results.sweep.store import Store
from runner.cli import app
from tests.results.report.markets import IMPORTER, ITALY, Report, change_runs, market, swept

BOTH = {"design": ["conventional", "uplift"]}


@pytest.fixture(scope="module")
def report(study):
    return Report(study)


def test_a_handful_of_days_is_listed_and_failed_pairs_are_counted(report):
    rows = report.table("Paired differences")
    welfare = next(row for row in rows if row[0] == "Welfare at declared cost, €")

    assert rows[0] == ["uplift against conventional (base): 3 pairs compared, 1 failed"]
    assert welfare[3:] == ["+1,400", "0", "+1,400", "+1,220", "+1,580", "3", "0", "0", "+1,200", "2025-01-30"]
    assert [row[-1] for row in report.table("Each day")[1:4]] == ["+1,200", "+1,400", "+1,600"]
    assert "That leaves out 1 day on which a run failed." in report.findings
    assert "likely range" not in report.findings
    assert "Bids are assumed unchanged" in report.findings


def test_a_case_stands_against_base(report):
    # 10 MW cost 15 more in each of two hours.
    assert "With the case dear (conventional), " in report.findings
    assert "Welfare is 300 € lower on every day" in report.findings
    (by_day,) = report.chart("case-zones", "dear against base (conventional)", "Day")
    assert by_day["layout"]["meta"]["rows"][0] == ITALY
    assert by_day["data"][0]["z"] == [[15, 15, 15, None], [0, 0, 0, None], [0, 0, 0, None]]


def test_the_league_says_who_pays(report):
    rows = {row[0]: row for row in report.table("League table")[1:3]}
    uplift, conventional = rows["uplift"], rows["conventional"]
    pays, paid = report.chart("league-payers")
    (trade_off,) = report.chart("trade-off")

    assert (uplift[2], conventional[2]) == ("28,600", "27,200")
    # Switched off, the block forgoes 80 MWh at 60 - 30.
    assert conventional[-8:-1] == ["0", "0", "0", "2,400", "0", "0.0", "1.0"]
    assert [bar["name"] for bar in paid["data"]][-1] == "Blocks and flexible orders"
    totals = [sum(sum(bar["x"]) for bar in panel["data"]) for panel in (pays, paid)]
    assert (
        totals == pytest.approx([max(point["x"][0] for point in trade_off["data"])] * 2, abs=1e-3)
        and totals[0] > 0
    )


def test_winners_and_losers_have_totals_and_days(report):
    rows = report.table("Winners and losers")
    (gains,) = report.chart("case-winners", "dear against base (conventional)", "Zones")

    assert gains["layout"]["meta"]["rows"] == [f"Buyers in {ITALY} (3 days)"]  # Sellers bid what they get.
    assert gains["data"][0]["x"] == [-900]
    assert rows[0][0].startswith("uplift against conventional (base), zones: ")


def test_histograms_count_every_pair_and_every_price(report):
    panels = report.chart("design-spread")

    assert [sum(panel["data"][0]["y"]) for panel in panels] == [3] * 7 + [3 * 3 * 2]
    assert panels[-1]["data"][0]["x"] == [-40, 0]


def test_the_papers_tables(report):
    losses = {row[0]: row[1:3] for row in report.table("Table 3")}

    assert losses["conventional, base"] == ["switched off", "100.00"]
    assert losses["uplift, base"] == ["accepted and compensated", "100.00"]
    assert [row[:3] for row in report.table("Table 2")] == [
        ["uplift, base", "yes", "yes"],
        ["uplift, dear", "yes", "yes"],
    ]
    assert [len(report.table(f"Table {number}")) for number in (1, 4, 5)] == [4, 4, 2]


def test_prices_rent_and_uplifts(report):
    (heat,) = report.chart("price-map", IMPORTER, "conventional, base")
    paid_in, paid_out = report.chart("payers")
    rent, share = report.chart("congestion", "conventional, base")
    (mean_day,) = report.chart("mean-day")

    assert heat["data"][0]["z"] == [[60, 60, 60, None]] * 2
    assert mean_day["data"][0]["y"][0] == pytest.approx((100 * 10 + 75 * 60 + 10 * 40) / 185, abs=1e-3)
    assert [(bar["name"], bar["x"]) for bar in rent["data"]] == [("Line capacity", [3 * 2 * 20 * 50])]
    assert share["data"][0]["x"] == [100]
    totals = [sum(sum(bar["x"]) for bar in panel["data"]) for panel in (paid_in, paid_out)]
    assert totals[0] == pytest.approx(totals[1], abs=0.01) and totals[0] > 0


def test_reference_errors_leave_out_what_if_cases(report):
    rows = report.table("Errors against reference prices")

    assert [row[0] for row in rows] == ["conventional, base", "uplift, base"]
    assert rows[0][1:3] + rows[0][4:] == ["6", "50.0 %", "1.50", "3.00"]


def test_failed_runs_and_synthetic_data_are_marked(report):
    failures = report.table("Failed runs")

    assert "4 of 16 runs failed" in report.marks
    assert "Synthetic data" in report.marks
    assert {(row[0], row[2]) for row in failures} == {("2025-02-02", "infeasible")}
    assert all(row[3] for row in failures)


def test_warnings_that_differ_in_their_numbers_count_as_one(copy):
    periods = pl.when(design="uplift").then(pl.lit("4, 6, 21")).otherwise(pl.lit("7"))
    change_runs(copy, warnings=pl.format("Odd flows in period(s) {}.", periods))

    assert Report(copy).table("Warnings") == [["16", "4", "2025-01-30", "Odd flows in period(s) 7."]]


def test_real_data_is_credited_and_not_marked_synthetic(copy):
    change_runs(copy, synthetic=False, source=pl.lit("GME; borders priced"))

    assert "ynthetic" not in Report(copy).head
    assert "Source: GME; borders priced." in Report(copy).head


def test_a_run_that_timed_out_shows_as_at_least(copy):
    late = (pl.col("session") == "2025-02-02") & (pl.col("design") == "uplift")
    changes = {"status": "error", "failure": "overtime", "seconds": 700.0}
    change_runs(copy, **{key: pl.when(late).then(pl.lit(new)).otherwise(key) for key, new in changes.items()})

    report = Report(copy)

    assert report.table("The slowest runs")[0][2] == "at least 700"
    assert (
        "12 of 16 runs finished within the exchanges' 10 minutes, and the time limit of 600 s cut 2"
        in report.findings
    )
    steps = [bar["x"] for bar in report.chart("steps")[0]["data"]]
    cleared = (
        open_sweep(copy)
        .table("timings")
        .filter(pl.col("session") < "2025-02-02", case="base", design="uplift")
    )
    assert sum(step[1] for step in steps) == pytest.approx(cleared["seconds"].sum() / 3, abs=1e-3)
    assert "at least 700 s" in report.findings


def test_the_largest_size_at_which_every_seed_finished(tmp_path):
    (tmp_path / "own.py").write_text(
        "from tests.results.report.markets import market\n"
        "def day(seed, scale):\n    return market(periods=int(scale))\n"
    )
    generate = {"preset": "own.py:day", "seeds": "1..2"}
    folder = swept(tmp_path, {}, vary=BOTH | {"generate.scale": [1, 4, 2]}, source={"generate": generate})
    missed = (
        (pl.col("design") == "uplift") & (pl.col("generate.scale") == 4) & (pl.col("session") == "seed-2")
    )
    change_runs(folder, within_limit=~missed)

    report = Report(folder)
    rows = report.table("The largest scale")

    assert [(row[0], row[1], row[2]) for row in rows] == [
        ("conventional", "at least 4", "29"),
        ("uplift", "2", "15"),
    ]
    assert rows[1][-1] == "4 (1 of 2)"
    assert "finished in time: at least 4 for conventional; 2 for uplift." in report.findings


def test_the_command_reports_what_an_unfinished_sweep_has_stored(copy):
    for key in open_sweep(copy).runs.filter(pl.col("session") != "2025-01-30")["key"]:
        Store(copy).run_path(key).unlink()
    manifest = json.loads((copy / "manifest.json").read_text()) | {"aggregated": None}
    (copy / "manifest.json").write_text(json.dumps(manifest))

    outcome = CliRunner().invoke(app, ["report", str(copy)])

    assert (outcome.exit_code, outcome.stdout.strip()) == (0, str(copy / "report.html"))
    assert "Unfinished: 4 of 16 runs done" in (copy / "report.html").read_text(encoding="utf-8")
    assert "1,200 € higher." in Report(copy).findings


def test_a_sweep_with_no_ended_run_or_no_good_one(copy):
    def empty(table):
        path = copy / f"{table}.parquet"
        pl.read_parquet(path.read_bytes()).clear().write_parquet(path)

    change_runs(copy, good=False)
    empty("comparison")
    empty("prices")
    assert "No run has a good result" in Report(copy).findings

    empty("runs")
    assert Report(copy).findings == "No run has ended yet."


def test_one_undated_run(tmp_path):
    report = Report(swept(tmp_path, {"007": market()}))

    assert "1 run of 1 session" in report.marks
    assert "side payments came to" in report.findings
    assert report.chart("price-map")[0]["layout"]["xaxis"]["type"] == "category"
    assert "Paired differences" not in report.main


def test_quarter_hours_and_a_clock_change_keep_every_period(tmp_path, monkeypatch):
    days = {"2025-09-30": (24, 60), "2025-10-26": (100, 15)}
    sessions = {date: market(date=date, periods=n, minutes=m) for date, (n, m) in days.items()}
    folder = swept(tmp_path, sessions, settings={"price_rule": "fixed"})

    cells = np.array(Report(folder).chart("price-map", IMPORTER)[0]["data"][0]["z"], dtype=float)
    assert cells.shape == (100, 2)
    assert cells[:5].T.tolist() == [[20, 20, 20, 20, 60], [20, 60, 60, 60, 60]]
    assert np.isnan(cells).sum(axis=0).tolist() == [4, 0]

    monkeypatch.setattr(prices, "_CELL_BUDGET", 300)
    report = Report(folder)
    assert report.chart("price-map", IMPORTER)[0]["data"][0]["z"][0] == [20, 50]
    assert "averaged by the hour" in report.main


def test_a_users_own_design_and_varied_settings(tmp_path):
    (tmp_path / "rule.py").write_text("def plain(session, pure):\n    return None, None\n")
    vary = {"design": ["uplift", "rule.py:plain"], "uplift_config": [4, 1], "gap": [1.0, 2.5]}

    report = Report(swept(tmp_path, {"day": market()}, vary=vary))

    assert "with the rule.py:plain design in place of uplift (uplift_config 4, gap 1)" in report.findings
    headings = [row[0] for row in report.table("Paired differences") if len(row) == 1]
    assert "uplift_config 1 against uplift_config 4 (uplift, gap 1): 1 pair compared, 0 failed" in headings
    assert not [heading for heading in headings if "gap 2.5" in heading]  # It changes nothing.
    assert ["uplift, uplift_config 1, gap 1", "no", "no"] in [row[:3] for row in report.table("Table 2")]
