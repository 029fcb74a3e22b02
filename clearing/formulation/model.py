"""Assemble the rules in Pyomo and compile them, once, to a matrix with named rows and columns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo
import scipy.sparse as sp
from pyomo.common.gc_manager import PauseGC
from pyomo.repn.plugins.standard_form import BoundType, LinearStandardFormCompiler, StandardFormFormat

from ..arrays import Ints
from .book import Book
from .draft import Draft, Pooled
from .network.balance import add_network
from .pool import Pool
from .program import Named, Program
from .rules import DispatchRules


@dataclass(frozen=True)
class Model:
    """The balances are the first rows, by node. Column 0 is always zero: it stands for a missing one."""

    program: Program
    columns: dict[str, Named]
    rows: dict[str, Named]
    pools: dict[str, Pool]


def add_rules(draft: Draft, book: Book, rules: DispatchRules) -> None:
    for kind in book.kinds.values():
        kind.add_rows(draft, rules)
    add_network(draft, book.network)


def build_model(book: Book, rules: DispatchRules) -> Model:
    with PauseGC():
        draft = Draft()
        add_rules(draft, book, rules)
        draft.model.cost = pyo.Objective(expr=draft.expression(draft.cost))
        return _compile(draft)


def _declared(draft: Draft, kind: Any) -> tuple[dict[str, Named], list[Any]]:
    names: dict[str, Named] = {}
    members: list[Any] = []
    for component in sorted(draft.model.component_objects(kind), key=lambda item: item.name != "balance"):
        keys = np.array(draft.numbers[component.name], dtype=np.int64)
        names[component.name] = Named(keys, len(members) + np.arange(len(keys)))
        members += component.values()
    return names, members


def _places(compiled: list[Any], declared: list[Any]) -> Ints:
    place = {id(member): number for number, member in enumerate(declared)}
    return np.array([place[id(member)] for member in compiled], dtype=np.int64)


def _compile(draft: Draft) -> Model:
    """The compiler drops unused variables and empty rows, so its output is laid out again as declared."""
    form = LinearStandardFormCompiler().write(
        draft.model, format=StandardFormFormat.EXTENDED_MIXED_STANDARD_FORM
    )
    columns, variables = _declared(draft, pyo.Var)
    rows, constraints = _declared(draft, pyo.Constraint)
    column, row = _places(form.columns, variables), _places([entry[0] for entry in form.rows], constraints)
    cells, cost = form.A.tocoo(), np.zeros(len(variables))
    cost[column] = form.c.toarray()[0]
    at_least = np.array([entry[1] == BoundType.LOWER for entry in form.rows])
    row_lower, row_upper = np.full(len(constraints), -np.inf), np.full(len(constraints), np.inf)
    row_lower[row] = np.where(at_least, form.rhs, form.rhs - np.asarray(form.rhs_range))
    row_upper[row] = np.where(at_least, np.inf, form.rhs)
    bounds = np.array([variable.bounds for variable in variables], dtype=np.float64)
    shape = (len(constraints), len(variables))
    program = Program(
        matrix=sp.csc_array((cells.data, (row[cells.row], column[cells.col])), shape=shape, dtype=np.float64),
        cost=cost,
        lower=np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
        upper=np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
        row_lower=row_lower,
        row_upper=row_upper,
    )
    pools = {name: _pool(pooled, columns, len(variables)) for name, pooled in draft.pools.items()}
    return Model(program, columns, rows, pools)


def _pool(pooled: Pooled, columns: dict[str, Named], count: int) -> Pool:
    matrix = sp.csr_array((len(pooled.upper), count))
    for name, terms in pooled.terms.items():
        named = columns[name]
        matrix += terms @ sp.csr_array(
            (np.ones(len(named.at)), (named.keys, named.at)), (terms.shape[1], count)
        )
    return Pool(matrix=sp.csr_array(matrix), lower=pooled.lower, upper=pooled.upper, group=pooled.group)
