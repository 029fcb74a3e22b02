"""The spread of a comparison, and its interval."""

import datetime as dt

import numpy as np
import polars as pl
import pytest
from scipy.signal import lfilter

from clearrun.results.sweep.analysis.bootstrap import block_count, interval
from clearrun.results.sweep.analysis.measures import BUYER_PRICE, DECLARED_WELFARE, MEASURES, WELFARE
from clearrun.results.sweep.analysis.spread import spread


def days(step=1, synthetic=False, **columns):
    size = len(next(iter(columns.values())))
    dates = [dt.date(2025, 1, 1) + dt.timedelta(step * n) for n in range(size)]
    names = [str(date) for date in dates]
    return pl.DataFrame({"session": names, "run": names, "date": dates, "synthetic": synthetic, **columns})


def coverage(size, memory, *, in_blocks):
    """Of the true mean of log-normal days, whose logarithms have the autocorrelation `memory`."""
    noise = np.random.default_rng(1).normal(size=(200, size + 50))
    samples = np.exp(lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise)[:, 50:])
    ends = np.array([interval(sample, block_count(size, consecutive=in_blocks)) for sample in samples])
    return np.mean((ends[:, 0] <= np.exp(0.5)) & (np.exp(0.5) <= ends[:, 1]))


def test_the_interval_covers_the_mean_of_skewed_seeds():
    assert 0.90 <= coverage(40, 0, in_blocks=False) <= 0.99


def test_blocks_keep_the_coverage_where_days_resemble_their_neighbours():
    assert 0.90 <= coverage(333, 0.6, in_blocks=True) <= 0.99
    assert coverage(60, 0.6, in_blocks=False) < 0.85


def test_an_interval_repeats_and_stays_within_the_days():
    one_bad_day = np.r_[np.zeros(29), 76.0]

    assert interval(one_bad_day, 5) == interval(one_bad_day, 5)
    assert 0 <= interval(one_bad_day, 5)[0] < one_bad_day.mean() < interval(one_bad_day, 5)[1] <= 76
    assert interval(np.full(30, 2.0), 5) == (2, 2)


def test_one_bad_day_among_a_handful_is_named():
    found = spread(
        days(buyer_price=[50.0, 110, 39, None, 40]), days(buyer_price=[50.0, 34, 40, 7, 40]), BUYER_PRICE
    )

    assert (found.days, found.up, found.down, found.same, found.median) == (4, 1, 1, 2, 0)
    assert (found.worst, found.worst_session, found.low) == (76, "2025-01-02", None)


@pytest.mark.parametrize(
    ("size", "step", "synthetic", "block"),
    [(19, 9, False, None), (20, 9, False, 1), (8, 9, True, 1), (8, 1, True, None), (30, 1, False, 6)],
)
def test_only_a_sample_gets_an_interval(size, step, synthetic, block):
    ours, theirs = (days(step, synthetic, buyer_price=np.arange(size) * slope) for slope in (1.0, 0.5))

    assert spread(ours, theirs, BUYER_PRICE).block_days == block


def test_a_largest_is_not_a_mean_of_largests():
    largest = next(measure for measure in MEASURES if measure.largest)

    found = spread(days(max_uplift=[1.0, 9.0]), days(max_uplift=[4.0, 0.0]), largest)

    assert (found.level, found.baseline_level, found.difference) == (9, 4, 5)


def test_shortfalls_bound_only_the_welfare_that_an_unproven_run_maximises():
    rules = {"units": [1], "maximised": ["welfare"]}
    best = days(welfare=[100.0], welfare_at_declared_cost=[90.0], shortfall=[1.0], unproven=[False], **rules)
    weak = days(welfare=[70.0], welfare_at_declared_cost=[60.0], shortfall=[25.0], unproven=[True], **rules)

    found = spread(best, weak, WELFARE)

    assert (found.least, found.difference, found.most) == (5, 30, 31)
    assert spread(best, weak, DECLARED_WELFARE).least is None
