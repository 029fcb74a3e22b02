"""What a design asks of the dispatch."""

from dataclasses import dataclass, replace

from ..options import Incomes


@dataclass(frozen=True, kw_only=True)
class DispatchRules:
    """The defaults are the paper's. Designs with equal rules can share one dispatch of the same input."""

    switch_any_unit: bool = False  # any unit with an income to meet may be off, and not only a scalable one
    force_stops: bool = True  # otherwise stop orders are ordinary orders, which outlive their unit
    balance_pun: bool = False  # search the PUN until its imbalance is within the exchange's tolerance
    incomes: Incomes = "conditions"  # as `costs`, minimum incomes count in the welfare

    def counting(self, incomes: Incomes) -> "DispatchRules":
        """With minimum incomes counted so. As costs, any unit may be off and no stop is forced."""
        if incomes == self.incomes:
            return self
        costs = incomes == "costs"
        return replace(self, incomes=incomes, switch_any_unit=costs, force_stops=not costs)
