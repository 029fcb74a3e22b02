"""The figures in a sweep's tables."""

import datetime as dt

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from clearing.market.build import make_session
from clearing.market.write import write_session
from cluster.sweep.drive import sweep
from results.day.files import read_csv
from results.sweep import aggregate
from results.sweep.comparison import Baselines
from results.sweep.folder import open_sweep
from results.sweep.schemas import SCHEMAS, label_schema
from results.sweep.store import Store
from scenarios.generators import generate
from tests.cluster import days

COLD = {"cold": [{"scale": {"side": "buy", "zone": "B"}, "by": 2}]}


def sweep_of(tmp_path, settings=None, **sessions):
    for name, session in sessions.items():
        write_session(session, tmp_path / "books" / name)
    scenario = {"sessions": {"folders": str(tmp_path / "books")}, "settings": settings or {}}
    return sweep(scenario, out=tmp_path / "out", workers=0)


def test_every_table_has_its_labels_and_columns(study):
    study.write("1..2", vary={"design": ["uplift", "conventional"], "gap": [1, 0.5]}, cases=COLD)

    swept = study.sweep(keep_orders=True)

    labels = label_schema(swept.manifest.varied)
    assert list(labels) == ["session", "case", "design", "settings.gap", "run"]
    for name, schema in SCHEMAS.items():
        assert pl.read_parquet(study.out / f"{name}.parquet").schema == pl.Schema(labels | schema)
    runs = swept.runs
    assert runs["run"].n_unique() == 16
    assert runs["within_limit"].all()
    assert runs["synthetic"].all()
    assert (runs["wall_seconds"] >= runs["seconds"] + runs["load_seconds"]).all()
    assert (runs["cpu_seconds"] > 0).all()
    assert (runs["peak_mb"] > 0).all()
    assert swept.table("prices").height == 16 * 4


def test_who_pays_and_who_is_paid(tmp_path):
    """With the block, A's price is wind's 10, so the block loses 20 on each of its 160 MWh."""
    swept = sweep_of(tmp_path, {"price_rule": "fixed", "uplift_config": 2}, day=days.session(1))

    # Wind and gas are at the margin and have nothing to give, so the town's 262 MWh bear it all.
    xi = 3200 / 262
    people = swept.table("participants").rows_by_key("participant", named=True, unique=True)
    assert people["coal"]["uplift"] == pytest.approx(-3200)
    assert people["coal"]["payment"] == pytest.approx(-160 * 30)
    assert people["coal"]["surplus"] == pytest.approx(0, abs=1e-4)
    assert people["town"]["energy"] == pytest.approx(262)
    assert people["town"]["payment"] == pytest.approx(200 * 10 + 62 * 70 + 3200)
    assert people["town"]["surplus"] == pytest.approx(200 * 51 + 62 * 20 - 3200)
    uplifts = swept.table("uplifts").rows_by_key(["zone", "period", "kind"], named=True, unique=True)
    assert uplifts["A", 1, "block"]["compensated"] == pytest.approx(1600)
    assert uplifts["B", 2, "step"]["contributed"] == pytest.approx(31 * xi)
    assert uplifts["B", 2, "step"]["buyers_contributed"] == pytest.approx(31 * xi)
    assert uplifts["B", 2, "step"]["max_uplift"] == pytest.approx(xi)


def test_the_tables_add_up_to_the_summary_with_every_kind_of_order(tmp_path):
    day = generate("artificial", seed=3, scale=0.1)
    everyone = {
        name: getattr(day, name).with_columns(participant=pl.col("side"))
        for name in ("orders", "blocks", "flexible")
    }
    swept = sweep_of(tmp_path, day=day.replace(**everyone))

    run, uplifts, people = swept.runs.row(0, named=True), swept.table("uplifts"), swept.table("participants")
    assert run["side_payments"] > 0
    assert set(uplifts["kind"]) >= {"step", "interpolated", "pun", "unit", "block"}
    assert uplifts["compensated"].sum() == pytest.approx(run["side_payments"])
    pool = uplifts.filter(pl.col("kind") != "tso")  # A line contributes through prices, not to the pool.
    assert pool["contributed"].sum() == pytest.approx(run["side_payments"])
    assert uplifts["max_uplift"].max() == pytest.approx(run["max_uplift"])
    assert uplifts.filter(kind="tso")["contributed"].sum() == pytest.approx(run["tso_contribution"], abs=1e-6)
    assert people["payment"].to_list() == pytest.approx([run["payments"], -run["revenue"]])
    assert people["sold"].sum() == pytest.approx(run["volume"])
    surpluses = [run[f"{side}_surplus"] + run[f"{side}_surplus_change"] for side in ("buyer", "seller")]
    assert people["surplus"].to_list() == pytest.approx(surpluses)


def test_reference_errors_and_the_long_days_utc_times(tmp_path):
    orders = [
        {"id": f"{side}{period}", "zone": "A", "period": period, "side": side, "quantity": mw, "price": price}
        for period in range(1, 26)
        for side, mw, price in (("buy", 10, 90), ("sell", 20, 40))
    ]
    reference = [{"zone": "A", "period": n, "price": price} for n, price in ((1, 40), (2, 40.01), (25, 43))]
    day = make_session(orders=orders, reference_prices=reference, date="2017-10-29")

    swept = sweep_of(tmp_path, {"price_ranges": True}, day=day)

    run, prices = swept.runs.row(0, named=True), swept.table("prices")
    assert (run["reference_prices"], run["reference_matched"], run["reference_in_range"]) == (3, 2, 2)
    assert (run["reference_mean_error"], run["reference_max_error"]) == pytest.approx((3.01 / 3, 3))
    assert run["date"] == dt.date(2017, 10, 29)
    assert prices["start"].n_unique() == 25
    assert prices["start"][0] == dt.datetime(2017, 10, 28, 22, tzinfo=dt.UTC)
    assert prices["reference_price"].count() == 3


def test_bad_and_infeasible_days_fail_alone_and_names_stay_text(tmp_path):
    stuck = days.session(1).replace(exchanges=[{"zone": "A", "period": 1, "export": 1e5}])
    (tmp_path / "books" / "bad").mkdir(parents=True)
    (tmp_path / "books" / "bad" / "orders.csv").write_text(
        "id,zone,period,side,quantity,price\n1,A,1,buy,x,5\n"
    )

    swept = sweep_of(tmp_path, **{"=1+1": days.session(1), "stuck": stuck})

    assert swept.runs["status"].to_list() == ["optimal", "error", "infeasible"]
    assert f"{tmp_path}/books/bad/orders.csv, row 2, column quantity" in swept.runs["error"][1]
    assert swept.runs["error"][2]
    assert swept.table("prices")["session"].unique().to_list() == ["=1+1"]
    assert "\n=1+1" not in (tmp_path / "out" / "runs.csv").read_text()
    assert read_csv(tmp_path / "out" / "runs.csv")["session"].to_list() == ["=1+1", "bad", "stuck"]


def test_designs_and_cases_are_compared_with_their_baselines(study):
    study.write("1..2", vary={"design": ["conventional", "uplift"]}, cases=COLD)
    study.set("break-2")

    pairs = study.sweep().table("comparison")

    assert pairs.select("case", "design", "compared", "baseline").rows() == 2 * [
        ("base", "uplift", "design", "conventional"),
        ("cold", "conventional", "case", "base"),
        ("cold", "uplift", "case", "base"),
        ("cold", "uplift", "design", "conventional"),
    ]
    assert pairs["both_good"].to_list() == [True] * 4 + [False] * 4
    assert pairs["welfare_difference"][4:].is_null().all()
    design, case = pairs.row(0, named=True), pairs.row(1, named=True)
    # Each period the block's 80 MWh at 30 take the place of 60 at 55 and 20 at 10.
    assert design["welfare_difference"] == pytest.approx(2 * (60 * 55 + 20 * 10 - 80 * 30))
    assert (design["pab"], design["pab_baseline"], design["prb_difference"]) == (1, 0, -1)
    # B buys 31 MW more at 90, from gas at 70.
    assert (case["welfare_difference"], case["added_demand_surplus"]) == pytest.approx((0, 2 * 31 * 20))
    assert case["volume_difference"] == pytest.approx(62)
    assert case["max_abs_price_difference"] == pytest.approx(0, abs=1e-6)
    assert design["mean_price_difference"] < -10


def pairs_of(varied, *values):
    runs = [
        {"run": str(n), "case": "base", "varied": dict(zip(varied, v, strict=True))}
        for n, v in enumerate(values)
    ]
    baselines = Baselines(runs, varied)
    return [
        (int(run["run"]), what["compared"], int(base["run"]))
        for run in runs
        for what, base in baselines.of(run)
    ]


def test_a_setting_that_a_design_ignores_does_not_hide_its_pairs():
    runs = ("uplift", 4), ("uplift", 1), ("conventional", None)

    first = pairs_of({"design": ["uplift", "conventional"], "uplift_config": [4, 1]}, *runs)
    second = pairs_of({"design": ["conventional", "uplift"], "uplift_config": [4, 1]}, *runs)

    assert first == [(1, "uplift_config", 0), (2, "design", 0)]
    assert second == [(0, "design", 2), (1, "design", 2), (1, "uplift_config", 0)]


def test_none_can_be_a_varied_value():
    assert pairs_of({"gap": [5, None]}, (5,), (None,)) == [(1, "gap", 0)]
    assert pairs_of({"gap": [None, 5]}, (None,), (5,)) == [(1, "gap", 0)]


def test_the_size_of_a_batch_changes_no_table(study, monkeypatch):
    study.write("1..3", cases=COLD)
    swept = study.sweep()
    whole, text = {name: swept.table(name) for name in SCHEMAS}, (study.out / "runs.csv").read_text()

    monkeypatch.setattr(aggregate, "_BATCH_RUNS", 2)
    aggregate.aggregate(Store(study.out))
    again = open_sweep(study.out)

    assert (study.out / "runs.csv").read_text() == text
    for name, table in whole.items():
        assert_frame_equal(again.table(name), table, check_exact=True)
