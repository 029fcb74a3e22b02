"""A limit on weighted sums of flows or of net positions. Such a limit need only list its rows."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import polars as pl
import scipy.sparse as sp

from ...arrays import MW_TOLERANCE, Floats, Ints, Sparse, codes, floats
from ...market.session import Session
from ..index import Index
from .limit import (
    DAY,
    REACHED_MW,
    Binding,
    Limit,
    Published,
    Reached,
    Solved,
    cells_of,
)
from .topology import Topology

if TYPE_CHECKING:
    from ..draft import Draft, Limited


@dataclass(frozen=True, kw_only=True)
class Rows:
    """`-down <= (terms @ quantity + known) * scale <= up`. An infinite limit is none."""

    ids: list[str]
    period: Ints
    terms: Sparse  # by row, and by line and period or by node
    known: Floats  # fixed exchanges and previous values, MW
    up: Floats
    down: Floats
    scale: float = 1.0

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """The least and the most of `terms @ quantity`."""
        return -self.down / self.scale - self.known, self.up / self.scale - self.known


def in_each_period(table: pl.DataFrame, owners: list[str], periods: int) -> tuple[Floats, Floats]:
    """Two limits by owner and period, from a table of owner, period and those two.

    A row without a period holds for each period that has none of its own.
    """
    owner, period = codes(table[:, 0], owners), table["period"].fill_null(0).to_numpy() - 1
    given, dated = np.c_[floats(table[:, 2], np.inf), floats(table[:, 3], np.inf)], period >= 0
    limits = np.full((len(owners), periods, 2), np.inf)
    limits[owner[~dated]] = given[~dated, None]
    limits[owner[dated], period[dated]] = given[dated]
    return limits[..., 0], limits[..., 1]


def levels(ids: list[str], terms: Sparse, known: Floats, up: Floats, down: Floats) -> Rows:
    """A row for each owner and period that has a limit. `known` is by owner and period; NaN frees a row."""
    up, down = np.broadcast_to(up, known.shape), np.broadcast_to(down, known.shape)
    limited = np.isfinite(np.minimum(up, down)) & ~np.isnan(known)
    owner, period = np.nonzero(limited)
    return Rows(
        ids=[ids[number] for number in owner],
        period=period,
        terms=sp.csr_array(terms)[np.flatnonzero(limited)],
        known=known[limited],
        up=up[limited],
        down=down[limited],
    )


def changes(
    ids: list[str], weights: Sparse, fixed: Floats, previous: Floats, up: Floats, down: Floats
) -> Rows:
    """Limit the change, into each period, of each owner's `weights @ quantity + fixed`.

    `weights` is by owner, and by line or zone. Period 1 is free where `previous` is NaN.
    """
    periods = fixed.shape[1]
    step = sp.eye_array(periods) - sp.eye_array(periods, k=-1)
    known = np.diff(fixed, prepend=previous[:, None])
    return levels(ids, sp.kron(weights, step, format="csr"), known, up, down)


class LinearLimit(Limit):
    owned: ClassVar[str]  # for the message of an infeasible day, such as "line {}'s ramp"

    def __init__(self, session: Session, topology: Topology) -> None:
        super().__init__(session, topology)
        self.rows = self.read(session)
        self.rows.terms.eliminate_zeros()

    @abstractmethod
    def read(self, session: Session) -> Rows: ...

    def flows_in_rows(self) -> Ints:
        return self.rows.terms.indices if self.on == "flow" else super().flows_in_rows()

    def add(self, draft: "Draft") -> None:
        rows, periods = self.rows, self.topology.periods
        limited: dict[int, Limited] = {}
        for number, (lower, upper) in enumerate(np.transpose(rows.bounds).tolist()):
            places, weights = (part.tolist() for part in cells_of(rows.terms, number))
            sums = (draft.flow[divmod(k, periods)] if self.on == "flow" else draft.outflow[k] for k in places)
            terms = [(w * c, x) for w, summed in zip(weights, sums, strict=True) for c, x in summed]
            limited[number] = (lower, terms, upper)

        def label(number: int) -> tuple[str] | tuple[str, int]:
            period = int(rows.period[number])
            return (rows.ids[number],) if period == DAY else (rows.ids[number], period + 1)

        draft.constrain(self.kind, limited, over=Index(f"{self.kind}s", label))

    def binding(self, solved: Solved) -> Iterator[Binding]:
        rows, (numbers, at) = self.rows, solved.named(self.kind)
        used, dual, (lower, upper) = solved.activity[at], solved.duals[at], rows.bounds
        sides = (upper[numbers] - used, rows.up, -dual), (used - lower[numbers], rows.down, dual)
        for direction, (room, limit, shadow) in zip(self.directions, sides, strict=True):
            kept = numbers[binds := room <= MW_TOLERANCE]
            yield Binding(
                [rows.ids[k] for k in kept], rows.period[kept], direction, limit[kept], shadow[binds]
            )

    def rent(self, solved: Solved) -> Floats:
        numbers, at = solved.named(self.kind)
        charge, flow = self.rows.terms[numbers].T @ -solved.duals[at], solved.flow
        if self.on == "flow":
            return np.asarray(charge.reshape(flow.shape) * flow)
        return np.asarray(-self.topology.lines.spread(flow, charge) * np.abs(flow))

    def in_conflict(self, number: int) -> tuple[str, int]:
        return self.owned.format(self.rows.ids[number]), int(self.rows.period[number])

    def reached(self, result: Published) -> Iterator[Reached]:
        rows, (lower, upper) = self.rows, self.rows.bounds
        used = rows.terms @ (result.flow.ravel() if self.on == "flow" else self.topology.outflow(result.flow))
        room = np.minimum(upper - used, used - lower) * rows.scale
        for number in np.flatnonzero(room <= REACHED_MW).tolist():
            yield Reached(rows.ids[number], int(rows.period[number]), *cells_of(rows.terms, number))


class Ramp(LinearLimit):
    directions = ("up", "down")
    at_bound = "at its limit into"
