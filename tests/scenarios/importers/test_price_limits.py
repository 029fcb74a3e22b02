"""The coupled market's price limits change with the delivery day, a day after the auction."""

import datetime as dt

import pytest

from scenarios.importers.parts.day import price_limits


@pytest.mark.parametrize(
    ("delivery", "limits"),
    [
        ("2022-05-10", (-500, 3000)),
        ("2022-05-11", (-500, 4000)),
        ("2026-05-28", (-500, 4000)),
        ("2026-05-29", (-600, 4000)),
    ],
)
def test_the_limits_are_those_of_the_delivery_day(delivery, limits):
    assert price_limits(dt.date.fromisoformat(delivery), 0, 100) == limits
