"""The Pyomo model while the rules add to it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
import scipy.sparse as sp
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from ..arrays import Flags, Floats, Ints, Sparse
from .index import Index

Terms = list[tuple[float, Any]]  # coefficients and Pyomo variables
Limited = tuple[float, Terms, float]  # lower <= sum of terms <= upper


class Pooled(NamedTuple):
    """The rows of a `Pool`, before the variables have their columns."""

    terms: Mapping[str, Sparse]
    lower: Floats
    upper: Floats
    group: Ints | None


def scaled(terms: Terms, factor: float) -> Terms:
    return [(factor * coefficient, variable) for coefficient, variable in terms]


class Draft:
    """A Pyomo model, and the sums that several rules contribute to.

    Rules address rows and columns by number. A `whole` model is for another solver: its sets hold ids in
    place of numbers, and a rule must give it all that the engine would merge, or add only when needed.
    """

    def __init__(self, *, whole: bool = False) -> None:
        self.whole = whole
        self.model = pyo.ConcreteModel(name="welfare_problem")
        self.var: dict[str, dict[int, Any]] = {}  # by name and number
        self.numbers: dict[str, list[int]] = {}  # of each variable's and constraint's members
        self.pools: dict[str, Pooled] = {}
        self.cost: Terms = []
        self.squares: Terms = []  # of a whole model: the cost of each variable's square
        self.supply: dict[int, Terms] = defaultdict(list)  # by node: sales less purchases, MW
        self.outflow: dict[int, Terms] = defaultdict(list)  # by node: sent less received, MW
        self.flow: dict[tuple[int, int], Terms] = {}  # by line and period: MW sent, signed
        # Keeps a row with no term, which may be infeasible.
        self._zero = self.variables("zero", np.zeros(1), 0.0, over=Index("nothing", lambda _: (0,)))[0]

    def variables(
        self,
        name: str,
        lower: Floats,
        upper: Floats | float,
        *,
        over: Index,
        where: Flags | None = None,
        binary: Flags | bool = False,
    ) -> dict[int, Any]:
        """Declare a variable for each place of the flattened `lower`, or only `where` that is true."""
        places = list(range(lower.size)) if where is None else np.flatnonzero(where).tolist()
        component = pyo.Var(self._set(name, over, places))
        self.model.add_component(name, component)
        members = self.var[name] = dict(zip(places, component.values(), strict=True))
        low, high, whole = (
            np.broadcast_to(part, lower.shape).ravel().tolist() for part in (lower, upper, binary)
        )
        for place, variable in members.items():
            variable.bounds = low[place], high[place]
            if whole[place]:
                variable.domain = pyo.Binary
        return members

    def constrain(self, name: str, rows: Mapping[int, Limited], *, over: Index) -> None:
        """Declare a named constraint, leaving out the rows that limit nothing."""
        places = [place for place, (lower, _, upper) in rows.items() if lower > -np.inf or upper < np.inf]
        members = self._set(name, over, places)
        component = pyo.Constraint(members)
        self.model.add_component(name, component)
        for member, place in zip(members, places, strict=True):
            lower, terms, upper = rows[place]
            component[member] = lower, self.expression(terms), upper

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
        while_on = {k: (-np.inf, [(1.0, first[k]), (-first[k].ub, on[k])], 0.0) for k in on}
        while_off = {k: (-np.inf, [(1.0, second[k]), (second[k].ub, on[k])], second[k].ub) for k in on}
        for name, rows in zip(ways, (while_on, while_off), strict=True):
            self.constrain(name, rows, over=over)

    def expression(self, terms: Iterable[tuple[float, Any]]) -> Any:
        kept = [MonomialTermExpression(term) for term in terms if term[0]]
        return LinearExpression(kept or [self._zero])

    def _set(self, name: str, over: Index, places: list[int]) -> Any:
        """The set `over`, or where it already holds other members, a set of this component's own."""
        self.numbers[name] = places
        members = [_flat(over.label(place)) for place in places] if self.whole else places
        known = self.model.component(over.name)
        if known is not None and known.ctype is pyo.Set and list(known) == members:
            return known
        declared = pyo.Set(initialize=members, dimen=None if self.whole else 1)
        free = known is None and over.name != name
        self.model.add_component(over.name if free else f"{name}_{over.name}", declared)
        return declared


def _flat(label: tuple[Any, ...]) -> Any:
    return label[0] if len(label) == 1 else label
