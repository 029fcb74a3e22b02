"""Each shipped study runs, on one tiny day, and its table answers its question."""

import datetime as dt
import shutil

import polars as pl
import pytest
import yaml

import clearrun
from scenarios.shipped import shipped_scenario
from tests.paths import ROOT
from tests.scenarios.importers.samples import GME, run_import

pytestmark = pytest.mark.usefixtures("no_report")


@pytest.fixture
def study(tmp_path):
    def run(name, *, cases=None, vary=None, **generate):
        scenario = yaml.safe_load(shipped_scenario(name).read_text())
        scenario["sessions"]["generate"] |= generate
        for case, keys in (cases or {}).items():
            scenario["cases"][case] |= keys
        scenario["vary"] = scenario.get("vary", {}) | (vary or {})
        sweep = clearrun.sweep(scenario, out=tmp_path, workers=0, limit=1)
        assert sweep.runs["good"].all()
        return sweep

    return run


def simple_2026(seed, date, **_):
    """Every fourth hour of the preset's day, without the yes-or-no decisions that take most of the time."""
    day = clearrun.generate("europe-2026", seed=seed, date=date, scale=0.01, period_minutes=60)
    tables = {
        "orders": day.orders.filter(pl.col("unit").is_null(), span=1),
        "lines": day.lines.with_columns(loss=0.0, lta_forward=0.0, lta_backward=0.0),
        "branches": day.branches,
    }
    hour = pl.col("period")
    few = {name: rows.filter(hour % 4 == 2).with_columns(hour // 4 + 1) for name, rows in tables.items()}
    return day.replace(**few, periods=6, period_minutes=240, blocks=None, units=None, storage=None)


TINY_2026 = {"preset": simple_2026, "dates": dt.date(2026, 7, 15)}


def test_solar_lowers_prices_and_a_battery_sells_dearer_than_baseload(study):
    one_size = {"mw": [10_000]}
    sweep = study("solar-and-storage", cases={"solar": one_size, "battery": one_size}, **TINY_2026)
    assert sweep.table("response").filter(zone="DE", curve="solar")["mean_price_change"].item() < -0.1
    rates = dict(
        sweep.table("asset_totals").filter(pl.col("mw") == 10_000).select("asset", "capture_rate").rows()
    )
    assert rates["solar-DE"] < 1 < rates["store-DE"]


def test_more_capacity_adds_welfare_and_at_most_its_first_mws_value(study):
    sweep = study("one-more-mw", **TINY_2026)
    gains = dict(sweep.table("comparison").select("case", "welfare_difference").rows())
    limits = sweep.table("constraint_totals").filter(case="base", id="FR-ES")
    assert 0 < gains["biscay-cable"] < 2000 * limits["value"].sum()
    assert gains["seventy-percent"] > 0


def test_dearer_gas_costs_buyers_and_pays_nuclear_plants(study):
    changes = study("winners", **TINY_2026).table("owner_changes").filter(by="technology", group="summer")
    change = dict(changes.select("name", "change").rows())
    assert change["load"] < 0 < change["nuclear"]


def test_a_tight_split_of_germany_parts_its_prices_and_saves_the_markup(study):
    sweep = study("zone-split", cases={"split": {"capacity": [1000]}}, **TINY_2026)
    moves = dict(sweep.table("zone_changes").select("zone", "change").rows())
    assert moves["DE-N"] < 0 < moves["DE-S"]
    split = sweep.runs.row(-1, named=True)
    assert split["redispatch_cost"] > -sweep.table("comparison")["welfare_difference"].item() > 0


def test_each_decoupling_costs_welfare(study):
    assert study("decoupling", **TINY_2026).table("comparison")["welfare_difference"].max() < 0


def test_the_cold_spell_is_worst_with_plants_out_too(study):
    sweep = study("cold-spell", cases={"cold": {"by": [1.25]}}, scale=0.02, block_scale=0)
    base, cold, plants_out, both = sweep.runs["unserved"]
    assert base == 0 < both > max(cold, plants_out)


def test_blocks_near_the_price_are_paradoxical_more_often(study):
    vary = {"generate.near_price": [0, 1], "design": ["uplift"]}
    far, near = study("near-price", vary=vary, order_scale=0.02, block_scale=0.2).runs["pab"]
    assert near >= far + 2


def example(name, folder):
    return clearrun.sweep(shutil.copy(ROOT / "docs/examples" / name, folder), out=folder / "out", workers=0)


def test_an_outage_moves_prices_most_on_fixed_borders_and_least_on_priced_ones(tmp_path):
    tables = GME | {
        "simple-bid-curves": "delivery_day,period,zone,side,price_eur_per_mwh,quantity_mwh\n"
        + "".join(f"2025-04-01,1,NORD,supply,{price},100\n" for price in range(1, 90))
        + "2025-04-01,1,SUD,demand,4000,80\n2025-04-01,1,NORD,demand,4000,5000\n",
        "transfer-capacities": GME["transfer-capacities"].replace("-15,25", "-2000,2000"),
        "published-prices": GME["published-prices"].replace("SVIZ,40", "SVIZ,51").replace("50.5", "51"),
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
    for borders in ("curve", "fixed", "priced"):
        files = tmp_path.glob("*.csv")
        assert (
            run_import("gme", *files, "--out", tmp_path / "italy" / borders, "--borders", borders).exit_code
            == 0
        )
    sweep = example("outage.yaml", tmp_path)
    rise = dict(
        sweep.table("comparison").filter(compared="case").select("version", "buyer_price_difference").rows()
    )
    assert rise["fixed"] > rise["curve"] > rise["priced"] == pytest.approx(0, abs=0.01)
    warned = sweep.runs.filter(pl.col("warnings").str.contains("What-if"))
    assert warned.select("case", "version").rows() == [("outage", "fixed"), ("outage", "priced")]


def test_gas_is_dearer_on_the_days_of_a_mixed_folder_that_have_any(tmp_path):
    for name, technology in (("iberia", "natural gas"), ("norway", "hydro")):
        sale = {"id": "plant", "side": "sell", "quantity": 20, "price": 50, "technology": technology}
        load = {"id": "load", "side": "buy", "quantity": 10, "price": 500}
        day = clearrun.make_session(orders=[{"zone": "A", "period": 1, **row} for row in (sale, load)])
        clearrun.write_session(day, tmp_path / "days" / name)
    runs = example("dear-gas.yaml", tmp_path).runs.filter(case="dear-gas=30")
    assert runs.select("session", "buyer_price").rows() == [("iberia", 80), ("norway", 50)]
