"""The welfare problem as one Pyomo model, order by order, for another solver."""

from typing import Any

import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from .book import Book
from .draft import Constraint, Draft, Terms, Variable
from .index import Index, by_period
from .model import add_rules
from .rules import DispatchRules


def whole_model(book: Book, rules: DispatchRules) -> Any:
    """Maximise `welfare`, in euros."""
    with PauseGC():
        draft = Draft(whole=True)
        add_rules(draft, book, rules)
        _add_directions(draft, book)
        model, columns = pyo.ConcreteModel(name="welfare_problem"), list[Any]()
        for name, declared in draft.declared.items():
            if isinstance(declared, Variable):
                columns += _add_variable(model, name, declared)
            else:
                _add_constraint(model, name, declared, columns)
        cost = _expression(draft.cost, columns)
        if draft.squares:
            cost += pyo.quicksum(factor * columns[column] ** 2 for factor, column in draft.squares)
        model.welfare = pyo.Objective(expr=-book.hours * cost, sense=pyo.maximize)
    return model


def _add_variable(model: Any, name: str, declared: Variable) -> list[Any]:
    component = pyo.Var(_set(model, name, declared.over, declared.named.keys.tolist()))
    model.add_component(name, component)
    members = list(component.values())
    terms = (part.tolist() for part in (declared.lower, declared.upper, declared.binary))
    for member, lower, upper, binary in zip(members, *terms, strict=True):
        member.bounds = lower, upper
        if binary:
            member.domain = pyo.Binary
    return members


def _add_constraint(model: Any, name: str, declared: Constraint, columns: list[Any]) -> None:
    members = _set(model, name, declared.over, list(declared.rows))
    component = pyo.Constraint(members)
    model.add_component(name, component)
    for member, (lower, terms, upper) in zip(members, declared.rows.values(), strict=True):
        component[member] = lower, _expression(terms, columns), upper


def _expression(terms: Terms, columns: list[Any]) -> Any:
    """The variable `zero` keeps a row with no term, which may be infeasible."""
    kept = [MonomialTermExpression((weight, columns[column])) for weight, column in terms if weight]
    return LinearExpression(kept or [columns[0]])


def _set(model: Any, name: str, over: Index, places: list[int]) -> Any:
    """The set `over`, or where it already holds other members, a set of this component's own."""
    members = [label[0] if len(label) == 1 else label for label in map(over.label, places)]
    known = model.component(over.name)
    if known is not None and known.ctype is pyo.Set and list(known) == members:
        return known
    declared = pyo.Set(initialize=members, dimen=None)
    free = known is None and over.name != name
    model.add_component(over.name if free else f"{name}_{over.name}", declared)
    return declared


def _add_directions(draft: Draft, book: Book) -> None:
    """A lossy line carries one direction at a time: `direction` is 1 for forward."""
    lines = book.network.lines
    index = by_period("line_periods", lines.ids, book.periods)
    ways = {"forward_only": "forward", "backward_only": "backward"}
    draft.one_way("direction", lines.loss > 0, ways, over=index)
