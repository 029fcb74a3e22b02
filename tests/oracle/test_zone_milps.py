"""The small MILPs of single zones, which only days with many binaries reach, against brute force."""

import random

import pytest

from benchmarks.random_networks import with_regions_and_limits
from benchmarks.random_sessions import FEATURES, NEWER_ORDERS
from clearing.market.build import make_session
from clearing.search.welfare import choose
from clearing.settings import Settings
from tests.oracle import checks
from tests.oracle.welfare import Book, best_welfare

PLAIN = Settings(flow_based="plain")
SEEDS = range(10)


def day(seed):
    sizes = {"zones": 3, "periods": 2, "blocks": 5, "flexible": 0, "units": seed % 2, "backstop": True}
    features = (FEATURES | NEWER_ORDERS) - {"pun"}
    session = checks.small_session(seed, wide_quantities=False, features=features, **sizes)
    return (
        with_regions_and_limits(random.Random(seed), session, allocations=True) if seed % 3 == 0 else session
    )


@pytest.fixture(autouse=True)
def many_binaries(tune):
    tune(few_binaries=0)


def test_part_bounds_never_cut_off_the_best_choice(monkeypatch, without):
    """With the other searches switched off, HiGHS has to find it among rows that hold every part's bound."""
    bounds, branch = [], choose.branch

    def noted(milp, relaxed, gap, part_bounds):
        bounds.extend(choose.lowered(milp.lp, relaxed, [part]) for part in part_bounds)
        return branch(milp, relaxed, gap, part_bounds)

    without("neighbourhood search", "strong branching")
    monkeypatch.setattr(choose, "branch", noted)
    with_part_bounds = 0
    for seed in SEEDS:
        bounds.clear()
        summary = checks.cleared(session := day(seed), PLAIN).summary
        if summary.status != "infeasible":
            best = best_welfare(Book(session, PLAIN))
            assert summary.welfare == checks.euros(best), seed
            assert min(best, summary.bound, *bounds) == checks.euros(best), seed
            with_part_bounds += bool(bounds)
    assert with_part_bounds >= 2


def test_what_strong_branching_decides_never_cuts_off_the_best_choice(monkeypatch, tune, without):
    """With no nodes of its own, it leaves the rest to the zones' bounds and to HiGHS."""
    decided, branch = [], choose.branch

    def noted(milp, *rest):
        decided.extend(milp.decided)
        return branch(milp, *rest)

    tune(strong_nodes=(0, 0))
    without("neighbourhood search", "more dives")
    monkeypatch.setattr(choose, "branch", noted)
    for seed in range(20):
        summary = checks.cleared(session := day(seed), PLAIN).summary
        if summary.status != "infeasible":
            best = best_welfare(Book(session, PLAIN))
            assert (summary.welfare, min(best, summary.bound)) == (checks.euros(best),) * 2, seed
    assert decided


def test_the_search_by_zone_improves_on_the_dive(monkeypatch, without):
    gains, search = [], choose._search_neighbourhoods

    def noted(milp, relaxed, bound, gap):
        before = milp.best.objective
        search(milp, relaxed, bound, gap)
        gains.append(milp.best.objective - before)

    monkeypatch.setattr(choose, "_search_neighbourhoods", noted)
    without("more dives")
    for seed in SEEDS:
        checks.check_uplift_design(day(seed), PLAIN)
    assert min(gains) >= 0
    assert max(gains) > 1


def test_the_part_bounds_of_two_zones_add_up_and_leave_nothing_to_branch_on(monkeypatch, without):
    """In each, half the block would give 900 EUR. The whole block finds no buyer, which leaves 500."""
    without("strong branching")
    monkeypatch.setattr(choose, "branch", lambda *_: pytest.fail("it branched"))
    bids = [(zone, side, price) for zone in "AB" for side, price in (("buy", 100), ("sell", 50))]
    orders = [
        {"id": zone + side, "zone": zone, "side": side, "price": price, "period": 1, "quantity": 10}
        for zone, side, price in bids
    ]
    block = {"side": "sell", "price": 10, "period": 1, "quantity": 20}
    session = make_session(orders=orders, blocks=[block | {"id": zone, "zone": zone} for zone in "AB"])
    summary = checks.cleared(session, PLAIN).summary
    assert (summary.welfare, summary.bound) == pytest.approx((1000, 1000), abs=0.01)
