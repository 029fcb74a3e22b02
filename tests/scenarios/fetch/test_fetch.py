"""`clearrun fetch`, against a mock of each publisher."""

import datetime as dt
import gzip
import io
import logging
import zipfile

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from scenarios.fetch import sources
from scenarios.importers.jao.files import read_jao
from scenarios.importers.parts.downloads import find_downloads
from scenarios.importers.published.sources import read_sources
from tests.scenarios.fetch.made_up import core, run, times
from tests.scenarios.fetch.mirror import TOKEN

DAY = "2025-10-26"  # it has 25 hours


@pytest.fixture(autouse=True)
def small(monkeypatch, tmp_path):
    monkeypatch.setattr(sources, "WINDOW_DAYS", 1)
    monkeypatch.chdir(tmp_path)


def fetch(source, *more, first=DAY, last=DAY):
    return run("fetch", source, "--from", first, "--to", last, "--out", "got", *more)


def tables():
    return {name: rows for name, [rows] in read_sources(find_downloads(["got"]), []).items()}


def nordic(mirror, first=DAY, last=DAY):
    for time in times(first, last):
        for name in ("Alder", "Birch"):
            cells = {"cnecName": name, "nonRedundant": name == "Alder", "ram": 9, "ptdf_NO1": 0.5}
            mirror.add("finalComputation", time, "nordic", **cells)


def iberia(mirror):
    for n, time in enumerate(times("2025-10-25", DAY)):
        values = {"price ES": 40 + n // 3, "price PT": 60, "schedule ES>PT": 700, "schedule PT>ES": 0}
        for key, value in (values | {"capacity ES>PT": 700, "capacity PT>ES": 900}).items():
            mirror.series[tuple(key.split())][time] = value


@pytest.mark.parametrize(("token", "every"), [("", "1h"), ("", "15m"), (TOKEN, "1h")])
def test_core_comes_back_as_it_was_published(mirror, monkeypatch, token, every):
    monkeypatch.setenv("ENTSOE_API_KEY", token)
    market, branches = core("2025-10-25", DAY, every)
    mirror.publish(market, branches)

    done = fetch("core")

    assert done.exit_code == 0, done.stderr
    assert_frame_equal(tables()["market"], market, check_row_order=False)
    bound = branches.filter("presolved", pl.col("time") >= times(DAY, DAY)[0]).drop("presolved")
    assert_frame_equal(tables()["branches"], bound, check_column_order=False, check_dtypes=False)
    record = pl.read_csv("got/sources.csv")
    assert record.height == len(find_downloads(["got"])) - 1
    terms = dict(record["file", "terms"].rows())
    assert "not to be passed on" in terms["jao/netPos_20251026.zip"]
    assert token or terms["energy-charts/price_RO_20251025_20251026.json"] == "Licence: private use only"


def test_what_is_not_published_yet_is_no_zero_and_is_all_that_is_asked_for_again(mirror):
    market, branches = core("2025-10-25", "2025-10-27")
    noon = times("2025-10-27", "2025-10-27")[12]
    mirror.publish(market.filter(pl.col("time") < noon - dt.timedelta(hours=12)), branches)
    mirror.series["price", "RO"] |= dict(
        market.filter(pl.col("time") < noon, zone="RO")["time", "price"].rows()
    )
    mirror.add("netPos", noon, hub_DE=None)

    early = fetch("core", last="2025-10-27")

    assert early.exit_code == 1 and "Missing: JAO netPos for 2025-10-27" in early.stderr
    assert "price_DE-LU, price_RO" in early.stderr
    assert tables()["market"].drop_nulls("net_position")["time"].max() < noon
    mirror.pages.clear(), mirror.calls.clear(), mirror.publish(market, branches)

    assert fetch("core", last="2025-10-27").exit_code == 0

    asked = {
        query.get("start") or query["fromutc"][:16]
        for _, path, query in mirror.calls
        if path.endswith(("price", "netPos", "Computation"))
    }
    assert asked == {"2025-10-26T23:00Z", "2025-10-26T23:00"}
    assert_frame_equal(tables()["market"].sort("time", "zone"), market.sort("time", "zone"))


def test_a_day_that_a_long_answer_leaves_out_is_named(mirror):
    market, branches = core("2025-10-25", "2025-10-27")
    mirror.publish(market, branches)
    for time in times(DAY, DAY):
        del mirror.series["price", "BE"][time]

    assert "Missing: Energy-Charts price_BE for 2025-10-26." in fetch("core", last="2025-10-27").stderr


@pytest.mark.parametrize(("options", "rows"), [((), 25), (("--whole-domain",), 50)])
def test_every_page_of_a_domain_comes(mirror, options, rows):
    nordic(mirror)
    mirror.page_rows = 1 if options else 10

    assert fetch("nordic", *options).exit_code == 0
    assert read_jao(find_downloads(["got"])).domain.height == rows


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ((200, {"data": [], "totalRowsWithFilter": 25}), "pages are missing"),
        ((200, {"data": [], "rejected": True, "messages": ["no"]}), "rejected"),
        ((200, "<html>Down for maintenance"), "damaged"),
        ((400, {"title": "Invalid date range"}), "Invalid date range"),
        ((200, '{"data": [', {"Content-Length": 99}), "no answer came"),
    ],
)
def test_a_day_with_a_bad_page_is_not_kept(mirror, tmp_path, answer, words):
    nordic(mirror)
    mirror.page_rows, mirror.trouble = 10, lambda _, query: query["skip"] == "20" and answer

    done = fetch("nordic")

    assert done.exit_code == 1 and words in done.stderr
    assert not list(tmp_path.rglob("*.zip"))


def test_it_keeps_under_a_hundred_calls_a_minute(mirror):
    nordic(mirror, last="2025-10-28")
    mirror.page_rows = 1

    assert fetch("nordic", "--whole-domain", last="2025-10-28").exit_code == 0
    assert len(mirror.calls) == 2 * 73  # so none was answered with 429


def test_it_backs_off_and_waits_as_long_as_it_is_told(mirror, clock):
    nordic(mirror)
    answers = iter([(503, ""), (502, ""), (429, "", {"Retry-After": "17"}), (429, "")])
    mirror.trouble = lambda *_: next(answers, None)

    assert fetch("nordic").exit_code == 0
    assert clock.pauses == [2, 6, 17, 61]


def test_a_service_that_keeps_failing_is_left_alone(mirror):
    mirror.trouble = lambda *_: (500, "")

    done = fetch("nordic", last="2025-11-20")

    assert done.exit_code == 1 and "26 of 26 requests failed" in done.stderr
    assert len(mirror.calls) == 3 * 5


def test_entsoes_schedules_give_the_positions(mirror, monkeypatch):
    monkeypatch.setenv("ENTSOE_API_KEY", TOKEN)
    iberia(mirror)

    done = fetch("entsoe", "--zones", "es, Portugal")

    assert done.exit_code == 0 and "without it: ENTSOE load_ES" in done.stderr
    spain = tables()["market"].filter(zone="ES")
    assert spain["price", "net_position", "load"].rows() == [(40 + n // 3, 700, None) for n in range(49)]
    assert set(tables()["capacities"].drop("time").rows()) == {("ES", "PT", 700, 700), ("PT", "ES", 0, 900)}
    assert run("import", "published", "got", "--out", "days").exit_code == 0


@pytest.mark.parametrize(
    "answer", [None, (400, f"<text>bad: {TOKEN}</text>"), (401, TOKEN), (200, "x", {"Content-Length": 9})]
)
def test_the_token_reaches_no_file_log_or_message(mirror, monkeypatch, tmp_path, caplog, answer):
    monkeypatch.setenv("ENTSOE_API_KEY", TOKEN)
    caplog.set_level(logging.DEBUG)
    iberia(mirror)
    mirror.trouble = lambda _, query: query["documenttype"] == "A09" and answer

    done = fetch("entsoe", "--zones", "ES,PT")

    assert done.exit_code == bool(answer) and "Performing request" in caplog.text
    files = [path.read_text() for path in tmp_path.rglob("*.*")]
    assert len(files) >= 3 and "s3cret" not in "".join([*files, done.output, caplog.text])


def test_omies_days_come_out_of_its_archives(mirror, tmp_path):
    def archive(*names):
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as files:
            for name in names:
                files.writestr(name, name)
        return packed.getvalue()

    mirror.files = {
        "cab_202510.zip": archive("CAB_20251025.1", "CAB_20251026.1", "CAB_20251026.2"),
        "det_202510.zip": archive("DET_20251026.1"),
        "capacidad_inter_pbc_2025.zip": archive("capacidad_inter_pbc_20251026.1"),
        "marginalpdbc_20251026.2": "MARGINALPDBC;",
    }

    assert fetch("omie").exit_code == 0 and fetch("omie", last="2025-10-27").exit_code == 1

    assert [download.name for download in find_downloads(["got/omie"])] == [
        "cab_20251026.2",
        "det_20251026.1",
        "capacidad_inter_pbc_20251026.1",
        "marginalpdbc_20251026.2",
    ]
    assert gzip.decompress((tmp_path / "got/omie/CAB_20251026.2.gz").read_bytes()) == b"CAB_20251026.2"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["cor"], "Did you mean core"),
        (["core", "--to", "2025-10-01"], "is before --from"),
        (["core", "--from", "2021-01-01"], "published from 2022-06-09"),
        (["core", "--from", "01/02/2025"], "YYYY-MM-DD"),
        (["core", "--mirror", "none"], "not a web address"),
        (["entsoe"], "--zones"),
        (["entsoe", "--zones", "ES,PX"], "'PX' is not a bidding zone"),
        (["entsoe", "--zones", "ES"], "ENTSOE_API_KEY"),
    ],
)
def test_bad_usage_is_refused_before_any_request(mirror, arguments, words):
    done = fetch(*arguments)

    assert done.exit_code == 2 and words in done.stderr and not mirror.calls
