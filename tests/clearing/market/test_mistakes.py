"""Mistakes in a session that are easy to miss, and the messages that name them."""

import gzip
import tracemalloc

import pytest

from clearing.engine import clear
from clearing.market.read import read_session
from clearing.market.warnings import warnings_of
from clearing.market.write import write_session
from clearing.tabular.limits import MAX_CELLS
from tests.clearing.market.helpers import HEADER, ORDERS, assert_same, faults_of, folder_of

LINE = "id,from_zone,to_zone,capacity_forward,capacity_backward"
COMPOSED, DECOMPOSED = "Z\u00fcrich", "Zu\u0308rich"


def pair(one, other):
    return f"{HEADER}\ns,{one},1,sell,100,10\nd,{other},1,buy,50,100\n"


def test_a_misspelt_zone_is_named_with_the_one_that_was_meant(tmp_path):
    orders = pair("South.", "South") + "n,North,1,buy,5,100\n"

    (warning,) = warnings_of(
        read_session(folder_of(tmp_path, orders=orders, lines=f"{LINE}\nl,North,South,9,9"))
    )

    assert "clears alone: 'South.'" in warning and "Was 'South' meant by 'South.'?" in warning


def test_two_unicode_forms_of_a_name_are_one_zone(tmp_path):
    session = read_session(folder_of(tmp_path, orders=pair(COMPOSED, DECOMPOSED)))

    assert session.zones["zone"].to_list() == [COMPOSED]
    assert clear(session).summary.welfare == pytest.approx(4500)


def test_a_name_that_has_one_form_keeps_it(tmp_path):
    session = read_session(folder_of(tmp_path, orders=pair(DECOMPOSED, DECOMPOSED)))

    assert session.zones["zone"].to_list() == [DECOMPOSED]


@pytest.mark.parametrize("other", ["New\u200b York", "New\xa0York", "New York\u00ad", "New  York"])
def test_names_that_differ_invisibly_get_a_message(tmp_path, other):
    warnings = warnings_of(read_session(folder_of(tmp_path, orders=pair("New York", other))))

    assert any("invisible characters" in warning and repr(other) in warning for warning in warnings)


@pytest.mark.parametrize("units", [",,,,MW,EUR/MWh", "-,-,h,-,[MW],[€/MWh]"])
def test_a_row_of_our_units_is_passed_over(tmp_path, units):
    with_units = folder_of(tmp_path / "units", orders=ORDERS.replace("\n", f"\n{units}\n", 1))

    assert_same(read_session(with_units), read_session(folder_of(tmp_path / "clean", orders=ORDERS)))


@pytest.mark.parametrize(
    ("units", "named"), [("kW,EUR/MWh", "kW"), ("MW,ct/kWh", "ct/kWh"), ("MW,GBP/MWh", "GBP")]
)
def test_a_row_of_other_units_is_one_fault(tmp_path, units, named):
    (fault,) = faults_of(folder_of(tmp_path, orders=ORDERS.replace("\n", f"\n,,,,{units}\n", 1)))

    assert fault.row == 2 and named in fault.problem


@pytest.mark.parametrize("blocks", [{}, {"blocks": f"{HEADER}\nB,A,1,sell,1,1"}])
def test_orders_with_only_a_header_are_blamed_first(tmp_path, blocks):
    faults = faults_of(folder_of(tmp_path, orders=HEADER, lines=f"{LINE}\nL,A,B,1,1", **blocks))

    assert faults[0].file.endswith("orders.csv") and (blocks or len(faults) == 1)


@pytest.mark.parametrize("more", [",loss\nL,A,B,NaN,1,0.1", ",flow_based\nL,A,B,NaN,1,true"])
def test_a_cell_that_cannot_be_read_brings_no_second_fault(tmp_path, more):
    (fault,) = faults_of(folder_of(tmp_path, orders=ORDERS, lines=LINE + more))

    assert fault.column == "capacity_forward"


def test_fifty_title_rows_name_the_limit(tmp_path):
    assert read_session(folder_of(tmp_path, orders="Title\n" * 49 + ORDERS)).orders.height == 2
    assert (
        "limit of 49 title rows" in faults_of(folder_of(tmp_path, orders="Title\n" * 50 + ORDERS))[0].problem
    )


def test_a_stray_period_is_refused_with_the_count_of_empty_ones(tmp_path):
    (fault,) = faults_of(folder_of(tmp_path, orders=ORDERS + "T,A,10000,sell,1,1\n"))

    assert (fault.row, fault.column) == (4, "period") and "9,997 periods" in fault.problem


def test_a_table_past_the_cell_limit_is_refused_before_it_is_loaded(tmp_path):
    header = HEADER.replace(",", ";") + "".join(f";_{n}" for n in range(994))
    rows = b"S;A;1;sell;1;1".ljust(99) + b"\n"
    folder = folder_of(
        tmp_path,
        **{"orders.csv.gz": gzip.compress(f"{header}\n".encode() + rows * (MAX_CELLS // 1000 + 1), 1)},
    )

    tracemalloc.start()
    (fault,) = faults_of(folder)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    assert "cells" in fault.problem and peak < len(rows) * MAX_CELLS // 1000


def test_notes_and_limits_are_stored_with_a_session(tmp_path):
    stated = {"notes": ["One: 1.", "007"], "borders": "curve", "max_block_mw": 900, "exchange_design": "none"}
    session = read_session(folder_of(tmp_path / "day", orders=pair("A", "A"))).replace(**stated)

    again = read_session(write_session(session, tmp_path / "copy"))

    assert_same(again, session)
    assert warnings_of(again) == ["Imported: One: 1.", "Imported: 007"]
