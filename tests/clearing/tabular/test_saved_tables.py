"""A table as people save it gives the clean file's session, or a message that names the cause."""

import datetime as dt
import gzip

import pytest
import xlsxwriter

from clearing.errors import InputError
from clearing.market.read import read_session
from clearing.tabular.yaml_file import parse_yaml
from tests.clearing.market.helpers import HEADER, ORDERS, assert_same, faults_of, folder_of

CLEAN = f"{HEADER},pun\n007,NA,1,sell,1200.5,-10.25,false\nDé,NO,2,buy,2000,1.234,true\n"
GERMAN = (
    f"{HEADER.replace(',', ';')};pun\n007;NA;1;sell;1.200,5;-10,25;FALSCH\nDé;NO;2;buy;2.000;1,234;WAHR\n"
)
SAVED = {
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", " | "),
    "decimal commas": GERMAN,
    "separator line": "sep=;\n" + GERMAN,
    "spaces for thousands": GERMAN.replace("1.2", "1\u202f2").replace("2.0", "2 0"),
    "apostrophes for thousands": CLEAN.replace("1200", "1'200"),
    "commas for thousands": CLEAN.replace("1200.5", '"1,200.5"').replace("2000", '"2,000"'),
    "other minus signs": CLEAN.replace("-10.25", "\u221210.25"),
    "accounting": CLEAN.replace("-10.25", "(10.25)").replace("1.234", "€1.234"),
    "bom": CLEAN.encode("utf-8-sig"),
    "windows-1252": CLEAN.encode("cp1252"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no bom": CLEAN.encode("utf-16-be"),
    "gzipped": gzip.compress(GERMAN.encode("cp1252")),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "headers": CLEAN.replace(HEADER, " ID, Zone ,PERIOD,Side,Quantity (MW),Price [EUR/MWh]"),
    "title rows": "Orders, by zone\nExported today\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,,\n"),
    "remarks": CLEAN + "# checked\n",
    "totals": CLEAN + "Total,,3,,3200.5,,\n",
    "trailing commas": CLEAN.replace("e\n", "e,\n"),
    "row index": "," + CLEAN.replace("\n007", "\n0,007").replace("\nD", "\n1,D"),
    "own column": CLEAN.replace("e\n", "e,?\n").replace("pun", "pun,_mine"),
    "spaces": CLEAN.replace("007,NA", " 007 ,NA\xa0").replace("2000", " 2000 "),
    "words": CLEAN.replace("sell", "Supply").replace("buy", "B").replace("true", "x").replace("false", ""),
    "other words": CLEAN.replace("sell", "S")
    .replace("buy", "demand")
    .replace("true", "YES")
    .replace("false", "0"),
    "periods with decimals": CLEAN.replace(",1,", ",1.0,"),
}


@pytest.fixture
def clean(tmp_path):
    return read_session(folder_of(tmp_path / "clean", orders=CLEAN))


def test_names_that_look_like_other_things_stay_names(clean):
    assert clean.orders["id", "zone", "price"].rows() == [("007", "NA", -10.25), ("Dé", "NO", 1.234)]


@pytest.mark.parametrize("form", SAVED)
def test_a_saved_form_gives_the_clean_session(tmp_path, clean, form):
    assert_same(read_session(folder_of(tmp_path / "saved", orders=SAVED[form])), clean)


def test_a_percentage_is_a_share(tmp_path):
    lines = "id;from_zone;to_zone;capacity_forward;capacity_backward;loss\nL;A;B;1;1;7%\nM;A;B;1;1;2,5 %\n"

    assert read_session(folder_of(tmp_path, orders=ORDERS, lines=lines)).lines["loss"][::2].to_list() == [
        0.07,
        0.025,
    ]


@pytest.mark.parametrize(
    ("orders", "cause"),
    [
        ("id;zone;period;side;quantity;price\nS;A;1;sell;1.200;10\n", "ambiguous"),
        (f'{HEADER}\nS,A,1,sell,"1,200",10\n', "ambiguous"),
        ("id;zone;period;side;quantity;price\nS;A;1;sell;1.200;10,5\nT;A;1;sell;1.5;1\n", "ambiguous"),
        (f"{HEADER}\nS,A,1,sell,100,10,5\n", "7 cells"),
        (f"{HEADER},price_end\nS,A,1,sell,100,10,50,\n", "8 cells"),
        (f"{HEADER},participant\nS,A,1,sell,100,10,5,\nT,A,1,sell,100,10,\n", "8 cells"),
        (f"{HEADER}\nS,A,1,sell,100,10%\n", "not a finite number"),
        (f"{HEADER}\nS,A,1,sell,1.2.3,10\n", "not a finite number"),
        (f"{HEADER}\nS,A,1,sell,100,\n", "empty"),
        (f'{HEADER}\n"S,A,1,sell,100,10\nT,A,1,sell,100,10\n', "quote"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, orders, cause):
    (fault,) = faults_of(folder_of(tmp_path, orders=orders))

    assert fault.row == 2 and cause in str(fault)


def test_rows_are_counted_as_an_editor_shows_them(tmp_path):
    plain = folder_of(tmp_path / "plain", orders=f"{HEADER}\n\nS,A,1,sell,1,1\n\nT,A,1,sell,x,1\n")
    titled = folder_of(
        tmp_path / "titled", orders=f'Title\n\n{HEADER}\n"S\n1",A,1,sell,1,1\nT,A,1,sell,x,1\n'
    )

    assert [faults_of(folder)[0].row for folder in (plain, titled)] == [5, 6]


@pytest.mark.parametrize(
    ("file", "content", "cure"),
    [
        ("blocks.csv", f"{HEADER},min_raito\nB,A,1,sell,1,1,0.5\n", "min_ratio"),
        ("line.csv", "id,from_zone,to_zone\nL,A,B\n", "lines.csv"),
        ("lines (1).csv", "id,from_zone,to_zone\nL,A,B\n", "lines.csv"),
        ("lines.json", "{}", "lines.csv"),
        ("interconnectors.csv", "id,from_zone,to_zone\nL,A,B\n", "Name it after"),
        ("sesion.yaml", "periods: 2", "session.yaml"),
        ("session.yaml", "period_minuts: 15", "period_minutes"),
        ("Orders.parquet", "", "Keep one"),
        ("lines.csv", "", "Export it again"),
    ],
)
def test_nothing_is_silently_ignored(tmp_path, file, content, cure):
    assert cure in faults_of(folder_of(tmp_path, **{"orders": ORDERS, file: content}))[0].cure


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    if isinstance(cell, tuple):
                        sheet.write_formula(row, column, cell[0], None, cell[1])
                    else:
                        sheet.write(row, column, cell)
    return path


def test_a_workbook_gives_the_clean_session(tmp_path, clean):
    rows = [
        ["Orders"],
        [],
        [None, *HEADER.title().split(","), "PUN"],
        [None, "007", "NA", 1, "Sell", "1.200,5", -10.25, False],
        [],
        [None, "Dé", "NO", 2, "buy", ("=2*1000", 2000), 1.234, True],
    ]

    assert_same(read_session(workbook(tmp_path / "day.xlsx", Orders=rows, Sheet2=[], Notes=[["x"]])), clean)


def test_a_workbook_keeps_every_digit_and_has_options(tmp_path):
    rows = [HEADER.split(","), [12, "A", 1, "sell", 0.123456789012345, 1]]
    options = [["key", "value"], ["date", dt.date(2025, 4, 1)], ["Period minutes", 15]]

    session = read_session(workbook(tmp_path / "day.xlsx", orders=rows, session=options))

    assert session.orders["id", "quantity"].row(0) == ("12", 0.123456789012345)
    assert (session.date, session.period_minutes) == (dt.date(2025, 4, 1), 15)


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (("=NA()", "#N/A"), "error"),
        (("=1+1", ""), "no saved value"),
        (("=1+1", 0), "no saved value"),
        (dt.date(2025, 5, 1), "not a finite"),
        (True, "not a finite"),
    ],
)
def test_a_cell_that_is_no_number_is_not_read_as_none(tmp_path, cell, cause):
    rows = [[*HEADER.split(","), "price_end"], ["S", "A", 1, "sell", 1, 1, cell]]

    (fault,) = faults_of(workbook(tmp_path / "day.xlsx", orders=rows))

    assert fault.row == 2 and "sheet orders" in fault.file and cause in fault.problem


def test_a_misspelt_sheet_is_refused(tmp_path):
    rows = [HEADER.split(","), ["S", "A", 1, "sell", 1, 1]]

    assert "blocks" in faults_of(workbook(tmp_path / "day.xlsx", orders=rows, blocs=rows))[0].cure


def test_yaml_keeps_names_as_text():
    text = "a: [NO, NA, 007, on, 1:30, 1..100, 1_0]\nb:\xa0[1, -2.5, 1e3, true, null, 2025-04-01]"

    assert parse_yaml(text, "file") == {
        "a": ["NO", "NA", "007", "on", "1:30", "1..100", "1_0"],
        "b": [1, -2.5, 1000.0, True, None, dt.date(2025, 4, 1)],
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a: 1\nb: {c: [1], c: 2}", "row 2: the key 'c' is there twice"),
        ("a: [1", "not valid YAML"),
        ("a: 2025-13-45", "cannot be read"),
        ("a: !!python/name:print", "not valid YAML"),
        ("a: &a [*a]", "alias"),
    ],
)
def test_bad_yaml_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_yaml(text, "file")
