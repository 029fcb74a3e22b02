"""Scores at prices that no design would choose, and make-whole prices against a plain program."""

import random

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

import clearrun
from benchmarks.random_sessions import FEATURES, Shape, random_session
from clearing.audit.designs.owners import Owners
from clearing.audit.designs.scores import Scores
from clearing.audit.ledger import Ledger
from tests.sessions import CASES, buy, line, sell, session

NETWORKS = sorted(path.parent for path in CASES.glob("*/lines.csv"))


def shaken(session, pure):
    moves = np.random.default_rng(1).uniform(-60, 20, pure.prices.height)
    return pure.prices.with_columns(price=pure.prices["mcp"] + moves), None


@pytest.mark.parametrize("folder", NETWORKS, ids=lambda folder: folder.name)
def test_the_engine_and_the_audit_find_the_same_best_rent_within_each_kind_of_limit(folder):
    result = clearrun.clear(folder, design=shaken)

    assert result.good, result.summary.warnings


def test_a_lossy_line_earns_its_best_rent_in_one_direction_only():
    day = session(
        buy(10, 50, zone="A")
        + sell(10, 20, zone="A")
        + sell(1, 900, zone="C")
        + line("A", "C", 100, loss=0.1)
    )
    prices = [{"zone": zone, "period": 1, "price": -100} for zone in "AC"]

    result = clearrun.clear(day, design=lambda *_: (prices, None))

    assert result.good
    assert result.scorecard.filter(kind="network")["lost_opportunity"].item() == pytest.approx(100 * 10)


def least_loss_and_move(day, result):
    """With a row for every owner. The columns are each price's rise and fall, and each owner's loss."""
    ledger = Ledger(day, result)
    owners, trades, pun, lines, nodes = Owners(ledger), ledger.trades, ledger.pun, ledger.lines, ledger.nodes
    paid_at = np.eye(nodes)[trades.node]
    weights = np.zeros((pun.count, nodes))
    np.add.at(weights, (pun.entry, trades.node[pun.rows]), trades.energy[pun.rows])
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-12)
    paid_at[pun.rows] = weights[pun.entry]
    shift = np.zeros((owners.count, nodes))
    np.add.at(shift, owners.owner[trades.part], (trades.sold - trades.bought)[:, None] * paid_at)
    rent = np.array([lines.energy @ (lines.margin(unit) + lines.tariff) for unit in np.eye(nodes)])
    rows = sp.block_array([[-shift, shift, -sp.eye_array(owners.count)], [-rent[None], rent[None], None]])
    most = np.r_[
        Scores(owners, ledger.mcp, weights @ ledger.mcp).profit, max(result.summary.congestion_rent, 0)
    ]
    room = np.r_[day.price_max - ledger.mcp, ledger.mcp - day.price_min, np.full(owners.count, np.inf)]
    bounds, losses = np.c_[np.zeros(len(room)), room], 1.0 * np.isinf(room)
    loss = linprog(losses, rows, most, bounds=bounds).fun
    return loss, linprog(
        1 - losses, sp.vstack([rows, losses[None]]), np.r_[most, loss + 1e-7], bounds=bounds
    ).fun


def test_make_whole_prices_have_the_least_loss_and_then_the_least_move():
    shape = Shape(
        zones=3, periods=3, orders=8, blocks=14, units=3, features=FEATURES | {"span", "loop"}, backstop=True
    )
    moved = 0
    for seed in range(5):
        day = random_session(random.Random(seed), shape)
        result = clearrun.clear(day, design="make-whole", incomes="conditions")
        assert result.good, result.summary.warnings
        move = (result.prices["price"] - result.prices["mcp"]).abs().sum()

        assert (result.summary.make_whole, move) == pytest.approx(least_loss_and_move(day, result), abs=0.02)
        moved += move > 0
    assert moved >= 3
