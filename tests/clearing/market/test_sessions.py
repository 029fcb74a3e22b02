import datetime as dt

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clearing.errors import InputError
from clearing.market.build import make_session
from clearing.market.clock import period_starts, periods_in
from clearing.market.read import is_session, read_session
from clearing.market.tables import SCHEMAS
from clearing.market.write import FORMATS, write_session
from clearing.tabular.csv_text import escape, unescape
from tests.clearing.market.helpers import ORDERS, SHARED, assert_same, folder_of, needs_shared


def order(id="S", **cells):
    return {"id": id, "zone": "A", "period": 1, "side": "sell", "quantity": 10, "price": 20} | cells


def every_table():
    return make_session(
        orders=[
            order("=1+1", unit="007", minimum=2.5, participant="@x"),
            order("'-2", zone="NA", period=2, side="buy", pun=True, quantity=1.234),
            order('a,"b"\nc', zone="NO", price=0.1 + 0.2, price_end=30),
        ],
        blocks=[order("+B", min_ratio=0.5), order("C", parent="+B", exclusive_group="null")],
        flexible=[{"id": "F", "zone": "A", "side": "buy", "price": 1e-7, "quantity": 0}],
        units=[{"id": "007", "kind": "scalable", "fixed_term": 5}],
        lines=[
            {"id": "L", "from_zone": "A", "to_zone": "NA", "flow_based": True},
            {"id": "M", "from_zone": "A", "to_zone": "NO", "capacity_forward": 5, "ramp_up": 1},
            {"id": "M", "from_zone": "A", "to_zone": "NO", "capacity_backward": 7, "period": 2},
        ],
        line_sets=[{"id": "set", "line": "L", "ramp_up": 3}],
        branches=[{"id": "b", "period": p, "ram": 9, "ptdf_A": 0.5, "ptdf_NA": 0} for p in (1, 2)],
        exchanges=[{"zone": "A", "period": 1, "export": -4}],
        reference_prices=[{"zone": "NO", "period": 2, "price": 31.5}],
        date="2025-10-26",
        period_minutes=15,
        source="1e3",
    )


def test_a_session_has_every_table_and_column_with_its_default():
    session = make_session(orders=[order(price_end=20)])

    assert {name: dict(getattr(session, name).schema) for name in SCHEMAS} == SCHEMAS
    assert session.orders.row(0)[:11] == ("S", "A", 1, "sell", 10, 20, None, False, None, False, 0)
    assert (session.periods, session.price_min, session.price_max) == (1, -500, 3000)
    assert session.zones["zone"].to_list() == ["A"]


def test_unstated_price_limits_widen_to_cover_the_orders():
    session = make_session(orders=[order(price=-700, price_end=5000)])

    assert (session.price_min, session.price_max) == (-700, 5000)


def test_a_lines_row_with_a_period_replaces_the_default_row_whole():
    line = every_table().lines.filter(id="M")

    assert line["period", "capacity_forward", "capacity_backward", "ramp_up"].rows() == [
        (1, 5, None, 1),
        (2, None, 7, None),
    ]


@pytest.mark.parametrize("format", FORMATS)
def test_a_written_session_reads_back_exactly(tmp_path, format):
    assert_same(read_session(write_session(every_table(), tmp_path, format)), every_table())


NAMES = st.text(st.sampled_from("=+-@'\",;#\n\t aé0."), min_size=1, max_size=5).filter(str.strip)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(NAMES, NAMES, st.floats(0, 1e6), st.floats(-1e4, 1e4))
def test_any_name_and_number_reads_back_exactly(tmp_path_factory, name, zone, quantity, price):
    session = make_session(orders=[order(name, zone=zone, quantity=quantity, price=price)], source=name)

    assert_same(read_session(write_session(session, tmp_path_factory.mktemp("day"))), session)


def test_no_written_text_starts_a_formula():
    frame = pl.DataFrame({"id": ["=1+1", "-x", "@x", "+1", "'=x", "'plain", "007"], "price": [-1.0] * 7})

    assert escape(frame)["id"].to_list() == ["'=1+1", "'-x", "'@x", "'+1", "''=x", "'plain", "007"]
    assert unescape(escape(frame)).equals(frame)


def test_writing_replaces_the_old_session_and_keeps_other_files(tmp_path):
    write_session(every_table(), tmp_path, "parquet")
    (tmp_path / "notes.txt").write_text("mine")

    write_session(make_session(orders=[order()]), tmp_path)

    assert {file.stem for file in tmp_path.iterdir()} == {"notes", "orders", "zones", "session"}
    assert read_session(tmp_path).orders.height == 1


def test_rebuilding_changes_only_what_is_asked():
    session = every_table()
    wider = session.replace(orders=pl.concat([session.orders, make_session(orders=[order(zone="X")]).orders]))

    assert_same(session.replace(), session)
    assert wider.zones["zone"].to_list() == ["A", "NA", "NO", "X"]
    with pytest.raises(InputError, match="Did you mean orders"):
        session.replace(order=None)


def test_frames_of_other_types_are_converted():
    frame = pl.DataFrame([order(7, zone=11.0, pun=0)]).with_columns(pl.col("side").cast(pl.Categorical))

    assert make_session(orders=frame.lazy()).orders["id", "zone", "side", "pun"].row(0) == (
        "7",
        "11",
        "sell",
        False,
    )


def test_a_fault_in_memory_counts_rows_from_one():
    with pytest.raises(InputError, match="orders, row 2, column price: nan is not a finite number"):
        make_session(orders=[order(), order("T", price=float("nan"))])


def test_a_family_five_thousand_deep_is_valid():
    blocks = [order(f"B{n}", parent=f"B{n + 1}" if n < 4999 else None) for n in range(5000)]

    assert make_session(blocks=blocks).sizes()["blocks"] == 5000


def test_a_zones_table_may_list_only_the_zones_with_limits(tmp_path):
    session = read_session(folder_of(tmp_path, orders=ORDERS, zones="zone,ramp_up\nB,5\n"))

    assert session.zones["zone", "ramp_up"].rows() == [("B", 5), ("A", None)]


def test_a_zone_that_power_only_crosses_needs_no_orders(tmp_path):
    session = read_session(folder_of(tmp_path, orders=ORDERS, lines="id,from_zone,to_zone\n1,A,T\n2,T,B\n"))

    assert session.zones["zone"].to_list() == ["A", "B", "T"]


def test_a_result_or_a_folder_of_sessions_is_no_session(tmp_path):
    assert is_session(folder_of(tmp_path / "days" / "one", orders=ORDERS))
    assert not is_session(tmp_path / "days")
    assert not is_session(folder_of(tmp_path / "result", **{"orders": ORDERS, "summary.json": "{}"}))


@pytest.mark.parametrize(
    ("date", "minutes", "periods", "first_hour"),
    [
        ("2025-03-30", 60, 23, 23),
        ("2025-10-26", 60, 25, 22),
        ("2026-03-29", 15, 92, 23),
        ("2025-10-26", 15, 100, 22),
    ],
)
def test_a_clock_change_day_has_distinct_even_utc_times(date, minutes, periods, first_hour):
    date = dt.date.fromisoformat(date)
    starts = period_starts(date, periods, minutes)

    assert periods_in(date, minutes) == periods
    assert starts[0].hour == first_hour
    assert starts.diff().drop_nulls().unique().to_list() == [dt.timedelta(minutes=minutes)]


@needs_shared
def test_the_full_size_session_is_read_whole():
    sizes = read_session(SHARED / "bench" / "paper").sizes()

    assert list(sizes.values()) == [51, 66, 24, 114_492, 3_000, 30, 22, 0]


def test_a_sub_order_takes_its_units_technology():
    orders = [order(unit="U"), order(id="T", unit="U", technology="oil"), order(id="V")]

    session = make_session(orders=orders, units=[{"id": "U", "technology": "gas"}])

    assert session.orders["technology"].to_list() == ["gas", "oil", None]
