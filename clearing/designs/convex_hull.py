"""Convex-hull pricing (Gribik, Hogan and Pope, 2007): the duals of the relaxation."""

from dataclasses import replace
from typing import TYPE_CHECKING

from ..formulation.rules import DispatchRules
from .design import Design, Words

if TYPE_CHECKING:
    from ..settle.cleared import Cleared, Settlement


def _settle(day: "Cleared") -> "Settlement":
    from ..search.welfare.convex_hull import convex_hull_prices
    from ..settle.repay import repay

    pun_mw = day.pun_energy.ravel() / day.session.hours
    price, clipped = convex_hull_prices(day.dispatched, pun_mw, day.options.price_choice)
    warning = f"{clipped} convex-hull price(s) lay past the limits, and were clipped."
    return replace(repay(day, price), warnings=(warning,) if clipped else ())


CONVEX_HULL = Design(
    name="convex-hull",
    summary="The dispatch with the most welfare, at the prices that leave the least lost opportunity.",
    rules=DispatchRules().counting("costs"),
    settle=_settle,
    settings=("compensate",),
    words=Words(
        at_a_loss="accepted and repaid from a levy",
        settlement="sets convex-hull prices, and repays from a levy what its owner still loses",
        price_move="To leave the least lost opportunity, convex-hull pricing makes",
    ),
)
