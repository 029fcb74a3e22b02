"""Today's design: one price per zone, no uplift, and so no accepted order at a loss."""

from typing import TYPE_CHECKING

from clearrun.clearing.designs.design import Design, Words
from clearrun.clearing.formulation.rules import DispatchRules

if TYPE_CHECKING:
    from clearrun.clearing.search.state import Auction, PricedDispatch


def _without_losers(auction: "Auction") -> "PricedDispatch":
    from clearrun.clearing.search.uniform.solution import uniform_solution

    return uniform_solution(auction)


CONVENTIONAL = Design(
    name="conventional",
    summary="Today's rule: one price per zone, no side payments, and so no accepted order at a loss.",
    rules=DispatchRules(switch_any_unit=True, force_stops=False, balance_pun=True),
    dispatch=_without_losers,
    settings=("exact",),
    words=Words(at_a_loss="switched off"),
)
