"""Wildcards, optional changes, and the changes to the network."""

import polars as pl
import pytest

from clearrun import InputError, clear, make_session, what_if
from tests.scenarios.whatif.test_what_if import rows

DAY = make_session(
    orders=rows(
        "id zone period span side quantity price technology",
        ("load", "IT-N", 1, 2, "buy", 500, 300, None),
        ("ccgt[1]", "IT-N", 1, 2, "sell", 900, 90, "gas_ccgt"),
        ("ocgt", "IT-S", 2, 1, "sell", 50, 150, "gas_ocgt"),
        ("atom", "FR", 1, 2, "sell", 900, 10, "nuclear"),
    ),
    blocks=rows(
        "id zone side price period quantity loop",
        ("pump", "DE", "buy", 0, 1, 10, "L"),
        ("turbine", "DE", "sell", 900, 2, 10, "L"),
    ),
    storage=rows("id zone charge discharge capacity initial", ("cell", "DE", 5, 5, 10, 4)),
    lines=rows(
        "id from_zone to_zone capacity_forward capacity_backward flow_based",
        ("alps", "FR", "IT-N", 100, 80, False),
        ("DE-FR", "DE", "FR", None, None, True),
    ),
    line_sets=[{"id": "north", "line": "alps"}],
    branches=rows(
        "id period ram fmax ptdf_DE ptdf_FR",
        ("east.1", 1, 100, 1000, 0.5, 0),
        ("east.1", 2, 800, 1000, 0.5, 0),
        ("west.1", 1, 100, None, -0.5, 0),
        ("west.1", 2, 400, None, -0.5, 0),
    ),
    position_limits=[{"zone": "FR", "max_export": 700, "max_import": 600}],
)


@pytest.mark.parametrize(
    ("wanted", "left"),
    [
        ({"technology": "gas*"}, "load atom pump turbine cell"),
        ({"zone": "IT-?", "side": "sell"}, "load atom pump turbine cell"),
        ({"id": "ccgt[1]"}, "load ocgt atom pump turbine cell"),
        ({"id": "*[?]"}, "load ocgt atom pump turbine cell"),
        ({"period": 2, "side": "sell", "kind": "hourly"}, "load pump turbine cell"),
        ({"span": 2}, "ocgt pump turbine cell"),
        ({"id": "pump"}, "load ccgt[1] ocgt atom cell"),
        ({"kind": "storage"}, "load ccgt[1] ocgt atom pump turbine"),
    ],
)
def test_filters_know_wildcards_technologies_spans_loops_and_stores(wanted, left):
    session = what_if(DAY, {"remove": wanted})
    assert [*session.orders["id"], *session.blocks["id"], *session.storage["id"]] == left.split()


def test_a_store_is_scaled_whole():
    stores = what_if(DAY, {"scale": {"id": "cell"}, "by": 3}).storage
    assert stores.select("charge", "discharge", "capacity", "initial").row(0) == (15, 15, 30, 12)


def test_an_optional_change_may_match_nothing_and_says_so():
    coal = {"shift_price": {"technology": "coal"}, "by": 5}
    with pytest.raises(InputError, match=r"no technology 'coal'.*optional: true"):
        what_if(DAY, coal)
    some = {"shift_price": {"zone": ["ES", "FR"]}, "by": 5}
    session = what_if(DAY, coal | {"optional": True}, some | {"optional": True})
    assert session.orders["price"].to_list() == [300, 90, 150, 15]
    assert session.notes == (
        "What-if: Change 1 of case what-if was left out: the session has no technology 'coal'.",
    )
    with pytest.raises(InputError, match="no capacity to multiply"):
        what_if(DAY, {"line": "DE-FR", "by": 2, "optional": True})


@pytest.mark.parametrize(
    ("name", "line", "capacities"),
    [
        ("alps", "alps", (7, 80)),
        ("FR-IT-N", "alps", (7, 80)),
        ("IT-N-FR", "alps", (100, 7)),
        ("IT-*", "alps", (100, 7)),
        ("FR-DE", "DE-FR", (None, 7)),
    ],
)
def test_forward_is_from_the_zone_named_first(name, line, capacities):
    lines = what_if(DAY, {"line": name, "capacity_forward": 7}).lines
    assert set(lines.filter(id=line).select("capacity_forward", "capacity_backward").rows()) == {capacities}
    assert lines.filter(pl.col("id") != line).equals(DAY.lines.filter(pl.col("id") != line))


@pytest.mark.parametrize(
    ("change", "ram"),
    [
        ({"branch": "east.1", "ram": 5, "period": 2}, [100, 5, 100, 400]),
        ({"branch": "west*", "plus": 1}, [100, 800, 101, 401]),
        ({"branch": "*", "by": 0.5}, [50, 400, 50, 200]),
        ({"branch": "east*", "min_share": 0.7}, [700, 800, 100, 400]),
    ],
)
def test_a_branchs_margin_changes(change, ram):
    assert what_if(DAY, change).branches["ram"].to_list() == pytest.approx(ram)


@pytest.mark.parametrize(
    ("change", "imports"),
    [
        ({"new_line": "tunnel", "from": "IT-N", "to": "FR", "capacity": 50}, [150, 150]),
        ({"position_limit": "FR", "max_export": 30, "period": 2}, [100, 30]),
        ({"set_limit": "north", "capacity_forward": 60}, [60, 60]),
    ],
)
def test_new_lines_and_limits_decide_the_trade(change, imports):
    session = DAY.replace(orders=DAY.orders.filter(span=2), storage=None, blocks=None)
    session = what_if(session, change)
    hourly = pl.concat(session.orders.with_columns(pl.col("id") + str(p), period=p, span=1) for p in (1, 2))
    positions = clear(session.replace(orders=hourly)).prices.filter(zone="IT-N")["net_position"]
    assert (-positions).to_list() == pytest.approx(imports)
    assert set(session.position_limits["max_import"]) == {600}


@pytest.mark.parametrize(
    ("parts", "warning"),
    [
        ({"exchanges": [{"zone": "FR", "period": 1, "export": 5}]}, "exaggerate its effect"),
        ({"borders": "priced"}, "hide its effect"),
        ({"borders": "curve", "exchanges": [{"zone": "FR", "period": 1, "export": 5}]}, None),
    ],
)
def test_a_what_if_on_borders_that_cannot_respond_carries_a_warning(parts, warning):
    result = clear(what_if(DAY.replace(**parts), {"scale": {"id": "atom"}, "by": 0.5}))
    assert [warning in text for text in result.summary.warnings if "What-if" in text] == [True] * bool(
        warning
    )


def test_a_neighbours_orders_change_only_if_they_are_named():
    day = DAY.replace(orders=DAY.orders.with_columns(pl.col("technology").replace("gas_ocgt", "border")))
    assert what_if(day, {"remove": {"side": "sell"}}).orders["id"].to_list() == ["load", "ocgt"]
    assert "ocgt" not in what_if(day, {"remove": {"technology": "border"}}).orders["id"]
