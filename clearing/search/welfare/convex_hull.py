"""Convex-hull prices: the duals of the welfare problem with every on/off choice a share."""

import numpy as np

from ...arrays import PRICE_TOLERANCE, Floats
from ...dispatched import Dispatched
from ...lp.solver import SolverError
from ...options import PriceChoice
from ..pricing.supporting import find_prices
from ..problem.direction import direction_columns, forbid_burning
from ..problem.welfare import Point, WelfareProblem


def relaxation(lp: WelfareProblem) -> Point | None:
    """The optimum with every binary free, to full precision."""
    every = np.ones(len(lp.switches), dtype=bool)
    lp.select(~every, every)
    lp.bound_columns(direction_columns(lp), 0.0, 1.0)
    while (point := lp.solve(PRICE_TOLERANCE)) and forbid_burning(lp, point.values, free=True):
        pass
    return point


def convex_hull_prices(dispatched: Dispatched, pun_mw: Floats, choice: PriceChoice) -> tuple[Floats, int]:
    """By node, and how many had to be clipped to the limits. Patched branches and PUN volumes stay."""
    book = dispatched.book
    lp = WelfareProblem(book, dispatched.rules, dispatched.model, dispatched.warm_start)
    lp.bound_columns(lp.pun_columns(), 0.0, 0.0)
    lp.bound_columns(lp.at("pun_served"), 0.0, pun_mw[book.pun_nodes])
    if (point := relaxation(lp)) is None:
        raise SolverError("the relaxation of a feasible day was found infeasible")
    found = find_prices(lp, point, point.values, intuitive=False, choice=choice)
    return found.mcp, int((np.abs(found.duals[: book.nodes] - found.mcp) > 1e-6).sum())
