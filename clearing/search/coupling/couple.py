"""Apply the intuitive patch, the PUN search and the adequacy patch to a choice of blocks and units."""

import numpy as np

from ...arrays import PRICE_TOLERANCE, Floats
from ...lp.solver import SolverError
from ...tuning import TUNING
from ..problem.direction import solve_one_way
from ..problem.welfare import Point, WelfareProblem
from ..results import Dispatch
from ..state import SearchState
from .adequacy import serve_price_takers
from .intuitive import patch


def couple(
    state: SearchState,
    point: Point | None,
    tolerance: float,
    unbalanced: list[int] | None = None,
    patient: bool = True,
) -> Dispatch | None:
    """Go round them, in the caller's trial, until none changes anything. `point` is its optimum, if known.

    None if that is infeasible, or needs rejected PUN demand: at its end or, unless `patient`, on the way.
    `unbalanced` periods are searched again.
    """
    lp, pun, clock = state.lp, state.pun, state.clock
    if point is None or point.error > tolerance or lp.has_outgrown(point):
        point = solve(state, tolerance)
    pun.reopen(unbalanced)
    while point is not None:
        if patch_intuitive(state, point.values, point.prices, max(point.error, PRICE_TOLERANCE)):
            with clock.step("patch"):
                point = solve_one_way(lp, tolerance)
            pun.reopen()
            continue
        with clock.step("pun"):
            searched = pun.run(point, tolerance, in_turn=unbalanced is not None, patient=patient)
        if searched is not point:
            point = searched
            continue
        with clock.step("patch"):
            if not serve_price_takers(lp, point.values, clock.warn):
                break
            if (point := solve_one_way(lp, tolerance)) is None:
                raise SolverError("the dispatch that serves the price takers first was not found")
        pun.reopen()
    if point is None or pun.needs_rejected(point):
        return None
    return Dispatch(point=point, bounds=lp.save(), holds=pun.save(), welfare=_welfare(lp, point))


def solve(state: SearchState, tolerance: float = TUNING.rough, at_least: float = -np.inf) -> Point | None:
    """The optimum of the caller's trial, whose binaries are fixed."""
    with state.clock.step("welfare"):
        return solve_one_way(state.lp, tolerance, at_least)


def patch_intuitive(state: SearchState, values: Floats, prices: Floats, tolerance: float) -> bool:
    """Returns whether any branch was patched."""
    if state.options.flow_based != "intuitive":
        return False
    with state.clock.step("patch"):
        return patch(state.lp, values, prices, tolerance)


def _welfare(lp: WelfareProblem, point: Point) -> float:
    columns = lp.pun_columns()
    as_held = lp.program.cost[columns] @ point.values[columns]
    as_bid = lp.curves.cost(lp.curves.pun, -lp.pun_demand(point.values)).sum()
    return point.objective + float(as_held - as_bid) * lp.book.hours
