"""A large day starts from a guess at its prices, which may change its time and nothing else."""

import random

import numpy as np
import pytest

from benchmarks.random_sessions import FEATURES, NEWER_ORDERS, Shape, random_session
from clearing.engine import clear
from clearing.formulation.book import read_book
from clearing.formulation.rules import DispatchRules
from clearing.lp.first_order import FirstOrder
from clearing.screening import verify
from clearing.search.problem.welfare import WelfareProblem
from clearing.settings import Settings
from clearing.tuning import Heuristics
from tests.sessions import buy, line, sell, session


def test_the_guess_finds_the_prices_on_both_sides_of_a_full_line():
    day = session(
        sell(200, 10, zone="A", price_end=30),
        sell(200, 40, zone="B", price_end=80),
        buy(150, 500, zone="B"),
        line("A", "B", 50),
    )
    verified = verify(day, Settings())
    problem = WelfareProblem(read_book(day, verified.stop, verified.forced), DispatchRules())
    guess = FirstOrder(problem.program, problem.curves, problem.at("curve"), np.zeros(2))

    for _ in range(16):
        guess.round()

    assert guess.duals[:2] == pytest.approx([15, 60], abs=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_a_day_has_the_same_welfare_with_a_guess(seed, tune):
    features = (FEATURES | NEWER_ORDERS) - {"pun"}
    shape = Shape(
        zones=4, periods=4, orders=6, blocks=6, flexible=1, units=2, backstop=True, features=features
    )
    day, settings = random_session(random.Random(seed), shape), Settings(flow_based="plain", gap=0.01)
    plain = clear(day, settings).summary
    tune(many_rows=0, many_sub_orders=0)

    guessed = clear(day, settings, heuristics=(used := Heuristics())).summary

    assert "price guess" in used.asked
    assert (guessed.audit, guessed.welfare) == ("passed", pytest.approx(plain.welfare, abs=0.03))
