"""Least make-whole pricing (Bichler, Knörr and Maldonado, 2022): the prices that leave the least loss."""

from typing import TYPE_CHECKING

from ..formulation.rules import DispatchRules
from .design import Design, Words

if TYPE_CHECKING:
    from ..settle.cleared import Cleared, Settlement


def _settle(day: "Cleared") -> "Settlement":
    from ..settle.least_loss import least_loss_prices
    from ..settle.repay import repay

    return repay(day, least_loss_prices(day))


MAKE_WHOLE = Design(
    name="make-whole",
    summary="The dispatch with the most welfare, at the prices that leave the least loss to repay.",
    rules=DispatchRules().counting("costs"),
    settle=_settle,
    settings=("compensate",),
    words=Words(
        at_a_loss="accepted and repaid from a levy",
        settlement="moves the prices to lessen the losses, and repays from a levy what its owner still loses",
        price_move="To leave the least loss to repay, make-whole pricing makes",
    ),
)
