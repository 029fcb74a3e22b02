"""The priced model with units' incomes, against trying every selection of a small day."""

import numpy as np
import pytest

import clearrun
from clearing.search.uniform import solution
from clearing.search.uniform.exact import cuts
from tests.books import buy, line, sell
from tests.oracle.checks import EXACT
from tests.oracle.welfare import Book, best_valid_welfare, best_welfare


def day_with_units(seed):
    """Two zones, a line that may fill, a block, and units that bid low and ask for about the price."""
    rng, periods, zones = np.random.default_rng(seed), (1, 2, 3), "AB"
    orders, units = [], []
    for zone in zones:
        for t in periods:
            orders.append(buy(f"d{zone}{t}", rng.uniform(60, 170), 3000, zone, t))
            for k, price in enumerate(rng.uniform(5, 100, 5)):
                sloped = {"price_end": price + 20} if seed % 3 == 0 and k < 2 else {}
                orders.append(sell(f"s{zone}{t}{k}", 40, price, zone, t) | sloped)
    for name in "uvwx":
        zone, scalable, stops = zones[rng.integers(2)], rng.random() < 0.25, rng.random() < 0.4
        ramp = rng.uniform(5, 30) if rng.random() < 0.4 else None
        terms = {"kind": "scalable"} if scalable else {"kind": "mic", "variable_term": rng.uniform(15, 55)}
        units.append(
            {"id": name, "fixed_term": rng.uniform(0, 1500), "ramp_up": ramp, "ramp_down": ramp} | terms
        )
        for t in periods:
            first = {"minimum": 5.0} if scalable else {"stop": stops and t == 1}
            orders.append(
                sell(f"{name}{t}a", rng.uniform(10, 40), rng.uniform(0, 30), zone, t, unit=name) | first
            )
            orders.append(sell(f"{name}{t}b", rng.uniform(10, 30), rng.uniform(30, 80), zone, t, unit=name))
    side, price = (sell, buy)[rng.integers(2)], rng.uniform(20, 50)
    blocks = [side("b", rng.uniform(10, 40), price, "A", t) for t in periods[1:]]
    return clearrun.make_session(
        orders=orders, units=units, blocks=blocks, lines=[line("A-B", rng.uniform(5, 80))]
    )


@pytest.fixture
def model_alone(monkeypatch, tune):
    """No heuristic and no cut can help it."""
    monkeypatch.setattr(solution, "_improve", lambda _: None)
    monkeypatch.setattr(cuts.Cuts, "cut_off", None)
    tune(early_cuts=0)


def test_the_default_proves_the_best_selection_of_units(model_alone, tune):
    contested = 0
    for seed in range(6):
        tune(few_pieces=150 * (seed % 2))  # at 0 it narrows, as on a large day
        book = Book(session := day_with_units(seed), EXACT)
        best, summary = (
            best_valid_welfare(book),
            clearrun.clear(session, design="conventional", gap=0.01).summary,
        )
        assert (summary.status, summary.audit) == ("optimal", "passed"), (seed, summary.warnings)
        assert (summary.welfare, summary.bound) == pytest.approx((best, best), abs=0.03), seed
        contested += best_welfare(book) > best + 1
    assert contested >= 4


def test_a_unit_that_a_tie_leaves_short_is_ruled_out(model_alone):
    """At 30 the unit shares 50 MW with a rival pro rata. It would meet its income only with all of them."""
    session = clearrun.make_session(
        orders=[
            buy("d", 70, 90),
            sell("rival", 100, 30),
            sell("low", 20, 1, unit="u"),
            sell("tied", 50, 30, unit="u"),
        ],
        units=[{"id": "u", "kind": "mic", "fixed_term": 1500, "variable_term": 0}],
    )
    summary = clearrun.clear(session, design="conventional", exact=True).summary
    assert summary.proven and summary.welfare == pytest.approx(70 * (90 - 30))
