"""What the search hands to a settlement: a dispatch at its clearing prices. Money is euros."""

from dataclasses import dataclass
from typing import Any

from .arrays import Flags, Floats
from .formulation.book import Book
from .formulation.model import Model
from .formulation.network.limit import Solved
from .formulation.orders.kind import Acceptance
from .formulation.rules import DispatchRules
from .lp.outer_approximation import WarmStart

Notes = tuple[tuple[float, float | None, float | None], ...]  # of progress: seconds, welfare, bound


@dataclass(frozen=True, kw_only=True)
class Standing:
    """Blocks, and then units. `loss` and `forgone` are zero but for paradoxical orders."""

    accepted: Flags
    loss: Floats
    forgone: Floats


@dataclass(frozen=True, kw_only=True)
class NationalPrice:
    period: int
    price: float
    imbalance: float
    horizontal: bool


@dataclass(frozen=True, kw_only=True)
class Dispatched:
    book: Book
    rules: DispatchRules
    state: Acceptance
    standing: Standing
    mcp: Floats  # by node
    ranges: tuple[Floats, Floats] | None  # the least and the greatest mcp, if they were asked for
    national: tuple[NationalPrice, ...]
    network: Solved
    model: Model  # with the rows that it came to need
    warm_start: WarmStart  # for a search that goes on from here
    welfare: float  # as the search maximised it
    figures: dict[str, Any]  # on the search: fields of `Summary`
    progress: Notes
    first_valid_seconds: float | None
