"""Branching on the warm solver, which only days with many binaries reach, proves no false bound."""

import pytest

from clearing.search.welfare import choose
from clearing.settings import Settings
from tests.oracle import checks


@pytest.mark.parametrize("large", [False, True])
def test_strong_branching_keeps_the_best_welfare_and_a_true_bound(large, monkeypatch, tune, without):
    closed, strong_branching = [], choose.strong_branching

    def counted(milp, relaxed, gap, persist):
        bound = strong_branching(milp, relaxed, gap, persist)
        closed.append(persist == large and bound - milp.best.objective <= gap)
        return bound

    tune(few_binaries=0)
    if large:  # only the second, longer branching can then close a gap
        tune(many_rows=0, strong_nodes=(0, 100), strong_candidates=0)
        without("decomposition")
    monkeypatch.setattr(choose, "strong_branching", counted)
    for seed in range(12):
        sizes = {"zones": 2, "periods": 2, "blocks": 5, "flexible": 0, "units": 1, "backstop": True}
        day = checks.small_session(seed, ["pun"], wide_quantities=False, **sizes)
        checks.check_uplift_design(day, Settings(flow_based="plain"))
    assert sum(closed) >= 3, closed
