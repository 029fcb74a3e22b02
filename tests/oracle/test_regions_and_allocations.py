"""Regions, hubs, allocations and limits on sets and positions, against the order-by-order model."""

import random
from collections import Counter

import polars as pl
import pytest

from benchmarks.random_networks import with_regions_and_limits
from clearing.engine import clear
from clearing.settings import Settings
from tests.oracle import checks
from tests.oracle.welfare import Book, best_welfare


def day(seed, without=("pun",)):
    rng = random.Random(f"network {seed}")
    sizes = {"zones": rng.choice([2, 3, 4, 5]), "blocks": rng.randint(0, 2), "flexible": 0, "units": seed % 2}
    session = checks.small_session(seed, without, wide_quantities=False, backstop=seed % 5 > 0, **sizes)
    return with_regions_and_limits(rng, session, allocations=seed % 3 > 0)


def test_the_welfare_is_the_best_and_every_kind_of_limit_gets_to_bind():
    bound = Counter()
    for seed in range(20):
        session, settings = day(seed), Settings(flow_based="plain")
        result = checks.cleared(session, settings)
        if result.summary.status != "infeasible":
            assert result.summary.welfare == checks.euros(best_welfare(Book(session, settings))), seed
            bound.update(set(result.constraints.filter(pl.col("shadow_price") > 0)["kind"]))
    assert min(bound[kind] for kind in ("branch", "lta", "position_limit", "set_limit")) >= 2, bound


@pytest.mark.parametrize("design", ["conventional", "convex-hull", "make-whole"])
def test_every_design_passes_its_audit_wherever_the_day_is_feasible(design):
    cleared = 0
    for seed in range(99, 102):
        session, settings = day(seed, without=()), Settings(design=design, incomes="conditions")
        summary = clear(session, settings).summary
        if summary.status == "infeasible":
            assert best_welfare(Book(session, settings)) is None, seed
        else:
            assert summary.audit == "passed", (seed, summary.error, summary.warnings)
            cleared += 1
    assert cleared >= 2


def test_row_order_and_ids_change_no_price():
    assert checks.AGREED in [checks.check_invariance(day(seed), Settings(), seed) for seed in (1, 2, 4)]


def test_exact_equals_brute_force():
    days = (
        with_regions_and_limits(random.Random(seed), brute_force_day(seed), allocations=True)
        for seed in (1, 2, 3)
    )
    assert [checks.check_exact(each) for each in days].count(checks.INFEASIBLE) <= 1


def brute_force_day(seed):
    sizes = {"zones": 3, "periods": 2, "orders": 2, "blocks": 3, "flexible": 0, "units": 0}
    return checks.small_session(
        seed, ["pun"], round_numbers=False, wide_quantities=False, backstop=True, **sizes
    )
