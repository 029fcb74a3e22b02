"""Holding columns at their bounds, scaling and shifting change no optimum."""

import numpy as np
import pytest
import scipy.sparse as sp

from clearing.formulation.program import Program
from clearing.lp.sifted import SiftedLp
from clearing.lp.solver import WarmLp


def random_program(random, height=8, width=60):
    """Feasible, with equations, ranges and one-sided rows, and with most costs far from any price."""
    entries = random.choice([0, 0, 0, 1, -1, 200], (height, width)).astype(float)
    upper = random.integers(0, 5, width).astype(float)
    used = entries @ (upper * random.random(width))
    below, above = random.choice([0, 0, 3, np.inf], (2, height))
    return Program(
        matrix=sp.csc_array(entries),
        cost=random.integers(-5, 5, width) * 40.0 * np.abs(entries).max(axis=0),
        lower=np.zeros(width),
        upper=upper,
        row_lower=used - below,
        row_upper=used + above,
    )


def assert_optimal(program, found):
    whole = WarmLp(program).solve()
    assert (found is None) == (whole is None)
    if found is None:
        return
    assert program.cost @ found.values == pytest.approx(program.cost @ whole.values, abs=1e-4)
    used, reduced = program.matrix @ found.values, program.cost - program.matrix.T @ found.duals
    for value, lower, upper, dual in (
        (used, program.row_lower, program.row_upper, found.duals),
        (found.values, program.lower, program.upper, reduced / 200),
    ):
        assert (lower - 1e-5 <= value).all() and (value <= upper + 1e-5).all()
        assert (value - lower)[dual > 1e-5] == pytest.approx(0, abs=1e-5)
        assert (upper - value)[dual < -1e-5] == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("seed", range(25))
def test_each_solve_of_a_changing_program_is_the_optimum_of_the_whole(seed):
    random = np.random.default_rng(seed)
    program = random_program(random)
    lp = SiftedLp(program.matrix)
    assert_optimal(program, lp.solve(program, guess=random.normal(0, 100, 8) if seed % 2 else None))
    for _ in range(6):
        height, width = program.matrix.shape
        changed = program.copy()
        changed.upper[random.integers(width, size=25)] = 0  # which often leaves no solution
        changed.cost[random.integers(width, size=3)] *= -1
        changed.row_upper[random.integers(height)] = np.inf
        assert_optimal(changed, lp.solve(changed))

        row, column = sp.csr_array(random.random((1, width)) / 100), sp.csc_array(np.ones((height + 1, 1)))
        program = program.with_rows(row, [-np.inf], [0.6]).with_columns(column, [1.0], [0.0], [2.0])
        lp.add_rows(row)
        lp.add_columns(column)
        assert_optimal(program, lp.solve(program))


def test_a_solve_that_changes_nothing_takes_no_iteration_even_after_a_guess():
    program = random_program(random := np.random.default_rng(0))
    lp = SiftedLp(program.matrix)
    lp.solve(program, guess=random.normal(0, 100, 8))
    before = lp.iterations

    assert_optimal(program, lp.solve(program))
    assert lp.iterations == before > 0


@pytest.mark.parametrize(("needed", "feasible"), [(0.0, True), (1.0, False)])
def test_a_program_with_every_column_fixed(needed, feasible):
    zero, row = np.zeros(1), np.array([needed])
    program = Program(
        matrix=sp.csc_array([[1.0]]), cost=zero, lower=zero, upper=zero, row_lower=row, row_upper=row
    )
    assert (SiftedLp(program.matrix).solve(program) is not None) == feasible


def test_a_column_whose_bounds_cross_leaves_no_solution():
    program = random_program(np.random.default_rng(0))
    program.row_lower[:], program.row_upper[:] = -np.inf, np.inf
    program.lower[5] = program.upper[5] + 1

    assert SiftedLp(program.matrix).solve(program) is None
