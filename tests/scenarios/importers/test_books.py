"""The importers of order books, on made-up files."""

import datetime as dt
import gzip
import zipfile

import pytest

from clearing.market.read import read_session
from tests.clearing.market.helpers import assert_same, folder_of
from tests.scenarios.importers import samples
from tests.scenarios.importers.samples import (
    GME,
    latin,
    new_offer,
    new_step,
    old_offer,
    old_step,
    omie_day,
    run_import,
)

JUNE = dt.date(2025, 6, 21)


@pytest.fixture
def imported(tmp_path):
    def run(format, files, *options):
        outcome = run_import(format, folder_of(tmp_path / "in", **files), "--out", tmp_path / "out", *options)
        assert outcome.exit_code == 0, outcome.output
        (folder,) = (tmp_path / "out").iterdir()
        return read_session(folder), outcome.stderr

    return run


def test_gme_fixes_foreign_trade_and_leaves_blocks_open(imported):
    session, said = imported("gme", GME)

    assert session.exchanges.rows() == [("NORD", 1, -25, "SVIZ")]
    assert session.lines["id", "capacity_forward", "capacity_backward"].rows() == [("NORD-SUD", 200, 30)]
    assert session.blocks["id", "price", "min_ratio"].rows() == [("UP_1", 70, 1)]
    assert session.reference_prices.rows() == [("NORD", 1, 50.5), ("SUD", 1, 51.5)]
    assert (session.date, session.price_max) == (dt.date(2025, 4, 1), 4000)
    assert "not GME's own downloads" in said


def test_gme_priced_borders_are_orders_and_say_so(imported):
    session, said = imported("gme", GME, "--borders", "priced")

    borders = session.orders.filter(participant="SVIZ")
    assert borders["zone", "side", "quantity", "price"].rows() == [
        ("NORD", "buy", 15, 39.999),
        ("NORD", "sell", 25, 40),
    ]
    assert session.exchanges.is_empty() and "gives much of the answer away" in said


def test_madani_instances_are_scalable_units(tmp_path):
    files = {
        "hourly_quad": '"I","PI0","PI1","QI","LI","TI"\n1,50,50,30,11,1\n2,5,5,-10,12,1\n',
        "mp_headers": '"MP","LC","FC","VC"\n1,11,1e+05,22\n',
        "mp_hourly": '"H","PH","QH","TH","MP","AR","LH","VH"\n1,20,-40,1,1,0.6,11,9\n',
        "line_cap": '"from","too","t","linecap"\n12,11,1,18\n11,12,1,20\n',
    }
    run_import("madani", folder_of(tmp_path / "daminst-3", **files), "--out", tmp_path / "out")

    session = read_session(tmp_path / "out" / "daminst-3")

    assert session.orders["side", "quantity", "unit", "minimum"].rows() == [
        ("buy", 30, None, 0),
        ("sell", 10, None, 0),
        ("sell", 40, "MP1", 24),
    ]
    assert session.units["kind", "fixed_term", "variable_term"].rows() == [("scalable", 100_000, 0)]
    assert session.lines["from_zone", "capacity_forward", "capacity_backward"].rows() == [("11", 20, 18)]


OLD_BOOK = {
    "CAB_20250318.1": latin(
        [old_offer(1, "V", up=2.5, fixed=900, variable=30), old_offer(2, "C", 2), old_offer(3, "V", 5)]
    ),
    "DET_20250318.1": latin(
        [
            old_step(1, 1, 1, -10, 12345.6, "SN"),
            old_step(1, 2, 1, 40, 50),
            old_step(2, 1, 1, 1500, 70),
            old_step(3, 2, 1, 5, 8, "NS"),
        ]
    ),
}


def test_omie_old_layout_has_minimum_incomes_gradients_and_stops(imported):
    session, said = imported("omie", OLD_BOOK, "--borders", "none")

    assert [row[:7] for row in session.units.rows()] == [("1", "mic", 900, 30, 150, None, False)]
    assert session.orders["zone", "side", "quantity", "price", "unit", "stop", "participant"].rows() == [
        ("ES", "sell", 12345.6, -10, "1", True, "UNIT1"),
        ("ES", "sell", 50, 40, "1", False, "UNIT1"),
        ("PT", "buy", 70, 1500, None, False, "UNIT2"),
        ("ES", "sell", 8, 5, None, False, "UNIT3"),
    ]
    assert all(words in said for words in ("MW per minute", "Morocco", "indivisible", "France is left out"))


def test_omie_finds_the_french_flow_in_the_matched_curves(imported):
    rows = [
        "Hora;Fecha;Pais;Unidad;Tipo Oferta;Energía Compra/Venta;Precio Compra/Venta;"
        "Ofertada (O)/Casada (C);",
        *(
            "1;18/03/2025;MI;;" + row
            for row in ("C;70,0;1.500,00;O;", "C;70,0;1.500,00;C;", "C;1.200,0;1.500,00;C;")
        ),
        *("1;18/03/2025;MI;;" + row for row in ("V;9,0;-500,00;O;", "V;9,0;-500,00;C;", "V;0,0;40,00;C;")),
        *("2;18/03/2025;MI;;" + row for row in ("V;8,0;5,00;O;", "V;8,0;5,00;C;", "V;30,5;-500,00;C;")),
    ]

    session, said = imported(
        "omie", OLD_BOOK | {"curva_pbc_20250318.1": latin(["OMIE;Fecha Emisión :x;", "", *rows])}
    )

    assert session.exchanges.rows() == [("ES", 1, 1200, "FR"), ("ES", 2, -30.5, "FR")]
    assert session.lines["capacity_forward"].null_count() == 2 and "without limit" in said


@pytest.mark.parametrize(("country", "portugal"), [("PT", None), ("MI", "41.5")])
def test_omie_needs_the_capacities_on_a_day_that_split(tmp_path, country, portugal):
    header = "Hora;Fecha;Pais;Tipo Oferta;Energía Compra/Venta;Precio Compra/Venta;Ofertada (O)/Casada (C);"
    files = {"curva_pbc_20250318.1": latin([header, f"1;18/03/2025;{country};C;70,0;1.500,00;C;"])}
    if portugal:
        files["marginalpdbc_20250318.1"] = f"2025;03;18;1;{portugal};40;\n"

    run = run_import("omie", folder_of(tmp_path / "in", **OLD_BOOK, **files), "--out", tmp_path / "out")

    assert run.exit_code == 2 and "ES and PT split" in run.stderr


def test_omie_new_layout_has_scalable_orders_blocks_and_groups(imported):
    steps = [
        new_step(1, 1, 1, 10, 30, minimum=40),
        new_step(1, 1, 2, 20, 30),
        new_step(2, 1, 1, 15, 5),
        new_step(2, 24, 1, 15, 700, block=1, group=1, ratio=0.25),
        new_step(3, 24, 1, 16, 9, block=1, group=1),
        new_step(3, 25, 1, 16, 9),
    ]
    book = {
        "CAB_20250621.1": latin([new_offer(1, "V", fixed=500), new_offer(2, "V"), new_offer(3, "V", 2)]),
        "DET_20250621.1": latin(steps),
    }

    session, said = imported("omie", omie_day(JUNE, 24) | book)

    assert session.units["id", "kind", "fixed_term"].rows() == [("1", "scalable", 500)]
    assert session.orders["minimum"].to_list() == [30, 10, 0]
    assert session.blocks["id", "min_ratio", "exclusive_group"].rows() == [
        ("2-B1", 0.25, "2-G1"),
        ("3-B1", 0, "3-G1"),
    ]
    assert session.lines["capacity_forward", "capacity_backward"].row(0) == (2500.5, 3000)
    assert session.exchanges.row(1) == ("ES", 2, -2.5, "FR")
    assert session.reference_prices.filter(period=3).rows() == [("ES", 3, 3.5), ("PT", 3, 3.25)]
    assert "Dropped 1 step after period 24" in said


@pytest.mark.parametrize(
    ("date", "periods", "minutes"),
    [("2025-03-30", 23, 60), ("2024-10-27", 25, 60), ("2025-10-26", 100, 15), ("2026-03-29", 92, 15)],
)
def test_omie_keeps_every_period_of_a_clock_change_day(imported, date, periods, minutes):
    session, _ = imported("omie", omie_day(dt.date.fromisoformat(date), periods))

    assert (session.periods, session.period_minutes) == (periods, minutes)
    assert session.orders.height == session.reference_prices.height == 2 * periods


def test_files_may_be_gzipped_and_zipped(tmp_path, imported):
    plain, _ = imported("omie", omie_day(JUNE, 2))
    with zipfile.ZipFile(tmp_path / "month.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in omie_day(JUNE, 2).items():
            archive.writestr(f"june/{name}.gz", gzip.compress(content))

    run_import("omie", tmp_path / "month.zip", tmp_path / "in", "--out", tmp_path / "zipped")

    assert_same(read_session(tmp_path / "zipped" / str(JUNE)), plain)


def test_a_day_with_no_french_flow_is_refused_and_the_others_are_written(tmp_path):
    run = run_import(
        "omie", folder_of(tmp_path / "in", **OLD_BOOK, **omie_day(JUNE, 2)), "--out", tmp_path / "out"
    )

    assert run.exit_code == 2 and "--borders none" in run.stderr
    assert [folder.name for folder in (tmp_path / "out").iterdir()] == [str(JUNE)]


@pytest.mark.parametrize(
    ("file", "content", "words"),
    [
        ("DET_20250621.1", omie_day(JUNE, 2)["DET_20250621.1"][:-20], "row 4: the line does not have 60"),
        ("DET_20250621.1", latin([new_step(9, 1, 1, 1, 1)]), "is not in the CAB file"),
        ("DET_20250621.1", OLD_BOOK["DET_20250318.1"], "layout"),
        ("CAB_20250621.1", b"<html>Not found</html>", "as OMIE publishes it"),
        ("capacidad_inter_pbc_20250621.1", samples.capacities(JUNE, 1), "missing for period 2"),
        ("marginalpdbc_20250621.1", b"MARGINALPDBC;\n2025;06;21;1;;;\n", "row 2"),
    ],
)
def test_a_damaged_omie_file_is_named(tmp_path, file, content, words):
    run = run_import(
        "omie", folder_of(tmp_path, **omie_day(JUNE, 2) | {file: content}), "--out", tmp_path / "out"
    )

    assert run.exit_code == 2 and file in run.stderr and words in run.stderr


def test_an_import_replaces_an_import_but_not_a_users_folder(tmp_path):
    source = folder_of(tmp_path / "in", **GME)
    mine = folder_of(tmp_path / "mine" / "2025-04-01", orders="mine")

    assert [run_import("gme", source, "--out", tmp_path / "out").exit_code for _ in range(2)] == [0, 0]
    assert run_import("gme", source, "--out", mine.parent).exit_code == 2
    assert (mine / "orders.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("date", "hours"),
    [("14.02.2017", [0, 1]), ("26.03.2017", [0, 1, *range(3, 24)]), ("29.10.2017", [0, 1, 2, *range(2, 24)])],
)
def test_nordpool_curves_become_interpolated_orders(tmp_path, imported, date, hours):
    book = samples.nordpool_workbook(tmp_path / "book.xlsx", [f"{date} {hour:02}:00:00" for hour in hours])

    session, _ = imported("nordpool", {"curves.xlsx": book.read_bytes()})

    assert session.periods == len(hours)
    assert session.orders.filter(period=len(hours))["side", "quantity", "price", "price_end"].rows() == [
        ("buy", 100, 100, 0),
        ("sell", 20, -500, None),
        ("sell", 100, 0, 100),
    ]
    assert session.exchanges.filter(period=1)["export"].to_list() == [30, -4, -6]


@pytest.mark.parametrize("format", ["gme", "omie", "nordpool", "madani", "entsoe", "epex"])
def test_a_folder_without_the_formats_files_is_refused(tmp_path, format):
    run = run_import(format, folder_of(tmp_path / "in", other="a,b"), "--out", tmp_path / "out")

    assert run.exit_code == 2 and not (tmp_path / "out").exists()


def test_a_book_that_is_cut_short_is_refused(tmp_path):
    files = omie_day(JUNE, 2) | {"DET_20250621.1": latin([new_step(1, 1, 1, 10, 5)])}

    run = run_import("omie", folder_of(tmp_path / "in", **files), "--out", tmp_path / "out")

    assert run.exit_code == 2 and "no step for 1 offer" in run.stderr
