"""Today's design: one price per zone, no uplift, and so no accepted order at a loss."""

from clearing.designs.uplift import best_dispatch
from clearing.steps.auction import Auction, Outcome
from clearing.steps.cuts import search_with_cuts
from clearing.steps.reinsertion import reinsert
from clearing.steps.rejection import reject_losers


def uniform_solution(auction: Auction) -> Outcome:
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
