import polars as pl
import pytest

from clearing.errors import InputError
from clearing.market.build import make_session
from scenarios.whatif.cases import apply_case
from scenarios.whatif.changes import change_from


def rows(header, *lines):
    return [dict(zip(header.split(), line, strict=True)) for line in lines]


DAY = make_session(
    orders=rows(
        "id zone period side quantity price price_end pun unit participant",
        ("load1", "A", 1, "buy", 100, 3000, None, False, None, "town"),
        ("load2", "A", 2, "buy", 100, 3000, None, False, None, "town"),
        ("pun", "B", 1, "buy", 50, 80, None, True, None, None),
        ("gas", "A", 1, "sell", 200, 50, 60, False, None, None),
        ("hydro", "B", 2, "sell", 200, 40, None, False, None, None),
        ("sub", "B", 1, "sell", 30, 20, None, False, "U", None),
    ),
    blocks=rows(
        "id zone side price period quantity parent",
        ("mother", "A", "sell", 45, 1, 10, None),
        ("mother", "A", "sell", 45, 2, 10, None),
        ("child", "A", "sell", 30, 1, 10, "mother"),
        ("grandchild", "A", "sell", 30, 1, 10, "child"),
        ("single", "B", "buy", 35, 1, 10, None),
    ),
    flexible=rows("id zone side price quantity", ("flex", "A", "sell", 70, 5)),
    units=[{"id": "U", "fixed_term": 10}],
    lines=rows(
        "id from_zone to_zone capacity_forward capacity_backward ramp_up ramp_down previous_flow",
        ("AB", "A", "B", 100, 80, 20, 20, 100),
        ("open", "A", "B", None, None, None, None, None),
    ),
)


def after(*changes, session=DAY):
    return apply_case(session, "what-if", [change_from(change) for change in changes])


def changed(session, column):
    """The new values of a column, by id, wherever they differ from the day's."""
    found = {}
    for name in ("orders", "blocks", "flexible"):
        table = getattr(session, name)
        for key, value in (
            table.filter(table[column] != getattr(DAY, name)[column]).select("id", column).rows()
        ):
            found.setdefault(key, []).append(value)
    return found


@pytest.mark.parametrize(
    ("wanted", "ids"),
    [
        ({"side": "buy", "zone": "A"}, "load1 load2"),
        ({"side": "sell", "above": 40}, "gas mother flex"),
        ({"above": 20, "below": 40}, "child grandchild single"),
        ({"period": 2}, "load2 hydro mother"),
        ({"period": "2..9", "kind": "hourly"}, "load2 hydro"),
        ({"kind": "step"}, "load1 load2 hydro"),
        ({"kind": ["interpolated", "pun", "flexible"]}, "gas pun flex"),
        ({"kind": "unit"}, "sub"),
        ({"unit": "U"}, "sub"),
        ({"kind": "block", "zone": ["B"]}, "single"),
        ({"participant": "town"}, "load1 load2"),
        ({"id": ["flex", "child"]}, "flex child"),
        ({}, "load1 load2 pun gas hydro sub mother child grandchild single flex"),
    ],
)
def test_a_filter_picks_the_orders_that_meet_every_condition(wanted, ids):
    assert set(changed(after({"scale": wanted, "by": 2}), "quantity")) == set(ids.split())


def test_scaling_a_period_changes_only_that_part_of_a_block():
    assert changed(after({"scale": {"period": 2}, "by": 1.5}), "quantity")["mother"] == [15]


def test_a_shift_moves_a_whole_block_and_both_ends_of_a_slope_within_the_limits():
    session = after({"shift_price": {"zone": "A", "period": 1, "above": 40}, "by": 15})
    assert changed(session, "price") == {"gas": [65], "mother": [60, 60]}
    assert session.orders["price_end"].drop_nulls().to_list() == [75]


def test_a_shift_spares_price_taking_demand_unless_it_is_chosen():
    assert changed(after({"shift_price": {"side": "buy"}, "by": -10}), "price") == {
        "pun": [70],
        "single": [25],
    }
    assert changed(after({"shift_price": {"id": "load1"}, "by": -2900}), "price") == {"load1": [100]}
    with pytest.raises(InputError, match="only purchases at the price cap match"):
        after({"shift_price": {"participant": "town"}, "by": -10})


@pytest.mark.parametrize(
    ("change", "terms"),
    [
        ({"scale": {"side": "sell"}, "by": 0.5}, (300, 20, 4)),
        ({"scale": {"period": 2}, "by": 0.5}, (600, 20, 8)),
        ({"shift_price": {"side": "sell"}, "by": 30}, (600, 50, 8)),
        ({"shift_price": {"period": 2}, "by": 30}, (600, 20 + 30 / 4, 8)),
    ],
)
def test_a_units_terms_follow_its_offers(change, terms):
    day = make_session(
        orders=rows(
            "id zone period side quantity price unit",
            ("a", "A", 1, "sell", 30, 40, "U"),
            ("b", "A", 2, "sell", 10, 40, "U"),
        ),
        units=[{"id": "U", "fixed_term": 600, "variable_term": 20, "ramp_up": 8}],
    )
    assert after(change, session=day).units["fixed_term", "variable_term", "ramp_up"].row(0) == terms


def test_changes_apply_in_turn():
    session = after(
        {"shift_price": {"id": "hydro"}, "by": 1000}, {"scale": {"above": 999, "side": "sell"}, "by": 0}
    )
    assert changed(session, "quantity") == {"hydro": [0]}


def test_a_removed_block_takes_its_descendants_and_an_emptied_unit_goes():
    session = after({"remove": {"kind": "block", "period": 2}}, {"remove": {"unit": "U"}})
    assert session.blocks["id"].to_list() == ["single"]
    assert session.units.is_empty()
    assert session.orders.height == 5


def test_a_line_changes_in_the_periods_named():
    lines = after({"line": "AB", "period": 2, "by": 0.5, "loss": 0.02}).lines.filter(id="AB")
    assert lines.select("capacity_forward", "capacity_backward", "loss").rows() == [
        (100, 80, 0),
        (50, 40, 0.02),
    ]


@pytest.mark.parametrize("cut", [{"capacity": 0}, {"by": 0}])
def test_a_cut_line_is_not_held_open_by_its_ramp(cut):
    lines = after({"line": ["AB", "open"], **cut}).lines
    assert set(lines.select("capacity_forward", "capacity_backward", "ramp_down").rows()) == {(0, 0, None)}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"remove": {"above": 3000}}, "no order matches"),
        ({"remove": {"kind": "flexible", "period": 1}}, "no order matches"),
        ({"remove": {"zone": ["A", "b"]}}, "no zone 'b'. Did you mean B"),
        ({"remove": {"id": ["gas", "hydr"]}}, "Did you mean hydro"),
        ({"remove": {}}, "no orders and no blocks"),
        ({"line": "ABC", "capacity": 0}, "no line 'ABC'. Did you mean AB"),
        ({"line": "AB", "capacity": 0, "period": 3}, "only 2 periods"),
        ({"line": ["AB", "open"], "by": 0.5}, "open has no capacity to multiply"),
    ],
)
def test_a_change_that_finds_nothing_is_an_error(change, message):
    with pytest.raises(InputError, match=f"(?s)case what-if, change 1.*{message}"):
        after(change)


def adding(folder, session=DAY, **tables):
    for name, text in tables.items():
        (
            folder / (f"{name}.yaml" if name == "options" else f"{name}.csv").replace("options", "session")
        ).write_text(text)
    return after({"add": str(folder)}, session=session)


ORDERS = "id,zone,period,side,quantity,price\n"


def test_added_rows_may_lean_on_the_session_and_bring_a_zone(tmp_path):
    session = adding(
        tmp_path,
        orders="id;zone;period;side;quantity;price;unit\nsub2;B;2;Sell;2,5;20;U\nwind;C;1;sell;9;0;\n",
        blocks="id,zone,side,price,period,quantity,parent\nlate,A,sell,1,2,3,mother\n",
        lines="id,from_zone,to_zone,capacity_forward\nCA,C,A,7\n",
    )
    assert session.orders.tail(2).select("quantity", "unit").rows() == [(2.5, "U"), (9, None)]
    assert session.blocks.filter(id="late")["parent"].item() == "mother"
    assert session.lines.filter(id="CA")["capacity_forward"].to_list() == [7, 7]
    assert session.zones["zone"].to_list() == ["A", "B", "C"]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({}, "nothing to add"),
        ({"orders": ORDERS + "x,A,1,sell,1,1\ny,Z,1,sell,1,1\n"}, "orders.csv, row 3, column zone"),
        ({"orders": ORDERS + "x,A,1,sell,1,1\ny,A,3,sell,1,1\n"}, "orders.csv, row 3, column period"),
        ({"orders": ORDERS + "x,A,1,sell,1,1\n", "options": "period_minutes: 45"}, "45 minutes do not fit"),
        ({"blocks": "id,zone,side,price,period,quantity\nsingle,B,buy,35,2,10\n"}, "already has 'single'"),
        ({"lines": "id,from_zone,to_zone\nAB,A,B\n"}, "already has 'AB'"),
    ],
)
def test_an_addition_that_does_not_fit_is_refused_at_its_own_row(tables, message, tmp_path):
    with pytest.raises(InputError, match=message):
        adding(tmp_path, **tables)


def test_a_plant_for_24_hours_fits_the_day_that_has_23(tmp_path):
    plant = ORDERS + "".join(f"p{hour},A,{hour},sell,1,1\n" for hour in range(1, 25))
    spring = DAY.replace(date="2017-03-26", periods=23, lines=None)
    assert adding(tmp_path, spring, orders=plant).orders.filter(pl.col("price") == 1).height == 23
