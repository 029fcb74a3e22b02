"""The best dispatch that is found with one price per zone and no accepted order at a loss."""

import numpy as np

from clearrun.clearing.search.state import Auction, PricedDispatch
from clearrun.clearing.search.uniform.exact import priced_search
from clearrun.clearing.search.uniform.exact.cuts import Cuts
from clearrun.clearing.search.uniform.exact.prove import prove
from clearrun.clearing.search.uniform.first import first_valid
from clearrun.clearing.search.uniform.repair import Incumbent
from clearrun.clearing.search.uniform.judge import cap_ratios, is_valid
from clearrun.clearing.search.uniform.reinsert import reinsert
from clearrun.clearing.search.uniform.reject import reject_losers
from clearrun.clearing.search.uniform.beam.search import move_several
from clearrun.clearing.search.welfare.best import best_dispatch


def uniform_solution(auction: Auction) -> PricedDispatch:
    """welfare -> (prices -> reject)* -> move several blocks -> reinsert -> with `exact`, the proof."""
    clock, cuts = auction.clock, Cuts(auction)
    with clock.within(0.6):
        point = best_dispatch(auction)
    cut_short = clock.timed_out
    rejection = reject_losers(auction, point, share=0.5)
    first = rejection.valid or first_valid(auction, cuts)
    if not is_valid(first):
        return first
    search, clock.timed_out = Incumbent(auction, first), False
    if rejection.removed.any() or cut_short or auction.altered:
        _improve(search)
    if cut_short or rejection.hurried:
        _use_the_time(search)
    if auction.settings.exact:
        prove(search, cuts)
    auction.removed = int((rejection.removed & ~search.best.standing.accepted).sum())
    return search.best


def _improve(search: Incumbent) -> None:
    auction = search.auction
    searched = np.zeros(len(auction.problem.switches), dtype=bool)
    with search.safely():
        searched = move_several(search)
    reinsert(search, searched)
    may_curtail = (auction.book.blocks.min_ratio < 1).any() and priced_search.applies(auction)
    if may_curtail and not (search.is_best_possible or auction.settings.exact or auction.clock.out_of_time()):
        with auction.clock.step("reinsert"), search.safely():
            least = search.best.welfare + auction.allowed_gap / 100
            search.offer(priced_search.solve_priced(auction, least, [], quick=True).valid)


def _use_the_time(search: Incumbent) -> None:
    """The first pass was rushed, to have a result at all. Go again until one is not, or time is up."""
    auction, clock, rushed = search.auction, search.auction.clock, True
    start = search.best.dispatch.point
    while rushed and not search.is_best_possible and not clock.out_of_time():
        clock.timed_out = rushed = False
        with search.safely():
            auction.go_back(search.best.dispatch)
            cap_ratios(auction.problem, 1.0)
            with clock.within(1 - 0.3 * clock.left / clock.limit):
                choice = auction.choose(start=start)
            if choice is None:
                return
            if not auction.altered and "cut" not in auction.problem.rows:
                auction.bound = min(choice.bound, auction.bound or choice.bound)
                clock.bounded(auction.bound)
            start, rushed, clock.timed_out = choice.point, clock.timed_out, False
            rejection = reject_losers(auction, choice.point, share=0.9)
            rushed |= rejection.hurried
            if search.offer(rejection.valid):
                _improve(search)
