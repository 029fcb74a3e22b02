"""Small tables whose product would not fit in memory are refused."""

import pytest

from clearrun import InputError, make_session
from tests.books import buy, sell

LINE = {"id": "l", "from_zone": "A", "to_zone": "B"}


def many(count, **cells):
    return [{"id": f"n{number}", **cells} for number in range(count)]


@pytest.mark.parametrize(
    ("things", "tables"),
    [
        ("101 flexible orders", {"flexible": many(101, zone="A", side="sell", price=1, quantity=1)}),
        ("101 stores", {"storage": many(101, zone="A", charge=1, discharge=1, capacity=1)}),
        ("101 units", {"units": many(101)}),
        ("101 members of line sets", {"lines": [LINE], "line_sets": many(101, line="l")}),
        ("2,001 lines", {"lines": many(2001, from_zone="A", to_zone="B")}),
        (
            "2,001 branches",
            {"lines": [LINE | {"flow_based": True}], "branches": many(2001, period=1, ram=1, ptdf_A=1)},
        ),
    ],
)
def test_too_many_for_the_periods_are_refused_with_the_limit(things, tables):
    with pytest.raises(
        InputError, match=f"{things} times 10,000 periods is past the limit of (1|20),000,000"
    ):
        make_session(orders=[buy("d", 1, 50), sell("s", 1, 10, zone="B")], periods=10_000, **tables)
