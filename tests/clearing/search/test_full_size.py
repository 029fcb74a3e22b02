"""Larger sessions: known optima, the time limit, and PUN periods that ramps tie together."""

import pytest

from benchmarks.audit_random import mid_size_session
from benchmarks.books import without_pun
from clearing.engine import clear
from clearing.market.read import read_session
from clearing.settings import Settings
from tests.paths import SHARED

BENCH = SHARED / "bench"
needs_bench = pytest.mark.skipif(not BENCH.is_dir(), reason="the benchmark sessions are not here")


@needs_bench
@pytest.mark.parametrize(
    ("name", "least", "most"),
    [("small", 260_055_249.87, 260_055_249.89), ("paper", 14_375_857_128, 14_375_857_670)],
)
def test_welfare_reaches_the_known_optimum_and_the_bound_holds(name, least, most):
    summary = clear(without_pun(read_session(BENCH / name)), Settings(flow_based="plain")).summary

    assert (summary.status, summary.audit) == ("optimal", "passed")
    assert summary.gap <= 1e-7 * summary.bound
    assert least - summary.gap <= summary.welfare <= most
    assert summary.bound >= least


@needs_bench
def test_a_gap_of_a_cent_proves_the_optimum():
    summary = clear(
        without_pun(read_session(BENCH / "small")), Settings(flow_based="plain", gap=0.01)
    ).summary

    assert summary.gap <= 0.01
    assert summary.welfare == pytest.approx(260_055_249.88, abs=0.02)


@needs_bench
@pytest.mark.parametrize("design", ["uplift", "conventional"])
def test_the_papers_day_passes_its_audit(design):
    assert clear(read_session(BENCH / "paper"), Settings(design=design)).good


@pytest.mark.parametrize("design", ["uplift", "conventional"])
def test_with_no_time_at_all_there_is_still_a_settled_result(design):
    result = clear(mid_size_session(2), Settings(design=design, time_limit=1e-6))

    assert result.summary.status == "time_limit"
    assert result.good
    assert result.summary.welfare <= result.summary.bound


@pytest.mark.parametrize("seed", [3, 30])
def test_the_conventional_pun_balances_where_periods_are_coupled(seed):
    result = clear(mid_size_session(seed), Settings(design="conventional"))

    assert result.good
    assert result.pun["imbalance"].is_between(-1, 5).all()
    assert (result.pun["search"] == "horizontal").sum() > 1
