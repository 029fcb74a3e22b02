"""The dispatch of most welfare, and its prices."""

from clearrun.clearing.dispatch.problem import ROUGH, Point
from clearrun.clearing.steps.auction import Auction, Dispatch, PricedDispatch
from clearrun.clearing.steps.welfare.conflict import conflict


def best_dispatch(auction: Auction) -> Point | None:
    """welfare <-> patch, PUN search. Leaves the market at its result, and returns that if it is current."""
    first = auction.first_dispatch()
    if not auction.altered or auction.clock.out_of_time():
        return first.point
    # The blocks were chosen before the patch and the search. One more choice is all: more do not settle.
    choice = auction.choose(start=first.point)
    second: Dispatch | None = None
    if choice is not None and choice.point.objective > first.point.objective + auction.allowed_gap:
        second = auction.steer(choice.point, ROUGH, patient=False)
    if second is not None and second.welfare > first.welfare:
        return second.point
    auction.go_back(first)
    return None


def pure_solution(auction: Auction) -> PricedDispatch:
    """The priced dispatch that a design then settles."""
    priced = auction.price(best_dispatch(auction)) or auction.price(auction.first_dispatch().point)
    if priced is None:
        raise conflict(auction.problem)
    return priced
