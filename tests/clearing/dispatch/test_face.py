"""Lexicographic choice on a polyhedron."""

import numpy as np
import pytest
import scipy.sparse as sp

from clearrun.clearing.dispatch import least_squares
from clearrun.clearing.dispatch.face import Face


@pytest.fixture(params=["quadratic solver", "chords"])
def method(request, monkeypatch):
    if request.param == "chords":
        monkeypatch.setattr(least_squares, "solve_qp", lambda *_: None)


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
