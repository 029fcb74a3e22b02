"""Only the plain welfare problem can be infeasible: not the PUN search, the patch or rejection."""

import random
from collections import Counter

import polars as pl
import pytest

import clearrun
from benchmarks.random_sessions import Shape, random_session
from results.report.day import day_page
from tests.oracle.welfare import Book, best_welfare
from tests.sessions import buy, line, sell, session

AWKWARD = frozenset(
    {"pun", "flow_based", "forced_flows", "exchanges", "linked", "curtailable", "stop", "ramps"}
)


def awkward_day(seed):
    """PUN orders, blocks, forced flows and margins that are often negative."""
    rng = random.Random(seed)
    shape = Shape(zones=3, periods=rng.randint(1, 2), orders=3, blocks=3, units=seed % 2, features=AWKWARD)
    day = random_session(rng, shape)
    orders = day.orders.with_columns(pun=pl.col("side") == "buy")
    return day.replace(orders=orders, branches=day.branches.with_columns(pl.col("ram") - 18))


def check(seed, design):
    day, settings = awkward_day(seed), clearrun.Settings(design=design)
    summary = clearrun.clear(day, settings).summary
    if best_welfare(Book(day, settings)) is None:
        assert summary.status == "infeasible", seed
        return "infeasible"
    assert summary.status in ("optimal", "finished", "no_settlement"), (seed, summary.error)
    assert summary.audit == "passed", (seed, summary.warnings)
    return "zonal" if summary.zonal_pun_periods else "national"


@pytest.mark.parametrize("design", ["uplift", "conventional"])
def test_a_day_is_feasible_whenever_the_order_by_order_model_is(design):
    outcomes = Counter(check(seed, design) for seed in range(24))

    assert outcomes["infeasible"] >= 1, outcomes
    assert outcomes["national"] >= 10, outcomes


def forced_day():
    """In period 1 the line forces 10 MW on B, whose only buyer bids 5 against a PUN near 50."""
    parts = [line("A", "B", 100), line("A", "B", period=1, capacity_forward=10, capacity_backward=-10)]
    for period in (1, 2):
        parts += [buy(100, 90, period, "A", pun=True), sell(200, 50, period, "A")]
        parts += [buy(20, 5, period, "B", pun=True, id=f"low{period}")]
    return session(*parts, price_min=0)


@pytest.mark.parametrize("design", ["uplift", "conventional", "ip", "convex-hull", "make-whole"])
def test_power_forced_on_a_low_pun_bid_is_cleared_at_zonal_prices(design):
    day = forced_day()

    result = clearrun.clear(day, design=design)

    assert result.good, result.summary
    assert result.summary.zonal_pun_periods == [1]
    assert result.pun["period"].to_list() == [2]
    assert result.summary.welfare == pytest.approx(2 * 100 * (90 - 50) + 10 * (5 - 50))
    assert any("No national price holds in period(s) 1" in text for text in result.summary.warnings)
    assert clearrun.audit(day, result) == []
    assert "10" in clearrun.explain(day, result, order="low1")


def test_pun_orders_cleared_at_zonal_prices_are_ordinary_ones_in_tables_and_pages(tmp_path):
    day = forced_day()
    swept = clearrun.sweep({"sessions": day}, out=tmp_path / "sweep", workers=0)
    assert swept.table("uplifts").filter(kind="pun")["period"].unique().to_list() == [2]

    result = clearrun.clear(day)
    pages = [day_page("day", result, given) for given in (day, day.with_zonal_pun([1]))]
    assert repr(pages[0]) == repr(pages[1])
