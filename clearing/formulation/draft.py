"""The Pyomo model while the rules add to it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from clearrun.clearing.arrays import Flags, Floats

Terms = list[tuple[float, Any]]  # coefficients and Pyomo variables
Limited = tuple[float, Terms, float]  # lower <= sum of terms <= upper


def scaled(terms: Terms, factor: float) -> Terms:
    return [(factor * coefficient, variable) for coefficient, variable in terms]


class Draft:
    """A Pyomo model, and the sums that several rules contribute to."""

    def __init__(self) -> None:
        self.model = pyo.ConcreteModel()
        self.model.zero = pyo.Var([0], bounds=(0, 0))  # keeps a row with no term, which may be infeasible
        self.cost: Terms = []
        self.supply: dict[int, Terms] = defaultdict(list)  # by node: sales less purchases, MW
        self.outflow: dict[int, Terms] = defaultdict(list)  # by node: sent less received, MW
        self.flow: dict[tuple[int, int], Terms] = {}  # by line and period: MW sent, signed

    def variables(
        self, name: str, lower: Floats, upper: Floats | float, *, where: Flags | None = None
    ) -> dict[int, Any]:
        """Declare a variable for each place of the flattened `lower`, or only `where` that is true."""
        low, high = lower.ravel().tolist(), np.broadcast_to(upper, lower.shape).ravel().tolist()
        places = range(len(low)) if where is None else np.flatnonzero(where).tolist()
        component = pyo.Var(places, bounds=lambda _, place: (low[place], high[place]))
        self.model.add_component(name, component)
        return dict(component.items())

    def constrain(self, name: str, rows: Mapping[int, Limited]) -> None:
        """Declare a named constraint, leaving out the rows that limit nothing."""

        def rule(_: Any, place: int) -> tuple[float, Any, float]:
            lower, terms, upper = rows[place]
            return lower, self.expression(terms), upper

        places = [place for place, (lower, _, upper) in rows.items() if lower > -np.inf or upper < np.inf]
        self.model.add_component(name, pyo.Constraint(places, rule=rule))

    def expression(self, terms: Iterable[tuple[float, Any]]) -> Any:
        kept = [MonomialTermExpression(term) for term in terms if term[0]]
        return LinearExpression(kept or [self.model.zero[0]])
