"""Spans, ranks, loops and stores in a session's tables."""

import pytest

from clearrun import InputError, make_session, read_session, write_session
from runner.display.session_text import describe
from tests.books import buy, sell

ORDERS = "id,zone,period,side,quantity,price,span,rank,pun,unit\nd1,A,1,buy,9,9,,,,\nd2,A,2,buy,9,9,,,,\n"
BLOCKS = "id,zone,period,side,quantity,price,loop,parent,exclusive_group\na,A,1,buy,1,1,L,,\n"
STORAGE = "id,zone,charge,discharge,capacity,efficiency,cost,initial,final\n"


@pytest.mark.parametrize(
    ("table", "rows", "row", "column", "words"),
    [
        ("orders", "x,A,1,sell,1,1,0,,,", 4, "span", "not a whole number from 1"),
        ("orders", "x,A,1,sell,1,1,1.5,,,", 4, "span", "not a whole number"),
        ("orders", "x,A,1,sell,1,1,3,,,", 4, "span", "ends after period 2"),
        ("orders", "x,A,2,sell,1,1,2,,,", 4, "span", "ends after period 2"),
        ("orders", "x,A,1,buy,1,1,2,,true,", 4, "span", "PUN order 'x' has a span"),
        ("orders", "x,A,1,sell,1,1,2,,,u", 4, "span", "of unit 'u' has a span"),
        ("orders", "x,A,1,sell,1,1,,-1,,", 4, "rank", "not a whole number from 0"),
        ("orders", "x,A,1,sell,1,1,,first,,", 4, "rank", "not a finite number"),
        ("blocks", "b,A,1,sell,1,1,,,", 2, "loop", "has only block 'a'"),
        ("blocks", "b,A,1,sell,1,1,L,c,\nc,A,1,sell,1,1,,,", 3, "loop", "has the parent 'c'"),
        ("blocks", "b,A,1,sell,1,1,L,,\nc,A,1,sell,1,1,,b,", 3, "loop", "has a child"),
        ("blocks", "b,A,1,sell,1,1,L,,g", 3, "loop", "has the exclusive group 'g'"),
        ("blocks", "b,A,1,sell,1,1,L,,\nb,A,2,sell,1,1,,,", 4, "loop", "disagree"),
        ("storage", "s,A,-1,1,1,,,,", 2, "charge", "negative"),
        ("storage", "s,A,1,1,,,,,", 2, "capacity", "empty"),
        ("storage", "s,A,1,1,1,85,,,", 2, "efficiency", "not between 0 and 1"),
        ("storage", "s,A,1,1,1,0,,,", 2, "efficiency", "would keep nothing"),
        ("storage", "s,A,1,1,1,,-2,,", 2, "cost", "negative"),
        ("storage", "s,A,1,1,1,,,2,", 2, "initial", "above the capacity"),
        ("storage", "s,A,1,1,1,,,,2", 2, "final", "above the capacity"),
        ("storage", "s,A,1,1,9,0.5,,,2", 2, "final", "cannot get from 0 to 2 MWh in 2 h"),
        ("storage", "s,A,1,1,9,,,9,6", 2, "final", "raise discharge"),
        ("storage", "s,A,1,1,1,,,,\ns,A,1,1,1,,,,", 3, "id", "duplicate"),
        ("storage", "s,B,1,1,1,,,,", 2, "zone", "zone 'B' is unknown"),
    ],
)
def test_a_bad_value_is_named_with_its_cure(tmp_path, table, rows, row, column, words):
    files = {"orders": ORDERS, "units": "id\nu\n"}
    files[table] = {"orders": ORDERS, "blocks": BLOCKS, "storage": STORAGE}[table] + rows + "\n"
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text)

    with pytest.raises(InputError) as refused:
        read_session(tmp_path)

    [fault] = refused.value.args
    assert (fault.file, fault.row, fault.column) == (str(tmp_path / f"{table}.csv"), row, column)
    assert words in str(fault)
    assert fault.cure


def test_a_day_of_hourly_orders_in_quarter_hours_ends_with_their_spans():
    orders = [buy("first", 10, 50, span=4), sell("last", 10, 5, period=5, span=4)]
    session = make_session(orders=orders, period_minutes=15)
    assert session.periods == 8
    assert describe(session)["offered"] == "10.0 MWh for sale, 10.0 MWh to buy"


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_they_are_written_and_read_back(tmp_path, format):
    session = make_session(
        orders=[buy("d", 10, 50, span=2, rank=0), sell("s", 10, 5, period=2)],
        blocks=[buy("in", 1, 1, loop="L"), sell("out", 1, 2, period=2, loop="L")],
        storage=[{"id": "b", "zone": "A", "charge": 1, "discharge": 2, "capacity": 3, "efficiency": "85%"}],
    )
    back = read_session(write_session(session, tmp_path, format))
    for table in ("orders", "blocks", "storage"):
        assert getattr(back, table).equals(getattr(session, table))
    assert back.storage.select("efficiency", "cost", "initial", "final").row(0) == (0.85, 0, 0, None)
