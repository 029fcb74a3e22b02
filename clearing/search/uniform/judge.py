"""Whether some prices leave no accepted order at a loss.

A curtailable block may be cut although it is in the money. So where the prices that its bid would set put
an order at a loss, it is held where it is, and sets none.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from clearrun.clearing.arrays import Floats, Ints
from clearrun.clearing.search.problem.welfare import Point, WelfareProblem
from clearrun.clearing.search.state import Auction, PricedDispatch


def is_valid(priced: PricedDispatch) -> bool:
    """No order loses, and every PUN balances."""
    return not priced.standing.loss.any() and not priced.unbalanced


def judge(auction: Auction, point: Point) -> tuple[Floats, PricedDispatch | None]:
    """Each order's loss. Only a result that has none at a glance is worth pricing in full."""
    with _held(auction.problem, point.values):
        loss = auction.glance(point).loss
    if loss.any():
        return loss, None
    priced = price(auction, point)
    return (loss if priced is None else priced.standing.loss), priced


def price(auction: Auction, point: Point | None) -> PricedDispatch | None:
    """In full. Blocks that are cut set the price if that leaves no order at a loss."""
    priced, problem = auction.price(point), auction.problem
    if priced is None or not priced.standing.loss.any() or not len(_cut(problem, priced.network.values)):
        return priced
    with _held(problem, priced.network.values):
        held = auction.price(None)
    if held is not None and is_valid(held):
        return held
    auction.go_back(priced.dispatch)
    return priced


def cap_ratios(problem: WelfareProblem, most: Floats | float) -> None:
    """Let no curtailable block that runs exceed its ratio in `most`, which is by block."""
    blocks = problem.book.blocks
    curtailable = blocks.min_ratio < 1
    cap = np.clip(most, blocks.min_ratio, 1)
    problem.bound_columns(problem.at("block_ratio")[curtailable], 0.0, cap[curtailable])


def _cut(problem: WelfareProblem, values: Floats) -> Ints:
    """The ratio columns of the curtailable blocks that are on, and short of their upper bound."""
    blocks, columns = problem.book.blocks, problem.at("block_ratio")
    on = problem.selection(values)[: len(columns)] & (blocks.min_ratio < 1)
    return np.asarray(columns[on & (values[columns] < problem.program.upper[columns] - 1e-9)])


@contextmanager
def _held(problem: WelfareProblem, values: Floats) -> Iterator[None]:
    columns = _cut(problem, values)
    before = problem.program.upper[columns]
    problem.bound_columns(columns, 0.0, np.maximum(values[columns], 0))
    try:
        yield
    finally:
        problem.bound_columns(columns, 0.0, before)
