"""What a design asks of the dispatch."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class DispatchRules:
    """The defaults are the paper's. Designs with equal rules can share one dispatch of the same input."""

    switch_any_unit: bool = False  # any unit with an income to meet may be off, and not only a scalable one
    force_stops: bool = True  # otherwise stop orders are ordinary orders, which outlive their unit
    balance_pun: bool = False  # search the PUN until its imbalance is within the exchange's tolerance
