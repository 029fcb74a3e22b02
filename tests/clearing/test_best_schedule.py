"""A store's best schedule, by the engine and by the audit, against a trial of every choice of directions."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import linprog

from clearing.audit.designs.best_schedule import best_schedules
from clearing.formulation.orders.store_profit import best_profit
from clearrun import clear, make_session
from tests.books import buy, sell


def drawn(seed, count, periods):
    """Stores and their prices. Round numbers make levels and prices tie."""
    rng = np.random.default_rng(seed)

    def some(*values):
        return rng.choice([*values, rng.uniform(min(values), max(values))], (count, 1))

    s = SimpleNamespace(count=count, periods=periods, hours=rng.choice([0.25, 1.0]), cost=some(0, 0, 3))
    s.charge, s.discharge, s.efficiency = some(0, 10, 10, 40), some(0, 5, 10, 40), some(0.5, 0.5, 0.85, 1)
    s.capacity = some(0, 5, 10, 20, 60)
    s.initial, s.node = s.capacity * some(0, 0.5, 1), np.arange(count * periods).reshape(count, periods)
    reach = periods * s.hours * np.array([-s.discharge, s.charge * s.efficiency])
    s.final = np.clip(s.capacity * some(0, 0.5, 1), *(s.initial + reach))
    return s, rng.choice([-45, -45, -10, 0, 40, *rng.uniform(-500, 100, 4)], count * periods)


def terms(s, prices):
    moves = s.charge * s.efficiency * s.hours, s.discharge * s.hours
    sizes = np.hstack([*moves, s.capacity, s.initial, s.final])
    return zip(prices[s.node] / s.efficiency, prices[s.node] - s.cost, *sizes.T, strict=True)


def by_brute_force(costs, incomes, rise, fall, capacity, initial, final):
    so_far, best = np.tri(len(costs)), -np.inf
    for charges in map(np.array, product([True, False], repeat=len(costs))):
        found = linprog(
            np.where(charges, costs, incomes),
            np.r_[so_far, -so_far],
            np.repeat([capacity - initial, initial], len(costs)),
            so_far[-1:],
            [final - initial],
            bounds=np.c_[-fall * ~charges, rise * charges],
        )
        best = max(best, -found.fun) if found.success else best
    return best


@pytest.mark.parametrize(("seed", "periods"), list(enumerate([1, 2, 3, 4, 4, 5])))
def test_both_methods_find_what_brute_force_does(seed, periods):
    stores, prices = drawn(seed, 10, periods)
    right = pytest.approx([by_brute_force(*own) for own in terms(stores, prices)], abs=1e-6)

    assert [best_profit(*own) for own in terms(stores, prices)] == right
    assert best_schedules(stores, prices) == right


@pytest.mark.parametrize(("seed", "count", "periods"), [(0, 40, 24), (1, 40, 24), (2, 4, 500)])
def test_the_methods_agree_on_longer_days(seed, count, periods):
    stores, prices = drawn(seed, count, periods)

    found = [best_profit(*own) for own in terms(stores, prices)]

    assert best_schedules(stores, prices) == pytest.approx(found, abs=1e-6, rel=1e-11)


@pytest.mark.parametrize("design", ["uplift", "conventional"])
def test_a_large_lossy_store_that_can_do_nothing_forgoes_nothing(design):
    store = {"id": "r", "zone": "A", "charge": 2700, "discharge": 2700, "capacity": 1500, "efficiency": 0.5}
    orders = [buy("d", 800, 40), sell("s", 700, 10), sell("w", 600, -45, period=2)]

    summary = clear(make_session(orders=orders, storage=[store]), design=design).summary

    assert (summary.audit, summary.welfare, summary.lost_opportunity) == ("passed", 21000, 0)
