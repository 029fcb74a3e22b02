"""Go on until the best valid result is proven, or the time is up."""

import numpy as np

from clearrun.clearing.arrays import Floats
from clearrun.clearing.search.uniform.exact import priced_search
from clearrun.clearing.search.uniform.exact.cuts import Cuts
from clearrun.clearing.search.uniform.exact.trim import trim
from clearrun.clearing.search.uniform.repair import Incumbent
from clearrun.clearing.search.uniform.judge import cap_ratios, is_valid, price

_MOST_REFINEMENTS = 30  # of the tangents on sloped curves
_MANY_NODES, _FIRST_CUTS = 100, 40


def prove(search: Incumbent, cuts: Cuts) -> None:
    """By one model that holds the prices, where the day allows it. Otherwise, or after it, by cuts."""
    auction, clock = search.auction, search.auction.clock
    exhausted = False
    with clock.step("cuts"):
        if priced_search.applies(auction) and auction.book.nodes > _MANY_NODES:
            with search.safely():  # the priced model grows with the zones, and a few cuts mostly do
                _with_cuts(search, cuts, _FIRST_CUTS)
        if priced_search.applies(auction):
            # Where the model is only a relaxation, the cuts need their share of the time.
            with clock.within(1.0 if cuts.monotone else 0.5), search.safely():
                _with_prices(search)
            clock.timed_out &= cuts.monotone
        with search.safely():
            exhausted = _with_cuts(search, cuts)
    if cuts.heuristic:
        clock.warnings.append(
            "With PUN orders or a flow-based patch, `exact` searches further but proves nothing."
        )
        return
    auction.bound = max(auction.bound or 0.0, search.best.welfare)
    auction.proven = search.is_best_possible
    unsure = exhausted and cuts.unsure > search.best.welfare + auction.allowed_gap and not auction.proven
    auction.gap = auction.gap if unsure else auction.bound - search.best.welfare
    clock.timed_out &= not auction.proven
    if unsure:
        clock.warnings.append(
            "No other selection of blocks and units is better as it stands. But on this day `exact` cannot "
            "rule out one that becomes valid once a curtailable block is cut further, so it is not proven."
        )


def _tighten(search: Incumbent, bound: float) -> None:
    auction = search.auction
    auction.bound = max(min(bound, np.inf if auction.bound is None else auction.bound), search.best.welfare)
    auction.clock.bounded(auction.bound)


def _with_prices(search: Incumbent) -> None:
    auction = search.auction
    seen: list[Floats] = [search.best.network.values[auction.problem.at("curve")]]
    for _ in range(_MOST_REFINEMENTS if auction.problem.curves.sloped.any() else 1):
        if search.is_best_possible or auction.clock.out_of_time():
            return
        before, least = auction.bound, search.best.welfare + auction.allowed_gap / 100
        answer = priced_search.solve_priced(auction, least, seen)
        search.offer(answer.valid)
        _tighten(search, answer.bound)
        if answer.valid is None and auction.bound == before:
            return


def _with_cuts(search: Incumbent, cuts: Cuts, rounds: float = np.inf) -> bool:
    """Cut off each invalid selection and solve again, as EUPHEMIA does. True if none is left to try."""
    auction = search.auction
    while rounds and not (search.is_best_possible or auction.clock.timed_out or auction.clock.out_of_time()):
        rounds -= 1
        cap_ratios(auction.problem, 1.0)
        choice = auction.choose(start=cuts.in_order(search.best.dispatch.point))
        done = choice is None or choice.bound <= search.best.dispatch.point.objective + auction.allowed_gap
        if choice is not None and not done:
            priced = price(auction, choice.point)
            search.offer(priced)
            if not (done := priced is not None and is_valid(priced)):
                if priced is not None and not cuts.heuristic:
                    trim(search, priced)
                cuts.cut_off(choice, priced)
        if not cuts.heuristic:
            _tighten(search, max(-np.inf if choice is None else choice.bound, cuts.unsure))
        if done:
            return not auction.clock.timed_out
    return search.is_best_possible
