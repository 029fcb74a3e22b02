"""The sums and orders that must not depend on the order of rows."""

import math

import numpy as np
import pytest

from clearing.arrays import order_by
from clearing.settle.accounts import total


@pytest.mark.parametrize("size", [0, 1, 7, 50_000])
def test_a_total_is_the_exact_sum_in_any_order(size):
    random = np.random.default_rng(size)
    values = random.normal(size=size) * 10.0 ** random.integers(-6, 10, size)

    assert total(values) == total(random.permutation(values))
    assert total(values) == pytest.approx(math.fsum(values), rel=1e-15)
    assert total(np.r_[values, 0.01, -values]) == pytest.approx(0.01, abs=1e-8)


@pytest.mark.parametrize(("size", "groups"), [(0, 1), (1, 1), (500, 3), (5000, 70_000)])
def test_the_order_by_three_keys_is_that_of_lexsort(size, groups):
    random = np.random.default_rng(size)
    group, first = random.integers(groups, size=size), random.integers(-3, 3, size) / 2
    second = random.normal(size=size)

    assert order_by(group, first, second).tolist() == np.lexsort([second, first, group]).tolist()
