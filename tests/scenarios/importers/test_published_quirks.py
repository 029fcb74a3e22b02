"""Publishers' files as they really vary. Each folder under `files` is made up, in a publisher's layout."""

import datetime as dt
import gzip
import io
import shutil
import zipfile

import polars as pl
import pytest

import clearrun
from clearing.tabular.limits import FREE_BYTES
from tests.clearing.market.helpers import folder_of
from tests.scenarios.importers.samples import FILES, capacities, omie_day, run_import, sessions_from

JUNE = dt.date(2025, 6, 21)


@pytest.mark.parametrize("case", ["omie-scalable-floor", "omie-uof", "omie-hour-labels"])
def test_omie_takes_the_french_flow_from_the_marked_rows(tmp_path, case):
    (session,) = sessions_from(tmp_path, "omie", FILES / case).values()

    assert session.exchanges["export"].to_list() == [-30] * 24


def test_omie_fits_quarter_hour_capacities_to_hourly_bids(tmp_path):
    (session,) = sessions_from(tmp_path, "omie", FILES / "omie-mixed-periods").values()

    assert session.exchanges["export"].to_list() == list(range(1, 25))


def test_omie_refuses_quarters_that_differ_beside_hourly_bids(tmp_path):
    files = omie_day(JUNE, 24) | {"capacidad_inter_pbc_20250621.1": capacities(JUNE, 96)}

    run = run_import("omie", folder_of(tmp_path / "in", **files), "--out", tmp_path / "out")

    assert run.exit_code == 2 and "capacidad_inter_pbc_20250621.1: it has quarter hours" in run.stderr


def test_omie_repeats_hourly_capacities_for_quarter_hour_bids(tmp_path):
    files = omie_day(JUNE, 96) | {"capacidad_inter_pbc_20250621.1": capacities(JUNE, 24)}

    (session,) = sessions_from(tmp_path, "omie", folder_of(tmp_path / "in", **files)).values()

    assert session.exchanges["export"][:5].to_list() == [-1.5] * 4 + [-2.5]


def test_another_days_damaged_prices_stop_nothing(tmp_path):
    (session,) = sessions_from(tmp_path, "omie", FILES / "omie-other-day").values()
    again = run_import("omie", FILES / "omie-other-day", "--into", tmp_path / "out")

    assert session.reference_prices["price"].to_list() == [40] * 48
    assert again.exit_code == 2 and "20250611.1: refused" in again.stderr and "48 reference" in again.stderr


def test_omies_tidied_prices_are_read_from_csv_and_parquet(tmp_path):
    files = {name: data for name, data in omie_day(JUNE, 2).items() if "marginal" not in name}
    tidy = folder_of(
        tmp_path / "tidy", **files, prices_20250621="DATE,CONCEPT,H1,H2\n2025-06-21,PRICE_SP,7,8\n"
    )
    history = {
        "year": [2025],
        "month": [6],
        "day": [21],
        "period": [2],
        "precio_pt": [5.0],
        "precio_es": [6.0],
    }
    pl.DataFrame(history).write_parquet(folder_of(tmp_path / "history", **files) / "marginalpdbc.parquet")

    prices = [
        sessions_from(tmp_path, "omie", folder)[str(JUNE)].reference_prices.rows()
        for folder in (tidy, tmp_path / "history")
    ]

    assert prices == [[("ES", 1, 7), ("ES", 2, 8)], [("ES", 2, 6), ("PT", 2, 5)]]


@pytest.mark.parametrize(("case", "prices"), [("native-xls", [30, 31]), ("plus-hour", [30, 31, 32, 33, 34])])
def test_nord_pools_own_xls_clears_at_its_prices(tmp_path, case, prices):
    (session,) = sessions_from(tmp_path, "nordpool", FILES / f"nordpool-{case}").values()

    assert clearrun.clear(session).prices["mcp"].to_list() == pytest.approx(prices)


def entsoe(tmp_path, case, *options):
    day = shutil.copytree(FILES / f"entsoe-{case}" / "day", tmp_path / "day", dirs_exist_ok=True)
    run = run_import("entsoe", FILES / f"entsoe-{case}" / "prices.csv", "--into", day, *options)
    return clearrun.read_session(day), run


@pytest.mark.parametrize(
    ("case", "options", "prices"),
    [
        ("old-two-column", ["--zone", "FR"], [41.5]),
        ("2024-header", [], [41.5]),
        ("kwh", [], [41.5]),
        ("gaps", [], [41.5, 38]),
    ],
)
def test_entsoes_other_layouts_give_their_prices(tmp_path, case, options, prices):
    session, _ = entsoe(tmp_path, case, *options)

    assert session.reference_prices["price"].to_list() == prices
    assert any("takes the last price" in note for note in session.notes) == (case == "gaps")


@pytest.mark.parametrize(
    ("case", "words"), [("second-sequence", "first sequence is missing"), ("old-two-column", "--zone")]
)
def test_entsoe_says_why_it_takes_no_price(tmp_path, case, words):
    session, run = entsoe(tmp_path, case)

    assert run.exit_code == 2 and words in run.stderr and session.reference_prices.is_empty()


def test_adding_prices_does_not_let_an_import_replace_a_users_day(tmp_path):
    entsoe(tmp_path, "gaps")
    (tmp_path / "day").rename(tmp_path / "daminst-1")

    assert "not made by an import" in run_import("madani", FILES / "madani-ramps", "--out", tmp_path).stderr


def test_madanis_ramps_are_kept_and_instances_of_one_name_are_told_apart(tmp_path):
    for name in ("first", "second"):
        shutil.copytree(FILES / "madani-ramps", tmp_path / "in" / name)

    sessions = sessions_from(tmp_path, "madani", tmp_path / "in")

    assert list(sessions) == ["first-daminst-1", "second-daminst-1"]
    assert sessions["first-daminst-1"].units["ramp_up", "ramp_down"].rows() == [(15, 25), (None, None)]


def zipped(**members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def test_archives_inside_an_archive_share_its_limit(tmp_path):
    inner = zipped(**{"big.xml": bytes(FREE_BYTES // 4)})
    (tmp_path / "all.zip").write_bytes(zipped(**{f"{n}.zip": inner for n in range(5)}))

    run = run_import("gme", tmp_path / "all.zip", "--out", tmp_path / "out")

    assert run.exit_code == 2 and "all.zip: its content is larger than the limit of 64 MB" in run.stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_xml_with_entities_is_refused(tmp_path, encoding):
    xml = '<!DOCTYPE a [<!ENTITY b "BID">]><a><PURPOSE_CD>&b;</PURPOSE_CD></a>'
    folder = folder_of(
        tmp_path, **{"20240101MGPOffertePubbliche.xml.gz": gzip.compress(xml.encode(encoding))}
    )

    run = run_import("gme", folder, "--out", tmp_path / "out")

    assert run.exit_code == 2 and "may hold entities" in run.stderr
