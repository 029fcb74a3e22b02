"""Whether some prices leave no accepted order at a loss.

A curtailable block may be cut although it is in the money. So where the prices that its bid would set put
an order at a loss, it is held where it is, and sets none.
"""

import numpy as np

from ...arrays import Floats
from ..pricing.price import price, rough_losses
from ..problem.welfare import Point, WelfareProblem
from ..results import PricedDispatch
from ..state import SearchState


def judge(state: SearchState, point: Point) -> tuple[Floats, PricedDispatch | None]:
    """Each order's loss. Only a result that has none at rough prices is worth pricing in full."""
    with state.trial() as lp:
        _hold_cut(lp, point.values)
        loss = rough_losses(state, point)
    if loss.any():
        return loss, None
    priced = price_uniform(state, point)
    return (loss if priced is None else priced.standing.loss), priced


def price_uniform(state: SearchState, point: Point | None) -> PricedDispatch | None:
    """In full. Blocks that are cut set the price if that leaves no order at a loss."""
    if (priced := price(state, point)) is None or not priced.standing.loss.any():
        return priced
    with state.trial() as lp:
        held = price(state, None) if _hold_cut(lp, priced.values) else None
    return held if held is not None and held.valid else priced


def _hold_cut(problem: WelfareProblem, values: Floats) -> bool:
    """Cap the curtailable blocks that are on, and short of their bound. Returns whether there were any."""
    blocks, columns = problem.book.blocks, problem.at("block_ratio")
    on = problem.selection(values)[: len(columns)] & (blocks.min_ratio < 1)
    cut = columns[on & (values[columns] < problem.program.upper[columns] - 1e-9)]
    problem.bound_columns(cut, 0.0, np.maximum(values[cut], 0))
    return bool(len(cut))
