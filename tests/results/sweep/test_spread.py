"""The spread of a comparison, and its interval."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

from benchmarks.intervals import SERIES, measure
from results.day.proof import OPEN
from results.sweep.analysis.interval import interval
from results.sweep.analysis.measures import BUYER_PRICE, DECLARED_WELFARE, MEASURES, WELFARE
from results.sweep.analysis.spread import spread


def days(**columns):
    size = len(next(iter(columns.values())))
    dates = [dt.date(2025, 1, 1) + dt.timedelta(n) for n in range(size)]
    names = [str(date) for date in dates]
    exact = {"gap": 0.0, "shortfall": 0.0, "lost_opportunity": 0.0, "timed_out": False}
    exact |= {"coupling_cost": 0.0, "asked_gap": 1.0, "removed": 0, "paired": False}
    exact |= {"design": "uplift", "input_hash": "a day"}
    market = {"buyer_price": 50.0, "volume": 1e6}
    return pl.DataFrame(
        {"session": names, "run": names, "date": dates} | exact | market | columns
    ).with_columns(open=OPEN)


@pytest.mark.parametrize("series", SERIES)
def test_a_years_interval_covers_the_mean_and_is_about_as_wide_as_it_must_be(series):
    given, covered, width = measure(series, 333, samples=400)

    assert given > 0.9
    assert covered >= 0.89
    assert width < 1.4


def test_four_skewed_weeks_are_covered_nine_times_in_ten():
    assert measure("Log-normal, 0.6", 28, samples=1000)[1] >= 0.87


def test_one_extreme_day_does_not_drag_the_interval_to_itself():
    year = np.r_[np.random.default_rng(1).exponential(10, 332), 20_000]

    low, high = interval(year)

    assert low < year.mean() < high < year.max() / 20
    assert interval(-year) == pytest.approx((-high, -low))


def test_there_is_no_interval_where_the_days_are_too_few():
    steady = np.random.default_rng(1).normal(5, 1, 28)

    assert interval(steady)
    assert interval(steady[:-1]) is None
    assert interval(np.r_[steady[:19], np.zeros(300)]) is None
    assert interval(np.arange(1.0, 29)) is None  # One trend is one observation.
    assert interval(np.full(30, 2.0)) == (2, 2)


def test_one_bad_day_among_a_handful_is_named():
    found = spread(
        days(buyer_price=[50.0, 110, 39, None, 40]), days(buyer_price=[50.0, 34, 40, 7, 40]), BUYER_PRICE
    )

    assert (found.days, found.up, found.down, found.same, found.median) == (4, 1, 1, 2, 0)
    assert (found.worst, found.worst_session, found.low) == (76, "2025-01-02", None)


def test_the_interval_is_that_of_the_days_differences():
    change = np.random.default_rng(1).normal(5, 1, 30)

    found = spread(days(buyer_price=40 + change), days(buyer_price=np.full(30, 40.0)), BUYER_PRICE)

    assert (found.low, found.high) == pytest.approx(interval(change))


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


def test_the_range_leaves_out_the_coupling_cost_and_an_optimum_below_its_pair():
    rules = {"units": [0], "maximised": ["welfare"], "unproven": [True], "paired": [True]}
    best = days(welfare=[100.0], shortfall=[5001.0], coupling_cost=[5000.0], **rules)
    weak = days(welfare=[90.0], shortfall=[5025.0], coupling_cost=[5000.0], design=["conventional"], **rules)

    gain, loss, apart = (
        spread(*sides, WELFARE)
        for sides in [(best, weak), (weak, best), (best, weak.with_columns(paired=False))]
    )

    assert [(each.least, each.most) for each in (gain, loss, apart)] == [(0, 11), (-11, 0), (-15, 11)]


def test_noise_is_the_price_move_that_costs_the_euros_left_open():
    """A million MWh at 50 is 20,000 MWh for each EUR/MWh. A move of 2 then costs 40,000 EUR."""

    def noise(size, *, blocks, measure=BUYER_PRICE, **left):
        level = {"welfare": [1.0] * size, "units": 0, "maximised": "welfare", "unproven": False}
        return spread(days(**level, **left), days(**level), measure, blocks=blocks).noise

    assert noise(1, blocks=False, gap=40_000.0) == noise(4, blocks=False, gap=40_000.0) == 2
    assert noise(1, blocks=False, gap=40_000.0, measure=WELFARE) == 40_000
    assert noise(1, blocks=False, gap=40_000.0, removed=3, measure=WELFARE) == 1
    assert noise(1, blocks=False, shortfall=40_000.0, timed_out=True) == 2
    assert noise(1, blocks=False, lost_opportunity=80_000.0) == 0
    assert noise(1, blocks=True, lost_opportunity=80_000.0) == 2
    assert noise(4, blocks=True, lost_opportunity=80_000.0) == 1
