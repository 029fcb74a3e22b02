"""The best dispatch that is found with one price per zone and no accepted order at a loss."""

from clearrun.clearing.steps.auction import Auction, PricedDispatch
from clearrun.clearing.steps.uniform.prove import search_with_cuts
from clearrun.clearing.steps.uniform.reject import reject_losers
from clearrun.clearing.steps.uniform.search import reinsert
from clearrun.clearing.steps.welfare.best import best_dispatch


def uniform_solution(auction: Auction) -> PricedDispatch:
    """welfare -> (prices -> reject)* -> reinsert -> with `exact`, cuts to a proven optimum."""
    settings = auction.settings
    with auction.clock.within(0.6):
        point = best_dispatch(auction)
    best, removed = reject_losers(auction, point)
    if best is None:  # rejecting led nowhere, as when a fixed exchange needs some of the blocks
        best = search_with_cuts(auction, None, prove=settings.exact)
    else:
        auction.clock.valid_result()
        best = reinsert(auction, best)
        if settings.exact:
            best = search_with_cuts(auction, best, prove=True)
    auction.removed = int((removed & ~best.standing.accepted).sum())
    return best
