import pytest

from clearing.errors import InputError
from clearing.screening import verify
from clearing.settings import Settings
from tests.sessions import block, buy, sell, session, unit


def findings(day, **options):
    return verify(day, Settings(**options)).screened.select("id", "rule", "dropped").rows()


def marked(day, flag="stop"):
    verified = verify(day, Settings())
    return sorted(verified.session.orders.filter(getattr(verified, flag))["id"])


def test_a_block_may_reach_the_limit_but_not_pass_it():
    day = session(block("at", 600, 10), block("over", 600.1, 10))

    assert findings(day) == [("over", "block_size", False)]
    assert findings(day, max_block_mw=700) == []
    assert verify(day, Settings()).session is day


def test_a_portfolio_is_one_participants_blocks_in_one_zone():
    day = session(
        *(block(f"a{n}", 1, 10, periods=(1, 2), zone="FR", participant="a") for n in range(3)),
        *(block(f"b{n}", 1, 10, periods=(1, 2), zone="FR", participant="b") for n in range(2)),
        *(block(f"nobody{n}", 1, 10, zone="FR") for n in range(3)),
        block("abroad", 1, 10, zone="BE", participant="b"),
    )

    assert findings(day, max_portfolio_blocks={"FR": 2}) == [
        (f"a{n}", "portfolio_size", False) for n in range(3)
    ]


@pytest.mark.parametrize(
    ("terms", "minutes", "listed"),
    [
        ({"fixed_term": 100, "variable_term": 20}, 60, False),
        ({"fixed_term": 100.01, "variable_term": 20}, 60, True),
        ({"fixed_term": 100, "variable_term": 20}, 15, True),
        ({"fixed_term": 9000, "kind": "scalable"}, 60, False),
    ],
)
def test_a_unit_must_meet_its_income_at_its_own_prices(terms, minutes, listed):
    day = session(unit("U", **terms), sell(10, 30, unit="U"), period_minutes=minutes)

    assert findings(day) == [("U", "truth_telling", False)] * listed


def test_a_unit_with_no_terms_may_bid_below_zero():
    assert findings(session(unit("U", ramp_up=5), sell(10, -30, unit="U"))) == []


def test_drop_takes_descendants_and_sub_orders_along():
    day = session(
        block("root", 10, 10),
        block("large", 700, 10, parent="root"),
        block("child", 10, 10, parent="large"),
        block("grandchild", 10, 10, parent="child"),
        unit("liar", fixed_term=1e6),
        unit("U"),
        sell(10, 30, unit="liar", stop=True),
        buy(10, 50, id="D"),
        sell(10, 30, unit="U", stop=True, id="S"),
    )

    verified = verify(day, Settings(screen="drop"))

    assert verified.session.blocks["id"].to_list() == ["root"]
    assert verified.session.units["id"].to_list() == ["U"]
    assert verified.session.orders["id"].to_list() == ["D", "S"]
    assert verified.forced.to_list() == verified.stop.to_list() == [False, True]
    assert verified.screened.filter("dropped")["id"].to_list() == ["child", "grandchild", "large", "liar"]


def test_error_refuses_the_session_with_every_finding():
    day = session(block("B", 700, 10), unit("U", fixed_term=1e6), sell(10, 30, unit="U"))

    with pytest.raises(
        InputError, match=r"(?s)block 'B' has 700 MW in period 1.*unit 'U' would earn 300\.00"
    ):
        verify(day, Settings(screen="error"))


@pytest.mark.parametrize(("minutes", "count"), [(60, 3), (30, 6), (15, 12)])
def test_a_scheduled_stop_marks_the_cheapest_order_for_three_hours(minutes, count):
    orders = [sell(5, price, t, unit="U", id=f"{price}-{t:02}") for t in range(1, 15) for price in (20, 10)]
    day = session(unit("U", scheduled_stop=True), *orders, period_minutes=minutes)

    assert marked(day) == marked(day, "forced") == [f"10-{t:02}" for t in range(1, count + 1)]


@pytest.mark.parametrize("small", ["a", "z"])
@pytest.mark.parametrize("step", [1, -1])
def test_the_smallest_of_equally_cheap_orders_is_the_stop_order(small, step):
    orders = [sell(0, 5, unit="U"), sell(9, 10, unit="U", id="m"), sell(4, 10, unit="U", id=small)]

    assert marked(session(unit("U", scheduled_stop=True), *orders[::step])) == [small]


@pytest.mark.parametrize(
    ("terms", "later", "contradicts"),
    [
        ({"ramp_down": 20}, {"quantity": 30}, False),
        ({"ramp_down": 19}, {"quantity": 30}, True),
        ({"ramp_down": 20}, {"quantity": 30, "period": 3}, True),
        ({"ramp_up": 10, "kind": "scalable"}, {"quantity": 90, "minimum": 60}, False),
        ({"ramp_up": 10, "kind": "scalable"}, {"quantity": 90, "minimum": 61}, True),
    ],
)
def test_a_stop_that_contradicts_the_gradient_is_left_unforced(terms, later, contradicts):
    stop = sell(50, 10, unit="U", stop=True, id="stop")
    day = session(unit("U", **terms), stop, sell(**{"price": 10, "period": 2, "unit": "U"} | later))

    assert findings(day) == [("U", "stop_gradient", False)] * contradicts
    assert marked(day) == ["stop"]
    assert marked(day, "forced") == ([] if contradicts else ["stop"])
