"""The dispatch of most welfare, and its prices."""

from contextlib import suppress

from clearrun.clearing.search.problem.welfare import ROUGH, Point
from clearrun.clearing.lp.solver import SolverError
from clearrun.clearing.search.state import Auction, PricedDispatch
from clearrun.clearing.search.coupling.pun import PunConflict

_MOST_FAILURES = 3


def best_dispatch(auction: Auction, valid: bool = False) -> Point | None:
    """welfare <-> patch, PUN search. Leaves the market at its result, and returns that if it is current.

    `valid` says that the design can settle any dispatch, so that the clock notes each as a result.
    """
    clock = auction.clock
    first = auction.first_dispatch(valid, "provisional" if auction.may_steer else "only")
    cut_short = auction.may_steer and auction.gap > auction.allowed_gap  # to leave time for steering
    if not ((altered := auction.altered) or cut_short) or clock.out_of_time():
        return first.point
    # The blocks were chosen before the patch and the search. One more choice is all: more do not settle.
    choice, second, least_gain = None, None, 0.0 if cut_short else auction.allowed_gap
    clock.timed_out = False
    with clock.may_stop(), suppress(SolverError):  # the first dispatch will do
        with clock.within(0.95):
            choice = auction.choose(start=first.point, stage="resumed" if cut_short else "only")
        if choice is not None and not altered:  # it is still the first problem
            auction.bound = min(choice.bound, auction.bound or choice.bound)
            clock.bounded(auction.bound)
        if choice is not None and choice.point.objective > first.point.objective + least_gain:
            second = auction.steer(choice.point, ROUGH, patient=False)
    if second is not None and second.welfare > first.welfare:
        if valid:
            clock.valid_result(second.welfare)
        return second.point
    auction.go_back(first)
    return None


def pure_solution(auction: Auction) -> PricedDispatch:
    """The priced dispatch that a design then settles."""
    priced, failures = auction.price(best_dispatch(auction, valid=True)), 0
    while priced is None:  # at full precision, the patch or the PUN search needed other binaries
        if (failures := failures + 1) > _MOST_FAILURES and len(auction.book.pun_nodes):
            raise PunConflict(auction.pun.forced)
        priced = auction.price(auction.first_dispatch().point)
    return priced
