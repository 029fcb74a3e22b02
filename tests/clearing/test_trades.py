"""Owners, their trades and their best profits, on books small enough to work out by hand."""

import numpy as np
import pytest

from clearing.output.stored import prices_of, trades_of
from clearing.output.trade_table import SOLD, trade_table
from clearing.settle.scores import Scores
from clearrun import clear, make_session
from tests.books import block_at_a_loss, buy, sell


def by_id(trades, values):
    return dict(zip(trades.owners["id"], values.tolist(), strict=True))


def best_profits(prices, **tables):
    """At these prices of zone A, by period."""
    buyers = [buy(f"d{period}", 1000, 3000, period=period) for period in range(1, len(prices) + 1)]
    session = make_session(orders=buyers + tables.pop("orders", []), **tables)
    trades = trades_of(session, clear(session))
    found = by_id(trades, trades.best_profit(np.array(prices, dtype=float), np.zeros(len(prices))))
    return {name: profit for name, profit in found.items() if name not in {row["id"] for row in buyers}}


def test_profits_add_up_to_welfare_and_a_block_shows_its_loss():
    session = block_at_a_loss()
    result = clear(session)
    trades = trades_of(session, result)

    profit = Scores(trades, *prices_of(trades, result, "mcp")).profit

    assert by_id(trades, profit) == pytest.approx({"town": 7000, "wind": 0, "gas": 0, "coal": -1000})
    assert profit.sum() == pytest.approx(result.summary.welfare)
    assert trade_table(session, result).select("table", "id", "zone", "period", SOLD).rows() == [
        ("orders", "town", "A", 1, -100),
        ("orders", "wind", "A", 1, 50),
        ("blocks", "coal", "A", 1, 50),
    ]


def test_an_interpolated_order_would_take_the_part_that_is_in_the_money():
    orders = [sell("ramp", 100, 10, price_end=50), sell("step", 10, 20), sell("dear", 10, 40)]
    assert best_profits([30], orders=orders) == pytest.approx({"ramp": 500, "step": 100, "dear": 0})


def test_joined_blocks_are_one_owner_that_makes_its_best_choice():
    blocks = [
        sell("parent", 10, 40),
        sell("child", 10, 10, parent="parent"),
        sell("dear child", 10, 50, parent="parent"),
        sell("either", 10, 20, exclusive_group="g"),
        sell("or", 20, 20, exclusive_group="g"),
    ]
    flexible = [{"id": "free", "zone": "A", "side": "sell", "quantity": 5, "price": 20}]
    found = best_profits([30, 35], blocks=blocks, flexible=flexible)
    assert found == pytest.approx({"child": 100, "either": 200, "free": 75})


@pytest.mark.parametrize(("least", "best"), [(1, 100), (0.5, 200)])
def test_a_child_in_its_parents_group_runs_only_if_both_may_be_halved(least, best):
    terms = {"exclusive_group": "g", "min_ratio": least}
    blocks = [sell("a", 10, 20, **terms), sell("b", 10, 0, parent="a", **terms)]
    assert best_profits([30], blocks=blocks) == pytest.approx({"a": best})


@pytest.mark.parametrize(
    ("terms", "best"),
    [
        ({}, 4000),
        ({"ramp_up": 30}, 70 * -10 + 100 * 40),
        ({"fixed_term": 500, "variable_term": 25}, 100 * (60 - 25) - 500),
        ({"fixed_term": 9000}, 0),
        ({"kind": "scalable", "fixed_term": 500}, 3500),
    ],
)
def test_a_unit_keeps_to_its_gradient_and_counts_its_declared_cost(terms, best):
    orders = [sell(f"s{period}", 100, 20, period=period, unit="u") for period in (1, 2)]
    assert best_profits([10, 60], orders=orders, units=[{"id": "u", **terms}]) == pytest.approx({"u": best})


def test_a_unit_that_is_off_may_still_sell_its_stop_orders():
    orders = [sell("stop", 10, 20, unit="u", stop=True), sell("rest", 100, 20, unit="u")]
    found = best_profits([30], orders=orders, units=[{"id": "u", "fixed_term": 9000}])
    assert found == pytest.approx({"u": 100})
