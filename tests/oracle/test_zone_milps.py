"""The small MILPs of single zones, which only days with many binaries reach, against brute force."""

import random

import pytest

from benchmarks.random_networks import with_todays_network
from benchmarks.random_sessions import FEATURES, NEWER_ORDERS
from clearrun.clearing.market.build import make_session
from clearrun.clearing.settings import Settings
from clearrun.clearing.search.welfare import choose
from tests.oracle import checks
from tests.oracle.welfare import Book, best_welfare

PLAIN = Settings(flow_based="plain")
SEEDS = range(10)


def day(seed):
    sizes = {"zones": 3, "periods": 2, "blocks": 5, "flexible": 0, "units": seed % 2, "backstop": True}
    features = (FEATURES | NEWER_ORDERS) - {"pun"}
    session = checks.small_session(seed, wide_quantities=False, features=features, **sizes)
    return with_todays_network(random.Random(seed), session, allocations=True) if seed % 3 == 0 else session


@pytest.fixture(autouse=True)
def many_binaries(monkeypatch):
    monkeypatch.setattr(choose, "_FEW_BINARIES", 0)


def test_floors_never_cut_off_the_best_choice(monkeypatch):
    """With the other searches switched off, HiGHS has to find it among rows that hold every floor."""
    bounds, branch = [], choose.branch

    def noted(trials, relaxed, gap, floors):
        bounds.extend(choose.lowered(trials.problem, relaxed, [floor]) for floor in floors)
        return branch(trials, relaxed, gap, floors)

    monkeypatch.setattr(choose, "zone_search", lambda *_: None)
    monkeypatch.setattr(choose, "probe", lambda trials, relaxed, gap: relaxed.bound)
    monkeypatch.setattr(choose, "branch", noted)
    with_floors = 0
    for seed in SEEDS:
        bounds.clear()
        summary = checks.cleared(session := day(seed), PLAIN).summary
        if summary.status != "infeasible":
            best = best_welfare(Book(session, PLAIN))
            assert summary.welfare == checks.euros(best), seed
            assert min(best, summary.bound, *bounds) == checks.euros(best), seed
            with_floors += bool(bounds)
    assert with_floors >= 2


def test_the_search_by_zone_improves_on_the_dive(monkeypatch):
    gains, search = [], choose.zone_search

    def noted(trials, relaxed, bound, gap):
        before = trials.best.objective
        search(trials, relaxed, bound, gap)
        gains.append(trials.best.objective - before)

    monkeypatch.setattr(choose, "zone_search", noted)
    monkeypatch.setattr(choose, "_DIVES", choose._DIVES[:1])
    for seed in SEEDS:
        checks.check_uplift_design(day(seed), PLAIN)
    assert min(gains) >= 0
    assert max(gains) > 1


def test_the_floors_of_two_zones_add_up_and_leave_nothing_to_branch_on(monkeypatch):
    """In each, half the block would give 900 EUR. The whole block finds no buyer, which leaves 500."""
    for name in ("probe", "branch"):
        monkeypatch.setattr(choose, name, lambda *_: pytest.fail("it branched"))
    bids = [(zone, side, price) for zone in "AB" for side, price in (("buy", 100), ("sell", 50))]
    orders = [
        {"id": zone + side, "zone": zone, "side": side, "price": price, "period": 1, "quantity": 10}
        for zone, side, price in bids
    ]
    block = {"side": "sell", "price": 10, "period": 1, "quantity": 20}
    session = make_session(orders=orders, blocks=[block | {"id": zone, "zone": zone} for zone in "AB"])
    summary = checks.cleared(session, PLAIN).summary
    assert (summary.welfare, summary.bound) == pytest.approx((1000, 1000), abs=0.01)
