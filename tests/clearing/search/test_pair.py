"""Two designs that are searched together, and what a gap bounds."""

import datetime as dt
import random

import pytest

import clearrun
from benchmarks.random_sessions import FEATURES, Shape, random_session
from clearing.engine import clear
from clearing.search.welfare import best as choices
from clearing.settings import Settings


def both(day, **options):
    shared = {}
    pairs = (("uplift", "conventional"), ("conventional", "uplift"))
    return [clear(day, Settings(design=own, beside=other, **options), shared) for own, other in pairs]


@pytest.fixture(scope="module")
def day():
    return clearrun.generate("europe-2017", date=dt.date(2017, 2, 7), scale=0.1)


@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_is_never_below_the_conventional_result(seed):
    shape = Shape(
        zones=3, periods=3, orders=6, blocks=8, flexible=1, units=2, backstop=True, features=FEATURES
    )
    incomes = "costs" if seed % 2 else "conditions"

    best, uniform = (
        each.summary for each in both(random_session(random.Random(seed), shape), incomes=incomes)
    )

    assert best.audit == uniform.audit == "passed"
    if best.paired:
        assert best.bound - best.shortfall >= uniform.bound - uniform.shortfall - 1e-6


def test_a_close_pair_is_searched_more_finely_than_asked(day):
    best, uniform = (each.summary for each in both(day))

    assert best.paired and uniform.paired
    assert 0 <= best.welfare - uniform.welfare < best.asked_gap
    assert best.gap <= best.asked_gap / 10
    assert best.coupling_cost > 10 * best.gap


def test_a_rejection_that_leads_to_a_dear_patch_is_not_the_last_word():
    best, uniform = both(clearrun.generate("europe-2017", date=dt.date(2017, 11, 10)))

    assert best.summary.welfare - uniform.summary.welfare < 500  # the first rejection tried costs 18,900


def test_a_run_of_a_pair_is_the_same_alone(day):
    for result in both(day):
        alone = clearrun.clear(day, **result.summary.settings)
        assert alone.prices.equals(result.prices)
        assert alone.blocks.equals(result.blocks)


def test_a_smaller_gap_goes_on_from_the_usual_result(day):
    usual, fine = (clearrun.clear(day, gap=gap).summary for gap in (None, 1))

    assert -0.01 <= fine.welfare - usual.welfare <= usual.gap + 0.01
    assert fine.gap <= 1 < usual.coupling_cost
    assert usual.gap + usual.coupling_cost == pytest.approx(usual.shortfall)


def test_a_design_is_beside_nothing_of_its_own_kind():
    assert Settings(design="ip", beside="uplift").ignored() == ["beside"]
    with pytest.raises(clearrun.InputError, match="beside cannot be 'today'"):
        Settings(beside="today")


def test_a_gain_that_a_new_patch_undoes_is_kept_in_the_other_zones(monkeypatch):
    steps, in_part = [], choices._in_part

    def noted(state, before, choice):
        steps.append((before.welfare, (after := in_part(state, before, choice)).welfare))
        return after

    monkeypatch.setattr(choices, "_in_part", noted)
    result = both(clearrun.generate("europe-2017", date=dt.date(2017, 7, 22)))[0]

    assert max(after - before for before, after in steps) > 100
    assert result.summary.welfare >= max(after for _, after in steps) - 5  # the steps' prices are rough
