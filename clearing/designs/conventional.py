"""Today's design: one price per zone, no uplift, and so no accepted order at a loss."""

from ..formulation.rules import DispatchRules
from .design import Design, Words

CONVENTIONAL = Design(
    name="conventional",
    summary="Today's rule: one price per zone, no side payments, and so no accepted order at a loss.",
    rules=DispatchRules(switch_any_unit=True, force_stops=False, balance_pun=True),
    keeps_optimum=False,
    settings=("exact",),
    words=Words(at_a_loss="switched off"),
)
