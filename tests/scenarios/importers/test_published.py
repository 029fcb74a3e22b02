"""Days rebuilt from published results."""

import datetime as dt

import numpy as np
import polars as pl
import pytest
import xlsxwriter
from polars import col

import clearrun
from benchmarks.published import LOADS, RESPONSE, tables, write
from clearing.output.references import agreement
from scenarios.importers.parts.downloads import find_downloads
from scenarios.importers.parts.importer import Choices
from scenarios.importers.published import days
from scenarios.validation.backtest import backtest
from scenarios.whatif.response import with_response
from tests.paths import SHARED

DAY = dt.date(2026, 3, 2)
HOURS = pl.datetime_range(dt.datetime(2026, 3, 2), dt.datetime(2026, 3, 2, 23), "1h", eager=True)


def all_day(header, *rows):
    """The same rows in each hour."""
    frame = pl.DataFrame(list(rows), header.split(), orient="row", strict=False)
    return HOURS.dt.strftime("%Y-%m-%dT%H:%M+01:00").to_frame("time").join(frame, how="cross")


def market(**zones):
    return all_day("zone price net_position load", *((z, *v, v[0] and 10_000) for z, v in zones.items()))


def built(path):
    return days(find_downloads([path]), Choices())


def rebuilt(folder, **frames):
    return list(built(write(frames, folder)).values())[-1]().session


def cleared_as_published(session, published):
    result = clearrun.clear(session)
    rows = published.drop_nulls("price").with_columns(period=col("time").rank("dense").cast(pl.Int32))
    both = rows.join(result.prices, on=["zone", "period"])
    assert result.good and both.height == rows.height
    assert both["mcp"].to_numpy() == pytest.approx(both["price"].to_numpy(), abs=0.001)
    assert both["net_position_right"].to_numpy() == pytest.approx(both["net_position"].to_numpy(), abs=0.5)
    return result


def gain(session, base, change):
    return clearrun.clear(clearrun.what_if(session, change)).summary.welfare - base.summary.welfare


@pytest.mark.skipif(not (SHARED / "data/core_day").exists(), reason="needs the shared data")
def test_a_real_core_day_clears_to_its_published_result_which_is_no_validation():
    session = built(SHARED / "data/core_day")["2022-09-02"]().session

    result = cleared_as_published(session, pl.read_csv(SHARED / "data/core_day/market.csv"))

    assert session.explained > 0.98 and session.branches["ram_moved"].abs().max() <= 30
    assert result.summary.rebuilt and agreement(session, result).prices.count == 0


@pytest.mark.parametrize(("date", "minutes", "periods"), [("2026-03-29", 60, 23), ("2025-10-26", 15, 100)])
def test_clock_changes_and_quarter_hours_with_an_hourly_load(tmp_path, date, minutes, periods):
    frames = tables(dt.date.fromisoformat(date), 1, zones=3, branches=4, minutes=minutes)
    frames["market"] = frames["market"].with_columns(pl.when(col("time").str.ends_with("00Z")).then("load"))

    session = rebuilt(tmp_path, **frames)

    assert (session.periods, session.period_minutes) == (periods, minutes)
    cleared_as_published(session, frames["market"])


@pytest.mark.parametrize("flows", [False, True])
def test_atc_borders_are_full_toward_the_dearer_zone(tmp_path, flows):
    published = market(A=(50.0, 800), B=(50.0, 200), C=(80.0, -1000))
    borders = [
        ("A", "B", 900, 400),
        ("B", "A", 900, 0),
        ("A", "C", 400, 400),
        ("C", "B", 50, 0),
        ("B", "C", 610, 600),
    ]
    capacities = all_day("from_zone to_zone capacity flow", *borders)

    session = rebuilt(tmp_path, market=published, capacities=capacities if flows else capacities.drop("flow"))

    base = cleared_as_published(session, published)
    assert session.explained == 1 and session.branches.is_empty()
    assert gain(session, base, {"line": "A-C", "capacity_forward": 401}) == pytest.approx(24 * 30, rel=0.01)


def test_a_domain_with_a_cable_a_position_limit_and_a_zone_outside(tmp_path):
    """The branch is worth 100 EUR/MWh, FR's export limit 15, and the full cable 10."""
    published = market(
        BE=(70.0, -900),
        DE_LU=(50.0, 300),
        FR=(45.0, 1000),
        ES=(90.0, -400),
        ALBE=(None, 1000),
        ALDE=(None, -1000),
    )
    branches = all_day(
        "id ram ptdf_BE ptdf_DE_LU ptdf_FR ptdf_ALBE ptdf_ALDE", ("x", 30, -0.1, 0.1, 0.0, -0.05, 0.05)
    )

    session = rebuilt(
        tmp_path,
        market=published,
        branches=branches,
        capacities=all_day("from_zone to_zone capacity", ("FR", "ES", 400)),
        position_limits=all_day("zone max_export", ("FR", 1000)),
    )

    result = cleared_as_published(session, published)
    worth = dict(result.constraints.filter(period=1).select("id", "shadow_price").rows())
    assert {key: worth[key] for key in ("x", "FR", "ALEGrO")} == pytest.approx(
        {"x": 100, "FR": 15, "ALEGrO": 10}, abs=0.01
    )
    assert result.flows.filter(id="ALEGrO")["flow"].to_numpy() == pytest.approx(-1000, abs=0.01)
    assert session.branches.select("id", "ram", "ram_moved").unique().rows() == [
        ("x", pytest.approx(20), -10)
    ]


@pytest.mark.parametrize(("given", "worth"), [("alpha allocations", 80), ("alpha", 100), ("", 100)])
def test_a_mw_on_a_branch_is_worth_its_published_shadow_price(tmp_path, given, worth):
    """A fifth of the exchanges is on allocations, so a MW of margin lets 0.8 MW through."""
    published = market(A=(40.0, 960), B=(60.0, -640), C=(50.0, -320))
    extras = {
        "alpha": all_day("alpha", (0.8,)),
        "allocations": all_day("from_zone to_zone capacity", ("A", "B", 800)),
    }
    branches = all_day(
        "id ram shadow_price ptdf_A ptdf_B ptdf_C",
        ("x", 100, 80, 0.1, 0.0, 0.0),
        ("y", 60, 80, 0.0, -0.1, 0.0),
    )

    session = rebuilt(
        tmp_path, market=published, branches=branches, **{key: extras[key] for key in given.split()}
    )

    base = cleared_as_published(session, published)
    assert gain(session, base, {"branch": "x", "plus": 0.1}) == pytest.approx(2.4 * worth, rel=0.01)


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    """No branches, and a flow from the dear zone to the cheap one. The default responses are 80 and 100."""
    return rebuilt(tmp_path_factory.mktemp("alone"), market=market(A=(50.0, 400), B=(40.0, -400)))


@pytest.mark.parametrize(
    ("change", "prices"),
    [
        ({"plant": "B", "mw": 500, "price": 0}, [50, 35]),
        ({"scale": {"zone": "B", "side": "buy"}, "by": 1.05}, [50, 45]),
        ({"shift_price": {"side": "sell"}, "by": 20}, [70, 60]),
        ({"decouple": "A"}, [45, 44]),
        ({"scale": {"side": "buy"}, "by": 100}, [4000, 4000]),
    ],
)
def test_a_case_moves_each_zone_along_its_line(alone, change, prices):
    result = clearrun.clear(clearrun.what_if(alone, change))

    assert result.good and result.prices.filter(period=7)["mcp"].to_list() == pytest.approx(prices, abs=0.001)


@pytest.mark.parametrize("factor", [0.01, 2])
def test_another_response_keeps_the_published_point(alone, factor):
    case = clearrun.what_if(with_response(alone, factor), {"plant": "B", "mw": 10, "price": 0})

    prices = clearrun.clear(case).prices.filter(period=1)["mcp"].to_list()

    assert prices == pytest.approx([50, 40 - 0.1 / factor], abs=0.001)


def test_a_branch_cannot_be_named_where_none_was_given(alone):
    with pytest.raises(clearrun.InputError, match="rebuilt without branches"):
        clearrun.what_if(alone, {"branch": "*", "plus": 100})


def test_slopes_come_from_the_days_before_and_their_changes_come_true(tmp_path):
    history = tables(DAY, 16, zones=3, branches=2, fuel=0)["market"]
    later = col("time") >= "2026-03-15T23:00Z"
    spoilt = history.with_columns(price=pl.when(later).then(3 * col("price")).otherwise("price"))

    builders = built(write({"market": spoilt}, tmp_path / "spoilt"))
    errors = backtest(find_downloads([write({"market": history}, tmp_path / "true")]), print).errors()

    assert set(builders["2026-03-15"]().session.slopes["origin"]) == {"default"}
    slopes = builders["2026-03-16"]().session.slopes
    assert slopes["response"].to_list() == pytest.approx(
        [RESPONSE * LOADS[z] for z in slopes["zone"]], rel=0.001
    )
    overall = errors.row(-1, named=True)
    assert overall["days"] == 1 and overall["error"] < overall["no_change_error"] / 3


def test_a_workbook_gives_the_same_day_as_a_folder(tmp_path):
    frames = tables(DAY, 1, zones=3, branches=2)
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        for name, frame in frames.items():
            frame.write_excel(book, name.title())

    ours, theirs = built(tmp_path / "book.xlsx")[str(DAY)]().session, rebuilt(tmp_path / "folder", **frames)

    assert ours.orders.equals(theirs.orders) and np.allclose(ours.branches["ram"], theirs.branches["ram"])


def test_a_day_with_a_hole_is_refused_and_the_next_is_not(tmp_path):
    frame = tables(DAY, 2, zones=3, branches=2)["market"]

    first, second = built(write({"market": frame.filter(pl.int_range(pl.len()) != 4)}, tmp_path)).values()

    with pytest.raises(clearrun.InputError, match="the price of FR is missing for period 2"):
        first()
    assert second().session.date == DAY + dt.timedelta(1)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2026-03-02T00:07Z,A,1,1", "row 2, column time: .* not the start of an hour"),
        ("2026-03-02T00:00Z,A,dear,1", "row 2, column price"),
        ("2026-03-02T00:00Z,A,1,1\n2026-03-02T01:00+01:00,A,2,1", "row 3, .* duplicate of row 2"),
        ("2026-03-02T00:00Z,A,1,", "no file gives a zone's net_position"),
    ],
)
def test_bad_tables_are_refused(tmp_path, rows, message):
    (tmp_path / "results.csv").write_text(f"time,zone,price,net_position\n{rows}\n")

    with pytest.raises(clearrun.InputError, match=message):
        built(tmp_path / "results.csv")
