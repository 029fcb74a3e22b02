"""Merged curves and their tangents, against the orders that they stand for."""

import numpy as np
import polars as pl
import pytest

from clearing.formulation.book import read_book
from clearing.lp.outer_approximation import segments_at
from tests.sessions import buy, sell, session

ONE = np.array([0])


def curve_of(*orders):
    day = session(*orders)
    unmarked = pl.Series([False] * day.orders.height)
    return read_book(day, unmarked, unmarked).hourly.curves


@pytest.fixture
def mixed():
    return curve_of(buy(50, 60), buy(20, 30), sell(40, 10), sell(100, 20, price_end=40))


@pytest.mark.parametrize(
    ("supply", "low", "high"),
    [
        (-70, -np.inf, 10),
        (-50, 10, 10),
        (-30, 10, 20),
        (-5, 25, 25),
        (30, 30, 30),
        (90, 40, 60),
        (140, 60, np.inf),
    ],
)
def test_a_net_supply_gives_the_prices_that_fit_it(mixed, supply, low, high):
    found = mixed.price_range(ONE, np.array([float(supply)]), 1e-9)

    assert np.ravel(found) == pytest.approx([low, high])


def test_cost_is_sales_less_purchases_at_their_prices(mixed):
    # All 70 MW are bought; 40 MW are sold at 10, and 25 MW from 20 up to 25.
    assert mixed.cost(ONE, np.array([-5.0])) == pytest.approx(400 + 25 * 22.5 - 3000 - 600)


@pytest.mark.parametrize("seed", range(10))
def test_tangents_lie_below_the_cost_and_touch_it_at_their_prices(mixed, seed):
    prices = np.random.default_rng(seed).uniform(21, 39, 3)
    segments = segments_at(mixed, np.zeros(3, dtype=int), prices)

    def on_tangents(supply):
        return mixed.base_cost[0] + segments.price @ segments.filled(supply - mixed.base)

    assert segments.width.sum() == pytest.approx(210)
    assert all(on_tangents(q) <= mixed.cost(ONE, np.array([q]))[0] + 1e-9 for q in np.linspace(-70, 140, 50))
    for supply in -30 + 5 * (prices - 20) + 20 * (prices > 30):
        assert on_tangents(supply) == pytest.approx(mixed.cost(ONE, np.array([supply]))[0])


def test_a_fine_grid_keeps_its_precision_on_a_huge_curve():
    curves = curve_of(buy(1e5, 3000), sell(2e5, -500, price_end=2500))

    segments = segments_at(curves, np.zeros(3, dtype=int), 1000 + np.array([0, 1e-6, 2e-6]))

    assert segments.width[2] == pytest.approx(2e5 / 3000 * 1e-6, rel=1e-3)
