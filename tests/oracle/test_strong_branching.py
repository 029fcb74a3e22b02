"""Branching on the warm solver, which only days with many binaries reach, proves no false bound."""

from clearing.search.welfare import choose
from clearing.settings import Settings
from tests.oracle import checks


def test_strong_branching_keeps_the_best_welfare_and_a_true_bound(monkeypatch, tune):
    closed, strong_branching = [], choose.strong_branching

    def counted(milp, relaxed, gap, persist):
        bound = strong_branching(milp, relaxed, gap, persist)
        closed.append(bound - milp.best.objective <= gap)
        return bound

    tune(few_binaries=0)
    monkeypatch.setattr(choose, "strong_branching", counted)
    for seed in range(12):
        sizes = {"zones": 2, "periods": 2, "blocks": 5, "flexible": 0, "units": 1, "backstop": True}
        day = checks.small_session(seed, ["pun"], wide_quantities=False, **sizes)
        checks.check_uplift_design(day, Settings(flow_based="plain"))
    assert sum(closed) >= 3, closed
