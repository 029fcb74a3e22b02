"""A tie-break on which the solver fails does not cost the result."""

import inspect

import pytest

import clearrun
from clearing.lp import face
from clearing.lp.pooled_face import PooledFace
from tests.sessions import buy, line, sell, session


def triangle():
    """A sells 90 MW to B, directly or by way of C. Least squares send two thirds directly."""
    lines = [line(*ends, 200) for ends in ("AB", "AC", "CB")]
    return session(sell(100, 10, zone="A"), buy(90, 50, zone="B"), *lines)


def fail_ties(monkeypatch, when):
    """The solver calls the tie-breaks' programs infeasible, `when` they are of that kind."""
    real = face._eased

    def eased(solve, program):
        tie = isinstance(inspect.currentframe().f_back.f_locals["self"], PooledFace)
        return real(lambda given: None if tie and when(given) else solve(given), program)

    monkeypatch.setattr(face, "_eased", eased)


def test_equations_that_cannot_be_met_exactly_are_eased(monkeypatch):
    fail_ties(monkeypatch, lambda program: (program.row_lower == program.row_upper).any())

    result = clearrun.clear(triangle())

    assert result.good
    assert sorted(result.flows["flow"]) == pytest.approx([30, 30, 60], abs=1e-5)
    assert not result.summary.warnings


def test_a_tie_that_cannot_be_broken_leaves_an_optimum_and_a_warning(monkeypatch):
    fail_ties(monkeypatch, lambda program: True)

    result = clearrun.clear(triangle())

    assert result.good
    assert result.summary.welfare == pytest.approx(90 * 40)
    assert ["tie-break" in warning for warning in result.summary.warnings] == [True]
