"""What a network limit gives: its rows, their ids and wording, and its share of the rent."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np

from ...arrays import Floats, Ints, Sparse
from ...market.session import Session
from ..pool import Pool
from ..program import Named, Program
from .topology import Topology

if TYPE_CHECKING:
    from ..draft import Draft

Quantity = Literal["flow", "outflow"]  # by line and period, or by node
Link = dict[tuple[str, str, int], float]  # by kind, id and period: weights on shadow prices that sum to zero
DAY = -1  # the period of a limit on the whole day
REACHED_MW = 1e-5  # a published result this near a limit stands at it


@dataclass(frozen=True, kw_only=True)
class Solved:
    """An optimum of the model, with the duals that the prices came from."""

    program: Program
    rows: dict[str, Named]
    columns: dict[str, Named]
    pools: dict[str, Pool]
    ways: tuple[Ints, Ints]  # the forward and the backward column, by line and period
    values: Floats
    duals: Floats
    unpatched: Ints  # the branches whose patch was taken back

    def of(self, name: str, count: int) -> Floats:
        """A variable's value for each of `count` numbers; 0 where it has no column."""
        return self.values[self.columns[name].spread(count, 0)]

    @cached_property
    def lta_flow(self) -> Floats:
        """By line and period: the signed MW that go on long-term allocations."""
        forward, backward = (self.of(name, self.flow.size) for name in ("lta_forward", "lta_backward"))
        return (forward - backward).reshape(self.flow.shape)

    @cached_property
    def flow(self) -> Floats:
        return self.values[self.ways[0]] - self.values[self.ways[1]]

    @cached_property
    def activity(self) -> Floats:
        return np.asarray(self.program.matrix @ self.values)

    @cached_property
    def reduced_costs(self) -> Floats:
        return np.asarray(self.program.cost - self.program.matrix.T @ self.duals)

    def named(self, name: str) -> tuple[Ints, Ints]:
        """The numbers of a constraint's rows, and where they lie in the matrix."""
        none = np.zeros(0, dtype=np.int64)
        return (self.rows[name].keys, self.rows[name].at) if name in self.rows else (none, none)

    def on_flows(self, per_mw: Floats) -> Floats:
        """An amount for each column, times what is sent on it: by line and period."""
        return np.asarray(sum(per_mw[way] * self.values[way] for way in self.ways))


@dataclass(frozen=True, kw_only=True)
class Published:
    """What a result's tables say of the network."""

    flow: Floats  # by line and period
    lta_flow: Floats
    lta_share: Floats  # by area and period
    patched: Ints  # branches

    @property
    def in_domain(self) -> Floats:
        return self.flow - self.lta_flow


@dataclass(frozen=True)
class Binding:
    """Rows of the `constraints` table."""

    ids: list[str]
    period: Ints
    direction: str | None
    limit: Floats
    shadow_price: Floats


@dataclass(frozen=True)
class Reached:
    """A row at its bound, with the coefficient of each flow or outflow in it."""

    id: str
    period: int
    places: Ints
    coefficients: Floats


def cells_of(matrix: Sparse, row: int) -> tuple[Ints, Floats]:
    """The columns and values of one row of a matrix that is stored by rows."""
    cells = slice(matrix.indptr[row], matrix.indptr[row + 1])
    return matrix.indices[cells], matrix.data[cells]


class Limit(ABC):
    """One kind of limit in one session. Periods count from 0."""

    kind: ClassVar[str]  # its name in the model and in the `constraints` table
    cause: ClassVar[str]  # its rent goes into `rent_<cause>`
    name: ClassVar[str]  # for explanations, such as "the ramp of line {}"
    at_bound: ClassVar[str] = "at its limit in"  # before the periods in which it is reached
    on: ClassVar[Quantity] = "flow"
    directions: ClassVar[tuple[str, ...]] = ()  # of its upper bound, then of its lower one
    columns: ClassVar[tuple[str, ...]] = ()  # the variables whose bounds it is

    def __init__(self, session: Session, topology: Topology) -> None:
        self.topology = topology

    @abstractmethod
    def add(self, draft: "Draft") -> None:
        """Add its rows to the model."""

    def flows_in_rows(self) -> Ints:
        """The lines and periods whose own flow it limits or charges."""
        return np.zeros(0, dtype=np.int64)

    @abstractmethod
    def binding(self, solved: Solved) -> Iterator[Binding]:
        """Its rows that bind, with their shadow prices."""

    @abstractmethod
    def rent(self, solved: Solved) -> Floats:
        """By line and period: what the flow pays in an hour for the room that it takes, in euros."""

    @abstractmethod
    def in_conflict(self, number: int) -> tuple[str, int]:
        """A row's words in the message of an infeasible day, and its period."""

    def in_flows(self, solved: Solved) -> dict[str, Floats]:
        """Its own columns of the `flows` table, by line and period."""
        return {}

    def reached(self, result: Published) -> Iterator[Reached]:
        """Its rows that a published result stands at. Explanations trace prices through them."""
        return iter(())

    def links(self, result: Published) -> Iterator[Link]:
        """What its own variables, where they are free to move, say of the shadow prices."""
        return iter(())
