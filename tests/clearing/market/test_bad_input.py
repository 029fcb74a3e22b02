import gzip

import pytest
import xlsxwriter
from typer.testing import CliRunner

from clearing.errors import InputError
from clearing.tabular.limits import FREE_BYTES, MAX_ROWS
from clearing.tabular.yaml_file import parse_yaml
from runner.cli import app
from tests.clearing.market.helpers import HEADER, ORDERS, faults_of, folder_of

LINE, CAPS = "id,from_zone,to_zone", "capacity_forward,capacity_backward"
MESHED = f"{LINE},flow_based\nL,A,B,true"
BRANCH = "id,period,ram,ptdf_A,ptdf_B"
UNIT = {"units": "id\nU"}


def with_order(columns, cells):
    return f"{HEADER},{columns}\nS,A,1,sell,100,10,{',' * columns.count(',')}\n{cells}"


# The tables beside or in place of ORDERS; then the fault's file, row and column, and words of its problem.
CASES = [
    ({"orders": ORDERS + "S,A,2,sell,1,1"}, "orders", 4, "id", "duplicate of row 2"),
    ({"orders": ORDERS + "T,A,1,sell,-1,1"}, "orders", 4, "quantity", "negative"),
    ({"orders": ORDERS + "T,A,1,sell,1,nan"}, "orders", 4, "price", "finite"),
    ({"orders": ORDERS + "T,A,1,sell,1e30,1"}, "orders", 4, "quantity", "limit"),
    ({"orders": ORDERS + "T,A,0,sell,1,1"}, "orders", 4, "period", "not a period"),
    ({"orders": ORDERS + "T,A,1.5,sell,1,1"}, "orders", 4, "period", "not a period"),
    ({"orders": ORDERS + "T,A,99999999,sell,1,1"}, "orders", 4, "period", "not a period"),
    ({"orders": ORDERS + "T,A,1,offer,1,1"}, "orders", 4, "side", "buy or sell"),
    ({"orders": ORDERS + "T,,1,sell,1,1"}, "orders", 4, "zone", "empty"),
    ({"orders": ORDERS + "T,a,1,sell,1,1"}, "orders", 4, "zone", "unknown"),
    ({"orders": "id,zone,period,side,quantity\nS,A,1,sell,1"}, "orders", 1, "price", "missing"),
    ({"orders": f"{HEADER},Price\nS,A,1,sell,1,1,2"}, "orders", 1, "price", "twice"),
    ({"orders": HEADER}, "orders", None, None, "no orders"),
    ({"orders": with_order("price_end", "T,A,1,sell,1,10,5")}, "orders", 3, "price_end", "wrong way"),
    ({"orders": with_order("price_end", "T,A,1,buy,1,10,15")}, "orders", 3, "price_end", "wrong way"),
    ({"orders": with_order("pun", "T,A,1,sell,1,1,true")}, "orders", 3, "pun", "step purchase"),
    ({"orders": with_order("pun", "T,A,1,buy,1,1,maybe")}, "orders", 3, "pun", "true or false"),
    ({"orders": with_order("stop", "T,A,1,sell,1,1,true")}, "orders", 3, "stop", "no unit"),
    ({"orders": with_order("unit", "T,A,1,sell,1,1,V"), **UNIT}, "orders", 3, "unit", "unknown"),
    ({"orders": with_order("unit", "T,A,1,buy,1,1,U"), **UNIT}, "orders", 3, "unit", "step sale"),
    (
        {"orders": with_order("unit", "T,A,1,sell,1,1,U\nV,B,1,sell,1,1,U"), **UNIT},
        "orders",
        4,
        "zone",
        "disagree",
    ),
    (
        {"orders": with_order("unit,minimum", "T,A,1,sell,1,1,U,1"), **UNIT},
        "orders",
        3,
        "minimum",
        "scalable",
    ),
    (
        {"orders": with_order("unit,minimum", "T,A,1,sell,1,1,U,2"), "units": "id,kind\nU,scalable"},
        "orders",
        3,
        "minimum",
        "above",
    ),
    ({"units": "id,kind,variable_term\nU,scalable,1"}, "units", 2, "variable_term", "scalable"),
    ({"units": "id,kind\nU,big"}, "units", 2, "kind", "mic or scalable"),
    ({"session": "price_max: 30"}, "orders", 3, "price", "above the limit"),
    ({"session": "price_min: 30"}, "orders", 2, "price", "below the limit"),
    ({"session": "periods: 1"}, "orders", 3, "period", "after 1"),
    (
        {"orders": ORDERS + "T,A,24,sell,1,1", "session": "date: 2025-03-30"},
        "orders",
        4,
        "period",
        "after 23",
    ),
    ({"session": "date: 2025-03-30\nperiods: 24"}, "session", None, None, "23 periods"),
    ({"session": "date: 01/04/2025"}, "session", None, None, "date cannot"),
    ({"session": "format_version: 2"}, "session", None, None, "format_version"),
    ({"session": "- 24"}, "session", None, None, "keys and values"),
    ({"blocks": f"{HEADER}\nB,A,1,sell,1,5\nB,A,2,sell,1,6"}, "blocks", 3, "price", "disagree"),
    ({"blocks": f"{HEADER}\nB,A,1,sell,1,5\nB,A,1,sell,1,5"}, "blocks", 3, "id", "duplicate"),
    ({"blocks": f"{HEADER},min_ratio\nB,A,1,sell,1,5,50"}, "blocks", 2, "min_ratio", "between 0 and 1"),
    ({"blocks": f"{HEADER},parent\nB,A,1,sell,1,5,C"}, "blocks", 2, "parent", "unknown"),
    ({"blocks": f"{HEADER},parent\nB,A,1,sell,1,5,C\nC,A,1,sell,1,5,B"}, "blocks", 2, "parent", "cycle"),
    (
        {"flexible": "id,zone,side,price,quantity\nF,A,sell,1,1\nF,A,sell,1,1"},
        "flexible",
        3,
        "id",
        "duplicate",
    ),
    ({"zones": "zone\nA"}, "orders", 3, "zone", "unknown"),
    ({"zones": "zone,ramp_up\nA,1\nBB,1"}, "orders", 3, "zone", "unknown"),
    ({"lines": f"{LINE}\nL,A,C"}, "lines", 2, "to_zone", "unknown"),
    ({"lines": f"{LINE}\nL,A,A"}, "lines", 2, "to_zone", "itself"),
    ({"lines": f"{LINE}\nL,A,B\nL,A,B"}, "lines", 3, "id", "duplicate"),
    ({"lines": f"{LINE},period\nL,A,B,1"}, "lines", 2, "period", "missing for period 2"),
    ({"lines": f"{LINE},period\nL,A,B,\nL,A,B,3"}, "lines", 3, "period", "after 2"),
    ({"lines": f"{LINE},{CAPS}\nL,A,B,10,-20"}, "lines", 2, "capacity_backward", "no flow"),
    ({"lines": f"{LINE},loss\nL,A,B,0.1"}, "lines", 2, "loss", "no limit"),
    ({"lines": f"{LINE},tariff\nL,A,B,-1"}, "lines", 2, "tariff", "negative"),
    ({"lines": MESHED}, "lines", 2, "flow_based", "domain is missing"),
    (
        {"lines": MESHED, "branches": f"{BRANCH}\nb,1,1,0,0"},
        "branches",
        None,
        "period",
        "missing for period 2",
    ),
    ({"lines": MESHED, "branches": f"{BRANCH}\nb,1,1,0,0\nb,2,1,0,"}, "branches", 3, "ptdf_B", "empty"),
    (
        {"lines": MESHED, "branches": "id,period,ram,ptdf_A\nb,1,1,0\nb,2,1,0"},
        "branches",
        1,
        "ptdf_B",
        "missing",
    ),
    ({"branches": f"{BRANCH}\nb,1,1,0,0"}, "branches", None, None, "no flow-based line"),
    ({"line_sets": "id,line\nS,L"}, "line_sets", 2, "line", "unknown"),
    ({"exchanges": "zone,period,export\nC,1,5"}, "exchanges", 2, "zone", "unknown"),
    ({"reference_prices": "zone,period,price\nC,1,5"}, "reference_prices", 2, "zone", "unknown"),
    ({"lines.csv.gz": gzip.compress(LINE.encode())[:-9]}, "lines", None, None, "damaged"),
    ({"lines.parquet": "PAR1 and no more"}, "lines", None, None, "damaged"),
    ({"lines.xlsx": "no workbook"}, "lines", None, None, "damaged"),
    ({"lines": "L,A,B"}, "lines", 1, None, "no header"),
]


@pytest.mark.parametrize(("tables", "file", "row", "column", "words"), CASES)
def test_a_fault_is_named_once_with_its_place(tmp_path, tables, file, row, column, words):
    (fault,) = faults_of(folder_of(tmp_path, **({"orders": ORDERS} | tables)))

    assert fault.file.startswith(str(tmp_path / file))
    assert (fault.row, fault.column) == (row, column)
    assert words in fault.problem


def test_all_faults_come_at_once_with_the_first_few_of_each_kind(tmp_path):
    orders = ORDERS + "".join(f"T{n},A,1,sell,many,1\n" for n in range(100)) + "S,A,1,sell,1,1\n"
    folder = folder_of(tmp_path, orders=orders, lines=f"{LINE}\nL,A,C", units="", session="periods: x")

    problems = [fault.problem for fault in faults_of(folder)]

    assert len(problems) == 10 and "95 more rows have the same fault" in problems


def test_a_file_that_unpacks_too_far_is_refused(tmp_path):
    folder = folder_of(tmp_path, **{"orders.csv.gz": gzip.compress(b"0" * (FREE_BYTES + 1), 6)})

    assert "larger than the limit" in faults_of(folder)[0].problem


def test_too_many_rows_are_refused(tmp_path):
    assert "rows" in faults_of(folder_of(tmp_path, orders=HEADER + "\nx" * (MAX_ROWS + 100)))[0].problem


def test_a_stray_cell_at_the_end_of_a_sheet_is_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "day.xlsx") as book:
        sheet = book.add_worksheet("orders")
        sheet.write_row(0, 0, HEADER.split(","))
        sheet.write("AZ1048576", 1)

    assert "span" in faults_of(tmp_path / "day.xlsx")[0].problem


def test_yaml_past_its_limits_is_refused():
    aliases = "a0: &a0 [1, 1]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 25))

    with pytest.raises(InputError, match="100,000 values"):
        parse_yaml(aliases, "file")
    with pytest.raises(InputError, match="nested"):
        parse_yaml("[" * 5000 + "]" * 5000, "file")
    assert parse_yaml("a: &a {x: 1}\nb: {<<: *a, y: 2}", "file")["b"] == {"x": 1, "y": 2}


def test_check_lists_contents_warnings_and_findings(tmp_path):
    folder = folder_of(tmp_path, orders=ORDERS, blocks=f"{HEADER}\nBig,A,1,sell,700,5")

    run = CliRunner().invoke(app, ["check", str(folder)])

    assert run.exit_code == 0
    for words in ("2 (A, B)", "800.0 MWh for sale", "No line reaches", "block Big"):
        assert words in run.stdout


def test_check_exits_2_on_a_fault(tmp_path):
    run = CliRunner().invoke(app, ["check", str(folder_of(tmp_path, orders=ORDERS + "T,A,1,sell,x,1"))])

    assert run.exit_code == 2
    assert "orders.csv, row 4, column quantity: 'x' is not a finite number. Write a number" in run.stderr
