"""Every solver call has a deadline, and no status of HiGHS is passed over."""

import highspy
import numpy as np
import pytest
import scipy.sparse as sp

import clearrun
from benchmarks.limits import long_chain
from clearing.clock import Clock
from clearing.formulation.book import read_book
from clearing.formulation.program import Program
from clearing.formulation.rules import DispatchRules
from clearing.lp import solver
from clearing.lp.deadline import OutOfTime, deadline
from clearing.lp.solver import SolverError, WarmLp, solve_mip
from clearing.screening import verify
from clearing.search.problem.welfare import WelfareProblem
from clearing.search.state import SearchState
from clearing.settings import Settings
from tests.books import block_at_a_loss

STATUS = highspy.HighsModelStatus
WHOLE = np.ones(2, dtype=bool)


def knapsack():
    """The best is x = (1, 0) when whole, and (1, 0.5) when not."""
    return Program(
        matrix=sp.csc_array([[200.0, 200.0]]),
        cost=np.array([-3.0, -2.0]),
        lower=np.zeros(2),
        upper=np.ones(2),
        row_lower=np.array([-np.inf]),
        row_upper=np.array([300.0]),
    )


def branched(program, **options):
    defaults = {"gap": 0.0, "seconds": 60.0, "start": None, "strict": False, "thorough": True}
    return solve_mip(program, WHOLE, **defaults | options)


def answer_first(monkeypatch, *statuses):
    """The next runs end with these statuses."""
    waiting, run = list(statuses), solver._Highs.run
    monkeypatch.setattr(solver._Highs, "run", lambda *given: waiting.pop(0) if waiting else run(*given))


def test_a_solve_past_its_deadline_stops_and_leaves_the_solver_usable():
    lp = WarmLp(knapsack())
    with deadline(lambda: 0.0), pytest.raises(OutOfTime):
        lp.solve()
    assert lp.solve().values.tolist() == [1, 0.5]


def new_state():
    verified = verify(block_at_a_loss(), Settings())
    book = read_book(verified.session, verified.stop, verified.forced)
    return SearchState(WelfareProblem(book, DispatchRules()), Settings(), Clock(600))


def test_a_trial_puts_the_problem_back_even_when_it_fails():
    state = new_state()
    free = state.lp.solve().objective
    with state.optional(), state.trial() as lp:
        lp.select(np.array([False]))
        assert lp.solve().objective < free
        raise SolverError("it broke")
    assert state.lp.solve().objective == pytest.approx(free)


def test_a_time_limit_is_not_taken_for_numerical_trouble(monkeypatch):
    answer_first(monkeypatch, STATUS.kTimeLimit)
    state = new_state()
    with state.optional():
        WarmLp(knapsack()).solve()
        pytest.fail("the solve was tried again")
    assert state.cut_short


def test_a_search_that_has_used_its_share_can_still_hand_over_its_result():
    state = new_state()
    with state.optional(), state.within(0.0):
        assert state.left <= 0
        WarmLp(knapsack()).solve()
    assert not state.cut_short


@pytest.mark.parametrize("trouble", [STATUS.kSolveError, STATUS.kIterationLimit])
def test_after_trouble_a_solve_starts_afresh_and_its_options_are_put_back(monkeypatch, trouble):
    answer_first(monkeypatch, trouble)
    lp = WarmLp(knapsack())
    assert lp.solve().values.tolist() == [1, 0.5]
    assert lp._highs.raw.getOptionValue("dual_simplex_cost_perturbation_multiplier")[1] == 0


def test_a_refused_call_raises():
    lp = WarmLp(knapsack())
    with pytest.raises(SolverError, match="changeColsCost"):
        lp.price_columns(np.array([7]), np.ones(1))


@pytest.mark.parametrize("failure", [STATUS.kInfeasible, STATUS.kSolveError])
def test_a_failure_at_the_strict_tolerance_is_tried_again_without_it(monkeypatch, failure):
    answer_first(monkeypatch, failure)
    assert branched(knapsack(), strict=True).values.tolist() == [1, 0]


def test_infeasible_from_a_feasible_start_proves_no_bound(monkeypatch):
    answer_first(monkeypatch, STATUS.kInfeasible)
    with pytest.raises(SolverError):
        branched(knapsack(), start=np.array([0.0, 1.0]))


def test_a_start_out_of_bounds_gives_way_to_the_cutoff():
    program = knapsack()
    program.upper[0] = 0

    outcome = branched(program, start=np.array([1.0, 0.0]), cutoff=-3.0)

    assert outcome.bound == -3  # nothing is better


def test_a_milp_keeps_back_the_time_for_which_it_may_stall(monkeypatch):
    given, run = [], solver._Highs.run
    monkeypatch.setattr(solver._Highs, "run", lambda highs, left: given.append(left) or run(highs, left))
    assert branched(knapsack(), stall=45.0).values.tolist() == [1, 0]
    skipped = branched(knapsack(), stall=60.0)
    assert given == [15.0]
    assert (skipped.values, skipped.bound, skipped.timed_out) == (None, -np.inf, True)


@pytest.mark.parametrize("design", ["uplift", "conventional"])
def test_a_long_chain_of_blocks_is_not_given_to_a_milp_that_would_outlast_the_limit(monkeypatch, design):
    begin = solver._Highs.__init__

    def refuse_the_chain(highs, program, integer=None, **options):
        assert integer is None or integer.sum() < 1000
        begin(highs, program, integer, **options)

    monkeypatch.setattr(solver._Highs, "__init__", refuse_the_chain)
    assert clearrun.clear(long_chain(), design=design, time_limit=5).good
