"""Allocations, position limits, set limits and a day's own rule, as they are read, checked and written."""

import pytest

from clearing.errors import InputError
from clearing.market.read import read_session
from clearing.market.tables import TABLES
from clearing.market.warnings import likely_mistakes
from clearing.market.write import write_session
from runner.display.session_text import describe

FILES = {
    "orders.csv": "id,zone,period,side,quantity,price\nS,A,1,sell,9,1\nD,B,2,buy,9,5\nE,C,2,buy,9,5\n",
    "lines.csv": "id,from_zone,to_zone,flow_based,lta_forward\nAB,A,B,yes,150\nAH,A,H,yes,\nBC,B,C,,\n",
    "branches.csv": "id,period,ram,ptdf_A,ptdf_B,ptdf_H\nCB,1,50,0.5,0,0.1\nCB,2,50,0,0,0\n",
    "line_sets.csv": "id,line,weight\nS,AB,\nS,BC,-1\n",
    "set_limits.csv": "id,period,capacity_forward,capacity_backward\nS,,250,\nS,2,100,80\n",
    "position_limits.csv": "zone,period,max_export,max_import\nA,,120,\nA,2,-5,30\n",
    "session.yaml": "flow_based: Plain\n",
}


def day(folder, file=None, old="", new=""):
    for name, text in FILES.items():
        (folder / name).write_text(text.replace(old, new) if name == file else text)
    return read_session(folder)


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_the_tables_read_back_as_written(tmp_path, format):
    session = day(tmp_path)

    again = read_session(write_session(session, tmp_path / "again", format))

    assert session.lines["lta_forward"].to_list() == [150, 150, 0, 0, 0, 0]
    assert session.line_sets["weight"].to_list() == [1, -1]
    assert session.position_limits.rows() == [("A", None, 120, None), ("A", 2, -5, 30)]
    assert again.flow_based == session.replace().flow_based == "plain"
    assert all(getattr(again, name).equals(getattr(session, name)) for name in TABLES)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("lines.csv", "150", "-1", "lines.csv, row 2, column lta_forward: '-1' is negative"),
        (
            "lines.csv",
            "C,,",
            "C,,9",
            "row 4, column lta_forward: line 'BC' has a long-term allocation, but is",
        ),
        ("line_sets.csv", "-1", "minus", "line_sets.csv, row 3, column weight: 'minus'"),
        ("set_limits.csv", "S,2", "T,2", "set_limits.csv, row 3, column id: line set 'T' is unknown"),
        ("set_limits.csv", "S,2", "S,", "set_limits.csv, row 3, column id: .* duplicate of row 2"),
        ("set_limits.csv", "S,2", "S,3", "set_limits.csv, row 3, column period: period 3 is after 2"),
        ("set_limits.csv", ",80", ",-101", "row 3, column capacity_backward: no flow of set 'S' fits"),
        ("position_limits.csv", "A,2", "Q,2", "limits.csv, row 3, column zone: zone 'Q' is unknown"),
        (
            "position_limits.csv",
            "A,2",
            "A,",
            "position_limits.csv, row 3, column zone: .* duplicate of row 2",
        ),
        ("position_limits.csv", ",30", ",4", "row 3, column max_import: no net position of 'A' fits"),
        ("session.yaml", "Plain", "yes please", "flow_based cannot be .* plain or intuitive"),
        ("session.yaml", "Plain", "intuitive", "lines.csv, row 2, column lta_forward: .* to plain"),
    ],
)
def test_a_bad_value_is_named(tmp_path, file, old, new, message):
    with pytest.raises(InputError, match=message):
        day(tmp_path, file, old, new)


def test_an_option_overrides_the_days_rule_and_allocations_need_plain(tmp_path):
    allocated = day(tmp_path).replace(flow_based=None)
    unallocated = allocated.replace(lines=allocated.lines.drop("lta_forward"))

    assert (allocated.flow_based_rule(), unallocated.flow_based_rule()) == ("plain", "intuitive")
    assert unallocated.replace(flow_based="plain").flow_based_rule() == "plain"
    assert unallocated.replace(flow_based="plain").flow_based_rule("intuitive") == "intuitive"
    with pytest.raises(InputError, match="long-term allocations"):
        allocated.flow_based_rule("intuitive")


def test_check_names_regions_and_hubs_and_a_region_that_nothing_limits(tmp_path):
    session = day(tmp_path)

    assert (describe(session)["regions"], describe(session)["hubs"]) == ("A, B, H", "H")
    assert "no branch limits the region of A, B, H in period 2." in likely_mistakes(session)
