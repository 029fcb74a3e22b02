"""A tie-break on which the solver fails does not cost the result."""

import pytest

import clearrun
from clearrun.clearing.dispatch.face import Face
from clearrun.clearing.dispatch.pooled_face import PooledFace
from clearrun.clearing.dispatch.solver import SolverError
from tests.sessions import buy, line, sell, session


def triangle():
    """A sells 90 MW to B, directly or by way of C. Least squares send two thirds directly."""
    lines = [line(*ends, 200) for ends in ("AB", "AC", "CB")]
    return session(sell(100, 10, zone="A"), buy(90, 50, zone="B"), *lines)


def fail_ties(monkeypatch, when):
    for name in ("_lowest", "_nearest"):

        def solve(face, program, *more, real=getattr(Face, name)):  # noqa: B008
            if isinstance(face, PooledFace) and when(program):
                raise SolverError("it broke")
            return real(face, program, *more)

        monkeypatch.setattr(Face, name, solve)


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
