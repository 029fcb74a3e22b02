"""The best valid selection, by cutting off each invalid one and solving the welfare problem again."""

import numpy as np

from clearrun.clearing.arrays import PRICE_TOLERANCE, Flags, sum_by
from clearrun.clearing.dispatch.solver import SolverError
from clearrun.clearing.formulation.book import Book
from clearrun.clearing.steps.auction import Auction, PricedDispatch
from clearrun.clearing.steps.uniform.reject import is_valid
from clearrun.clearing.steps.welfare.choose import Choice
from clearrun.clearing.steps.welfare.conflict import Infeasible

_MOST_PUN_MISSES = 3


def search_with_cuts(auction: Auction, best: PricedDispatch | None, prove: bool) -> PricedDispatch:
    """Go on until `best` is proven or the time is up; without `prove`, until there is a valid result."""
    problem, clock = auction.problem, auction.clock
    bound, finished, misses = np.inf, False, 0
    with clock.step("cuts"):
        while best is None or (prove and not finished):
            if clock.out_of_time():
                break
            if (choice := auction.choose(start=None if best is None else best.dispatch.point)) is None:
                bound, finished = -np.inf, True
                break
            bound = min(bound, choice.bound)
            selection = problem.selection(choice.point.values)
            if best is not None and choice.bound <= best.dispatch.point.objective + auction.allowed_gap:
                finished = True
            elif (priced := auction.price(choice.point)) is not None and is_valid(priced):
                best = priced if best is None or priced.welfare > best.welfare else best
                finished = choice.gap <= auction.allowed_gap
                clock.valid_result()
                if not finished:
                    break
            else:
                misses += priced is not None and not priced.standing.loss.any()
                if best is None and misses > _MOST_PUN_MISSES:
                    raise SolverError("the PUN search found no national prices that balance in every period")
                _cut_off(auction, selection, choice)
    if best is None:
        if not finished:
            raise TimeoutError("no selection without an order at a loss was found in the time allowed")
        raise Infeasible(
            "Every feasible selection of blocks and units has one at a loss, or an unbalanced PUN."
        )
    if prove and not _heuristic(auction):
        auction.bound = max(min(bound, auction.bound or np.inf), best.welfare)
        auction.gap, auction.proven = auction.bound - best.welfare, finished
    elif prove:
        clock.warnings.append(
            "With PUN orders or an intuitive patch, `exact` searches further but proves nothing."
        )
    return best


def _heuristic(auction: Auction) -> bool:
    return bool(len(auction.book.pun_nodes)) or "patched_branch" in auction.problem.rows


def _cut_off(auction: Auction, selection: Flags, choice: Choice) -> None:
    """Add a row that this selection breaks, and that no valid selection does.

    At valid prices no accepted order loses, so shrinking accepted orders cannot add welfare. If shrinking
    this selection's beats the bound on all selections, then neither it nor any that adds to it is valid.
    Otherwise only this very selection is cut off.
    """
    problem, shrinks = auction.problem, _shrinkable(auction.book)
    problem.select(selection & ~shrinks, selection)
    shrunk = None if "direction" in problem.columns else problem.solve(PRICE_TOLERANCE)
    beaten = shrunk is not None and not _heuristic(auction) and shrunk.objective > choice.bound + 1e-3
    counted = (problem.switches > 0) & (selection | ~(shrinks & beaten))
    signs = np.where(selection[counted], 1.0, -1.0)
    number = np.array([len(problem.rows["cut"].at) if "cut" in problem.rows else 0])
    problem.add_rows(
        "cut", number, problem.switches[counted][None], signs[None], np.array([(signs > 0).sum() - 1.0])
    )


def _shrinkable(book: Book) -> Flags:
    """The orders whose loss is just what they cost in welfare, so that the argument of `_cut_off` holds.

    Not a minimum income, nor a unit with stop orders, nor blocks where one can grow as a relative shrinks.
    """
    blocks, units = book.blocks, book.units
    has_child = sum_by(blocks.parent + 1, np.ones(len(blocks.ids)), len(blocks.ids) + 1)[1:] > 0
    related = (blocks.parent >= 0) | has_child | (blocks.group >= 0)
    tangled = related & (related & (blocks.min_ratio < 1)).any()
    return np.asarray(np.r_[~tangled, units.scalable & (units.total(units.step_stop) == 0)])
