"""The model while the rules add to it. It becomes a matrix for the engine, or a Pyomo model for export."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..arrays import Flags, Floats, Ints, Sparse
from .index import Index
from .program import Named

Terms = list[tuple[float, int]]  # coefficients and columns
Limited = tuple[float, Terms, float]  # lower <= sum of terms <= upper


class Variable(NamedTuple):
    over: Index
    named: Named
    lower: Floats
    upper: Floats
    binary: Flags


class Constraint(NamedTuple):
    over: Index
    rows: dict[int, Limited]  # by number


class Pooled(NamedTuple):
    """The rows of a `Pool`, before the variables have their columns."""

    terms: Mapping[str, Sparse]
    lower: Floats
    upper: Floats
    group: Ints | None


def scaled(terms: Terms, factor: float) -> Terms:
    return [(factor * coefficient, variable) for coefficient, variable in terms]


class Draft:
    """Named variables and constraints, and the sums that several rules contribute to.

    Rules address rows and columns by number. A `whole` model is for another solver: a rule must give it
    all that the engine would merge, or add only when needed.
    """

    def __init__(self, *, whole: bool = False) -> None:
        self.whole = whole
        self.declared: dict[str, Variable | Constraint] = {}  # in order
        self.var: dict[str, dict[int, int]] = {}  # columns, by name and number
        self.pools: dict[str, Pooled] = {}
        self.cost: Terms = []
        self.squares: Terms = []  # of a whole model: the cost of each variable's square
        self.supply: dict[int, Terms] = defaultdict(list)  # by node: sales less purchases, MW
        self.outflow: dict[int, Terms] = defaultdict(list)  # by node: sent less received, MW
        self.flow: dict[tuple[int, int], Terms] = {}  # by line and period: MW sent, signed
        self._upper: list[float] = []  # by column
        self.variables("zero", np.zeros(1), 0.0, over=Index("nothing", lambda _: (0,)))

    def variables(
        self,
        name: str,
        lower: Floats,
        upper: Floats | float,
        *,
        over: Index,
        where: Flags | None = None,
        binary: Flags | bool = False,
    ) -> dict[int, int]:
        """Declare a variable for each place of the flattened `lower`, or only `where` that is true."""
        places = np.arange(lower.size) if where is None else np.flatnonzero(where)
        low, high, whole = (
            np.broadcast_to(part, lower.shape).ravel()[places] for part in (lower, upper, binary)
        )
        named = Named(places, len(self._upper) + np.arange(len(places)))
        self.declared[name] = Variable(over, named, low, high, whole)
        self._upper += high.tolist()
        members = self.var[name] = dict(zip(places.tolist(), named.at.tolist(), strict=True))
        return members

    def constrain(self, name: str, rows: Mapping[int, Limited], *, over: Index) -> None:
        """Declare a named constraint, leaving out the rows that limit nothing."""
        kept = {place: row for place, row in rows.items() if row[0] > -np.inf or row[2] < np.inf}
        self.declared[name] = Constraint(over, kept)

    def pool(
        self,
        name: str,
        terms: Mapping[str, Sparse],
        lower: Floats,
        upper: Floats,
        *,
        over: Index,
        group: Ints | None,
        at_once: Flags | bool = False,
    ) -> None:
        """Declare a constraint whose rows, but for those wanted `at_once`, wait in a `Pool`.

        `terms` has a matrix for each variable's name, by row and by its numbers. A number that the
        variable lacks counts as zero.
        """
        self.pools[name] = Pooled(terms, lower, upper, group)
        places = np.flatnonzero(np.broadcast_to(at_once | self.whole, len(upper)))
        rows: dict[int, Limited] = {k: (float(lower[k]), [], float(upper[k])) for k in places.tolist()}
        for variable, matrix in terms.items():
            cells, members = sp.csr_array(matrix)[places].tocoo(), self.var[variable]
            for row, number, weight in zip(
                places[cells.row].tolist(), cells.col.tolist(), cells.data.tolist(), strict=True
            ):
                if number in members:
                    rows[row][1].append((weight, members[number]))
        self.constrain(name, rows, over=over)

    def one_way(self, binary: str, where: Flags, ways: Mapping[str, str], *, over: Index) -> None:
        """Keep two variables from running at once: `binary` is 1 for the first. `ways` has each by row."""
        on = self.variables(binary, np.zeros(where.shape), 1.0, over=over, where=where, binary=True)
        first, second = (self.var[name] for name in ways.values())
        while_on = {k: (-np.inf, [(1.0, first[k]), (-self._upper[first[k]], on[k])], 0.0) for k in on}
        while_off = {
            k: (-np.inf, [(1.0, second[k]), (self._upper[second[k]], on[k])], self._upper[second[k]])
            for k in on
        }
        for name, rows in zip(ways, (while_on, while_off), strict=True):
            self.constrain(name, rows, over=over)
