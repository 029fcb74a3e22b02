import datetime as dt
import hashlib
import os
import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from scipy.optimize import linprog

from clearing.errors import InputError
from clearing.market.tables import TABLES
from clearing.screening import verify
from clearing.settings import Settings
from scenarios.generators import generate
from scenarios.generators.day import Day
from scenarios.generators.europe_2017.year import year_2017
from scenarios.generators.parts.curves import Curve, cut_into_orders
from scenarios.generators.parts.seasons import MONTH, by_day
from scenarios.generators.parts.weather import weather
from scenarios.generators.presets import PRESETS
from scenarios.spec.plan import plan
from scenarios.spec.scenario import load_scenario
from tests.paths import ROOT, SHARED

CWE = {"DE", "FR", "BE", "NL"}
ITALY = {"NORD", "CNOR", "CSUD", "SUD", "SICI", "SARD"}


def text_of(session):
    return "".join(getattr(session, name).write_csv() for name in TABLES)


def offered(session, side):
    return session.orders.filter(side=side)["quantity"].sum() * session.hours


def test_artificial_has_the_papers_size_and_every_type_of_order():
    day = generate("artificial")
    sizes = day.sizes()
    assert (sizes["zones"], sizes["lines"], sizes["units"]) == (51, 66, 22)
    assert sizes["orders"] + sizes["blocks"] == 117_492
    assert day.synthetic
    assert set(day.orders.filter("pun")["zone"]) == ITALY
    assert set(day.orders.drop_nulls("unit")["zone"]) == {"ES", "PT"}
    assert set(day.orders.drop_nulls("price_end")["zone"]) >= CWE
    assert set(day.blocks["side"]) == {"sell"}
    assert not set(day.blocks["zone"]) & {*ITALY, "ES", "PT"}
    for kind in (
        pl.col("parent").is_not_null(),
        pl.col("exclusive_group").is_not_null(),
        pl.col("min_ratio") < 1,
    ):
        assert day.blocks.filter(kind)["id"].n_unique() > 100
    for condition in (pl.col("fixed_term") > 0, pl.col("ramp_up").is_not_null(), pl.col("scheduled_stop")):
        assert 0 < day.units.filter(condition).height < 22
    assert day.flexible.height == 30
    assert day.line_sets["id"].n_unique() == 2
    assert set(day.zones.drop_nulls("ramp_up")["zone"]) == CWE
    assert day.lines.filter(pl.col("loss") > 0)["id"].n_unique() == 4


def test_a_day_of_2017_is_full_size():
    day = generate("europe-2017", date="2017-06-21")
    assert day.sizes() == {
        "zones": 30,
        "lines": 35,
        "periods": 24,
        "orders": 100_000,
        "blocks": 1000,
        "flexible": 0,
        "units": 0,
        "stores": 0,
    }
    assert set(day.blocks["zone"]) == CWE
    assert set(day.orders.filter("pun")["zone"]) == ITALY
    assert not set(day.orders.drop_nulls("price_end")["zone"]) & {*ITALY, "ES", "PT"}
    assert day.orders.filter(pl.col("zone").is_in([*ITALY, "ES", "PT"]))["price"].min() == 0
    assert day.reference_prices.is_empty()


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("scale", [0.01, 1])
def test_no_preset_breaks_a_screening_rule(preset, scale):
    assert verify(generate(preset, scale=scale, order_scale=0.1), Settings()).screened.is_empty()


@pytest.mark.parametrize("preset", ["europe-2017", "europe-2026", "artificial"])
def test_every_branch_has_a_rating_above_its_margin(preset):
    branches = generate(preset, scale=0.02, period_minutes=60).branches
    assert branches["fmax"].null_count() == 0
    share = branches["ram"] / branches["fmax"]
    assert share.is_between(0, 1, closed="right").all()
    assert 0.3 < (share < 0.7).mean() < 0.9  # so that `min_share: 0.7` widens some, and not all


@pytest.mark.parametrize("preset", ["europe-2017", "artificial"])
@pytest.mark.parametrize(
    ("date", "minutes", "periods"),
    [
        ("2017-01-01", 60, 24),
        ("2017-03-26", 60, 23),
        ("2017-10-29", 60, 25),
        ("2017-03-26", 15, 92),
        ("2017-12-31", 30, 48),
    ],
)
def test_any_date_has_orders_in_each_of_its_periods(preset, date, minutes, periods):
    day = generate(preset, date=date, period_minutes=minutes, scale=0.05)
    assert day.periods == day.orders["period"].n_unique() == day.blocks["period"].max() == periods


def test_the_wall_clock_skips_or_repeats_two_in_the_morning():
    assert Day(1, dt.date(2017, 3, 26), 60).clock()[:4].tolist() == [0.5, 1.5, 3.5, 4.5]
    assert Day(1, dt.date(2017, 10, 29), 60).clock()[:5].tolist() == [0.5, 1.5, 2.5, 2.5, 3.5]


def test_a_session_is_the_same_in_another_process_whatever_came_before():
    script = (
        "import hashlib; from tests.scenarios.generators.test_generators import generate, text_of\n"
        "for preset in ('europe-2017', 'artificial'):\n"
        "    print(hashlib.sha256(text_of(generate(preset, 5, scale=0.05)).encode()).hexdigest())"
    )
    environment = {**os.environ, "PYTHONHASHSEED": "7", "POLARS_MAX_THREADS": "1"}
    there = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, env=environment, text=True)
    for preset, digest in zip(("europe-2017", "artificial"), there.split(), strict=True):
        other, same = (hashlib.sha256(text_of(generate(preset, s, scale=0.05)).encode()) for s in (4, 5))
        assert same.hexdigest() == digest != other.hexdigest()


def test_orders_blocks_and_zones_scale_separately():
    def sizes(**scales):
        found = generate("artificial", scale=0.1, **scales).sizes()
        return found["orders"], found["blocks"], found["zones"]

    assert sizes() == (11_449, 300, 51)
    assert sizes(order_scale=2) == (22_898, 300, 51)
    assert sizes(block_scale=0) == (11_449, 0, 51)
    assert sizes(zone_scale=0.01) == (11_449, 300, 1)
    assert sizes(zone_scale=2.5) == (11_449, 300, 128)


@pytest.mark.parametrize("preset", ["europe-2017", "artificial"])
def test_cutting_the_market_finer_leaves_its_volume(preset):
    coarse, fine = (generate(preset, scale=0.1, order_scale=factor) for factor in (0.1, 3))
    for side in ("buy", "sell"):
        assert offered(coarse, side) == pytest.approx(offered(fine, side), rel=1e-5)
    assert coarse.blocks.equals(fine.blocks)


def test_orders_trace_their_curve():
    knots = {"volume": np.array([[0, 100, 100, 400.0]]), "price": np.array([[0, 10, 30, 60.0]])}
    curve = Curve(
        zone="A", side="sell", detail=np.array([0, 0.5, 0.501, 1]), weight=1, interpolated_share=0.5, **knots
    )
    orders = cut_into_orders(np.random.default_rng(0), [curve], 2000)
    for price, mw in ((5, 50), (20, 100), (45, 250), (61, 400)):
        assert orders.filter(pl.col("price") < price)["quantity"].sum() == pytest.approx(mw, abs=1)


def test_families_and_groups_have_the_size_asked_for():
    blocks = generate("stress-families", order_scale=0.01).blocks.unique("id", maintain_order=True)
    depth = {None: 0}
    for block, parent in blocks.select("id", "parent").rows():
        depth[block] = depth[parent] + 1
    assert max(depth.values()) == 50
    assert blocks["exclusive_group"].drop_nulls().value_counts()["count"].max() == 24


@pytest.mark.parametrize(
    ("preset", "parameters", "message"),
    [
        ("europe2017", {}, "Did you mean europe-2017"),
        ("europe-2017", {"date": "2018-01-01"}, "a date in 2017"),
        ("europe-2017", {"date": "2017-02-30"}, "YYYY-MM-DD"),
        ("artificial", {"date": "0001-01-01"}, "not a date"),
        ("artificial", {"seed": -1}, "0 or more"),
        ("artificial", {"scale": 0.001}, "0.01"),
        ("artificial", {"scale": float("nan")}, "finite"),
        ("artificial", {"blocs": 5}, "Did you mean blocks"),
        ("artificial", {"scale": 100, "order_scale": 100}, "Lower the scales"),
        ("artificial", {"topology": "europe-52"}, "europe-51, europe-30"),
    ],
)
def test_a_bad_parameter_is_refused(preset, parameters, message):
    with pytest.raises(InputError, match=message):
        generate(preset, **parameters)


ZONES = "zone,typical_load_mw,pun\nNO,1000,\nNA,2000,yes\n007,0,\n"
LINES = (
    "id,from_zone,to_zone,capacity_forward,capacity_backward,flow_based\na,NO,007,90,80,\nb,007,NA,70,60,x\n"
)


def topology(folder, **files):
    for name, text in ({"zones": ZONES, "lines": LINES} | files).items():
        (folder / f"{name}.csv").write_text(text)
    return str(folder)


def test_a_users_topology_is_filled_and_travels_with_the_run(tmp_path):
    keys = {"preset": "artificial", "scale": 0.05, "topology": topology(tmp_path)}
    (run,) = plan(load_scenario({"sessions": {"generate": keys}}))
    packed, before = run.pack(), run.fingerprint()
    topology(tmp_path, zones=ZONES.replace("1000", "5000"))
    assert run.fingerprint() != before
    with packed.open() as (day, _):
        assert day.zones["zone"].to_list() == ["NO", "NA", "007"]
        assert set(day.orders.filter("pun")["zone"]) == {"NA"}
        assert day.zones["ramp_up"].count() == day.lines["ramp_up"].count() == 0
        assert day.lines.filter(id="a", period=1).select("capacity_forward", "capacity_backward").row(0) == (
            90,
            80,
        )
        assert day.orders.filter(zone="NO", side="buy")["quantity"].sum() / 24 == pytest.approx(1000, rel=0.1)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"zones": ZONES.replace("pun", "interpolted")}, "Did you mean interpolated"),
        ({"zones": ZONES.replace("1000", "")}, "row 2, column typical_load_mw"),
        ({"zones": ZONES + "Total,3000,\n"}, "a row of totals"),
        ({"zones": ZONES + "NO,5,\n"}, "row 5, column zone"),
        ({"lines": LINES.replace("a,NO", "a,SE")}, "row 2, column from_zone"),
        ({"lines": LINES.replace("70", "")}, "flow-based line 'b' has no capacity"),
        ({"line_set": "id,line\n"}, "Did you mean line_sets.csv"),
    ],
)
def test_a_fault_in_a_topology_is_named(files, message, tmp_path):
    with pytest.raises(InputError, match=message):
        generate("artificial", topology=topology(tmp_path, **files))


def test_the_weather_keeps_each_months_real_means():
    year = year_2017()
    for month in (1, 6, 11):
        sky = weather(year.climate, 3, np.flatnonzero(month == MONTH))
        assert sky.wind.mean(axis=(0, 2)) == pytest.approx(year.climate.wind[:, month])
        assert sky.solar.mean(axis=(0, 2)) == pytest.approx(year.climate.solar[:, month])
        assert by_day(year.load)[:, month == MONTH].mean(axis=1) == pytest.approx(year.load[:, month])
        assert not sky.solar[:, :, [0, 1, 2, 3, 23]].any()


def test_wind_moves_together_across_neighbours_and_days():
    months = [
        weather(year_2017().climate, 1, np.flatnonzero(month == MONTH)).wind.mean(axis=2)
        for month in range(12)
    ]
    days = np.vstack([wind / np.maximum(wind.mean(axis=0), 1e-9) for wind in months])
    wind = dict(zip(year_2017().zones["zone"], days.T, strict=True))
    # In 2017 these were 0.68, 0.04 and 0.57, and the deviation 0.62.
    assert np.corrcoef(wind["DE"], wind["BE"])[0, 1] == pytest.approx(0.68, abs=0.15)
    assert np.corrcoef(wind["DE"], wind["SUD"])[0, 1] == pytest.approx(0.04, abs=0.2)
    assert np.corrcoef(wind["DE"][1:], wind["DE"][:-1])[0, 1] == pytest.approx(0.57, abs=0.15)
    assert wind["DE"].std() == pytest.approx(0.62, abs=0.12)


def reach(ptdf, ram):
    """The largest export and import of each of four zones."""
    directions = np.vstack([np.eye(4), -np.eye(4)])
    return [-linprog(-way, ptdf, ram, np.ones((1, 4)), [0], bounds=(None, None)).fun for way in directions]


@pytest.mark.skipif(not (SHARED / "data/cwe2016").exists(), reason="needs the real domains")
def test_generated_domains_allow_about_as_much_trade_as_real_ones():
    zones = sorted(CWE)
    real = pl.read_csv(SHARED / "data/cwe2016/ptdf_example.csv", separator=";").partition_by("Date", "Period")
    theirs = np.median([reach(hour.select(zones).to_numpy(), hour["RAM"]) for hour in real[::23]], axis=0)
    hours = [generate("europe-2017", n * 17, scale=0.01).branches.filter(period=n) for n in range(1, 22)]
    ours = np.median(
        [reach(hour.select(f"ptdf_{z}" for z in zones).to_numpy(), hour["ram"]) for hour in hours], axis=0
    )
    assert ours.mean() == pytest.approx(theirs.mean(), rel=0.15)
    assert np.all((ours > theirs / 1.7) & (ours < theirs * 1.7))
