"""Convex-hull prices: the duals of the welfare problem with every on/off choice a share."""

import numpy as np

from clearrun.clearing.arrays import Floats
from clearrun.clearing.lp.solver import SolverError
from clearrun.clearing.search.pricing.supporting import find_prices
from clearrun.clearing.settle.cleared import Cleared
from clearrun.clearing.search.welfare.choose import relaxation


def relaxed_prices(day: Cleared) -> Floats:
    """By node, within the price limits. The patched branches and the PUN volumes stay as they are."""
    auction, problem, book = day.auction, day.auction.problem, day.trades.book
    auction.go_back(day.priced.dispatch)
    if len(book.pun_nodes):
        problem.close_pun_curves()
        problem.bound_columns(problem.pun_columns(), 0.0, 0.0)
        problem.bound_columns(
            problem.at("pun_served"), 0.0, day.pun_energy.ravel()[book.pun_nodes] / book.hours
        )
    if (point := relaxation(problem, day.clock)) is None:
        raise SolverError("the relaxation of a feasible day was found infeasible")
    found = find_prices(problem, point, point.values, intuitive=False, choice=day.settings.price_choice)
    if clipped := int((np.abs(found.duals[: book.nodes] - found.mcp) > 1e-6).sum()):
        day.clock.warnings.append(f"{clipped} convex-hull price(s) lay past the limits, and were clipped.")
    return found.mcp
