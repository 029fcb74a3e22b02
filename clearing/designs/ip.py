"""IP pricing (O'Neill and others, 2005): the duals with the binaries fixed, and a levy for the losses."""

from typing import TYPE_CHECKING

from ..formulation.rules import DispatchRules
from .design import Design, Words

if TYPE_CHECKING:
    from ..settle.cleared import Cleared, Settlement


def _settle(day: "Cleared") -> "Settlement":
    from ..settle.repay import repay

    return repay(day, day.mcp)


IP = Design(
    name="ip",
    summary="The dispatch with the most welfare, at the clearing prices, with each loss repaid from a levy.",
    rules=DispatchRules().counting("costs"),
    settle=_settle,
    settings=("compensate",),
    words=Words(
        at_a_loss="accepted and repaid from a levy",
        settlement="repays its owner's loss from a levy",
    ),
)
