"""Two identities of the scorecard, on seeded sessions with every kind of order, and no PUN or patch."""

import random
from dataclasses import replace
from functools import cache

import polars as pl
import pytest

from benchmarks.random_sessions import FEATURES, NEWER_ORDERS, Shape, random_session
from clearing.engine import clear
from clearing.formulation.book import read_book
from clearing.screening import verify
from clearing.search.problem.welfare import WelfareProblem
from clearing.search.welfare.convex_hull import relaxation
from clearrun import Settings

SEEDS = range(6)
SHAPE = Shape(zones=3, periods=4, orders=3, blocks=9, flexible=2, units=3, backstop=True)
# Lossy lines and stores may run both ways in the relaxation, but only at prices below zero.
SHAPE = replace(SHAPE, features=(FEATURES | NEWER_ORDERS) - {"pun", "forced_flows"})


@cache
def day(seed):
    """Prices lie well above zero, no family overlaps a group, and every line has a limit."""
    drawn = random_session(random.Random(seed), replace(SHAPE, period_minutes=15 if seed % 3 == 0 else 60))
    lifted = pl.when(pl.col("price").abs() < 400).then(200.0).otherwise(0.0)
    linked = pl.col("parent").is_not_null() | pl.col("id").is_in(pl.col("parent").drop_nulls().implode())
    return replace(
        drawn,
        orders=drawn.orders.with_columns(pl.col("price", "price_end") + lifted),
        blocks=drawn.blocks.with_columns(pl.col("price") + 200, pl.when(~linked).then("exclusive_group")),
        flexible=drawn.flexible.with_columns(pl.col("price") + 200),
        units=drawn.units.with_columns(pl.col("variable_term") + 200 * (pl.col("variable_term") > 0)),
        lines=drawn.lines.with_columns(pl.col("capacity_forward", "capacity_backward").fill_null(150.0)),
    )


@cache
def dispatches(seed):
    return {}


@cache
def cleared(seed, design, incomes=None):
    settings = Settings(design=design, incomes=incomes, flow_based="plain")
    result = clear(day(seed), settings, dispatches(seed))
    assert result.good, (result.summary.error, result.summary.warnings)
    return result


def at_best(result):
    return result.summary.lost_opportunity + result.summary.welfare_at_declared_cost


@pytest.mark.parametrize("seed", SEEDS)
def test_lost_opportunity_plus_welfare_depends_on_the_prices_alone(seed):
    papers = cleared(seed, "uplift", "conditions")

    other_dispatch = cleared(seed, lambda *_: (papers.prices, None), "costs")

    assert at_best(other_dispatch) == pytest.approx(at_best(papers), abs=0.02)


@pytest.mark.parametrize("seed", SEEDS)
def test_it_is_least_at_convex_hull_prices_where_it_is_the_relaxations_welfare(seed):
    settings, least = Settings(design="convex-hull"), at_best(cleared(seed, "convex-hull"))
    verified = verify(day(seed), settings)
    problem = WelfareProblem(read_book(verified.session, verified.stop, verified.forced), settings.rules())

    assert least == pytest.approx(relaxation(problem).objective, abs=0.02)
    assert at_best(cleared(seed, "uplift", "conditions")) >= least - 0.02


def test_the_sessions_hold_every_kind_of_order_and_have_no_prices_that_suit_everybody():
    orders, blocks, units, flexible, storage = (
        pl.concat(getattr(day(seed), name) for seed in SEEDS)
        for name in ("orders", "blocks", "units", "flexible", "storage")
    )

    assert flexible.height and storage.height and set(units["kind"]) == {"mic", "scalable"}
    assert all(blocks[name].count() for name in ("parent", "exclusive_group", "loop"))
    assert orders["price_end"].count() and orders["span"].max() > 1 and blocks["min_ratio"].min() < 1
    assert units["scheduled_stop"].any() and units["ramp_up"].count()
    assert sum(cleared(seed, "convex-hull").summary.lost_opportunity > 1 for seed in SEEDS) >= 3
    pairs = [(cleared(seed, "convex-hull"), cleared(seed, "uplift", "conditions")) for seed in SEEDS]
    assert sum(one.summary.welfare != other.summary.welfare for one, other in pairs) >= 3
