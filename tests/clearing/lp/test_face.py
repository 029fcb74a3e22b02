"""Lexicographic choice on a polyhedron."""

import numpy as np
import pytest
import scipy.sparse as sp

from clearing.lp import least_squares
from clearing.lp.face import Face
from clearing.tuning import TUNING
from clearrun import clear, make_session
from tests.books import buy, sell


@pytest.fixture(params=["quadratic solver", "chords", "interior point"])
def method(request, monkeypatch):
    if request.param == "chords":
        monkeypatch.setattr(least_squares, "solve_qp", lambda *_: None)
    if request.param == "interior point":
        monkeypatch.setitem(vars(TUNING), "large_least_squares", 0)
        monkeypatch.setattr(least_squares, "solve_qp", lambda *_: pytest.fail("it did not converge"))


def three_that_sum_to_nine():
    face = Face(np.array([9.0, 0, 0]), np.zeros(3), np.array([9.0, 9, 2]))
    face.add_rows(sp.csr_array(np.ones((1, 3))), 9.0, 9.0)
    return face


def test_least_squares_shares_evenly_up_to_a_bound(method):
    face = three_that_sum_to_nine()

    face.approach(np.arange(3), 0.0)

    assert face.point == pytest.approx([3.5, 3.5, 2], abs=1e-6)


def test_a_later_objective_cannot_undo_an_earlier_one(method):
    face = three_that_sum_to_nine()

    face.minimise(np.array([0]), 1.0)
    face.approach(np.arange(3), np.array([9.0, 9, 1]))

    assert face.point == pytest.approx([0, 8.5, 0.5], abs=1e-6)


def test_ranges_follow_the_rows():
    face = three_that_sum_to_nine()
    face.narrow(np.array([1]), 0, 4)

    low, high = face.ranges(np.arange(3))

    assert (low, high) == (pytest.approx([3, 0, 0]), pytest.approx([9, 4, 2]))


def test_many_tied_stores_share_alike_by_either_method(monkeypatch):
    rng = np.random.default_rng(1)
    orders = [buy(f"d{t}", 500, 90, period=t) for t in range(1, 25)]
    orders += [sell(f"s{t}", 520, 10 if t % 8 < 4 else 60, period=t) for t in range(1, 25)]
    stores = [
        {"id": f"r{n}", "zone": "A", "charge": a, "discharge": b, "capacity": 3 * c, "efficiency": 0.9}
        for n, (a, b, c) in enumerate(rng.uniform(1, 10, (30, 3)).tolist())
    ]
    day = make_session(orders=orders, storage=stores)
    monkeypatch.setitem(vars(TUNING), "large_least_squares", np.inf)
    by_active_set = clear(day).storage
    monkeypatch.setitem(vars(TUNING), "large_least_squares", 0)
    monkeypatch.setattr(least_squares, "solve_qp", lambda *_: pytest.fail("it did not converge"))

    result = clear(day)

    assert result.good
    assert result.storage["level"].to_numpy() == pytest.approx(by_active_set["level"].to_numpy(), abs=1e-5)
