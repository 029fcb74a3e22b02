"""What a design says about itself."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ..formulation.rules import DispatchRules

if TYPE_CHECKING:
    from ..settle.cleared import Cleared, Settlement


def at_mcp(day: "Cleared") -> "Settlement":
    """The settlement of a design with no payments."""
    return day.at_mcp()


@dataclass(frozen=True, kw_only=True)
class Words:
    """Parts of sentences, for reports and `explain`."""

    at_a_loss: str  # an order that would lose at the clearing prices is ...
    settlement: str = ""  # it is paradoxically accepted, and settlement ...
    price_move: str = ""  # ... the final price 22.14 EUR/MWh.


@dataclass(frozen=True, kw_only=True)
class Design:
    """A market design. Its steps import what they need when called, so that `--help` can read it."""

    name: str
    summary: str  # one sentence
    words: Words
    rules: DispatchRules = field(default_factory=DispatchRules)
    keeps_optimum: bool = True  # its search: for the most welfare, or else for no accepted order at a loss
    settle: Callable[["Cleared"], "Settlement | None"] = at_mcp  # None if no settlement balances
    settings: tuple[str, ...] = ()  # the fields of `Settings` that it reads, of those that not all do

    @property
    def pays(self) -> bool:
        """Whether it can make side payments."""
        return self.settle is not at_mcp
