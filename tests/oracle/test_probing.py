"""Branching on the warm solver, which only days with many binaries reach, proves no false bound."""

from clearrun.clearing.settings import Settings
from clearrun.clearing.search.welfare import choose
from tests.oracle import checks


def test_probing_keeps_the_best_welfare_and_a_true_bound(monkeypatch):
    closed, probe = [], choose.probe

    def counted(trials, relaxed, gap):
        bound = probe(trials, relaxed, gap)
        closed.append(bound - trials.best.objective <= gap)
        return bound

    monkeypatch.setattr(choose, "_FEW_BINARIES", 0)
    monkeypatch.setattr(choose, "probe", counted)
    for seed in range(12):
        sizes = {"zones": 2, "periods": 2, "blocks": 5, "flexible": 0, "units": 1, "backstop": True}
        day = checks.small_session(seed, ["pun"], wide_quantities=False, **sizes)
        checks.check_uplift_design(day, Settings(flow_based="plain"))
    assert sum(closed) >= 3, closed
