"""Assemble the rules, once, into a matrix with named rows and columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
import scipy.sparse as sp

from ..arrays import Sparse
from .book import Book
from .draft import Constraint, Draft, Limited, Pooled, Terms, Variable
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
    draft = Draft()
    add_rules(draft, book, rules)
    variables = {name: each for name, each in draft.declared.items() if isinstance(each, Variable)}
    constraints = {name: each for name, each in draft.declared.items() if isinstance(each, Constraint)}
    rows: dict[str, Named] = {}
    limited: list[Limited] = []
    for name in sorted(constraints, key=lambda name: name != "balance"):
        keys = np.array(list(constraints[name].rows), dtype=np.int64)
        rows[name] = Named(keys, len(limited) + np.arange(len(keys)))
        limited += constraints[name].rows.values()
    lower, upper = (
        np.concatenate([getattr(each, end) for each in variables.values()], dtype=np.float64)
        for end in ("lower", "upper")
    )
    row_lower, terms, row_upper = zip(*limited, strict=True)
    program = Program(
        matrix=_matrix(terms, len(lower)),
        cost=_matrix([draft.cost], len(lower)).toarray()[0],
        lower=lower,
        upper=upper,
        row_lower=np.array(row_lower, dtype=np.float64),
        row_upper=np.array(row_upper, dtype=np.float64),
    )
    columns = {name: each.named for name, each in variables.items()}
    pools = {name: _pool(pooled, columns, len(lower)) for name, pooled in draft.pools.items()}
    return Model(program, columns, rows, pools)


def _matrix(rows: Sequence[Terms], columns: int) -> Sparse:
    """Terms of one column add up."""
    weight, column = np.fromiter(chain.from_iterable(chain.from_iterable(rows)), np.float64).reshape(-1, 2).T
    row = np.repeat(np.arange(len(rows)), list(map(len, rows)))
    matrix = sp.csc_array((weight, (row, column.astype(np.int64))), shape=(len(rows), columns))
    matrix.eliminate_zeros()
    return matrix


def _pool(pooled: Pooled, columns: dict[str, Named], count: int) -> Pool:
    matrix = sp.csr_array((len(pooled.upper), count))
    for name, terms in pooled.terms.items():
        named = columns[name]
        matrix += terms @ sp.csr_array(
            (np.ones(len(named.at)), (named.keys, named.at)), (terms.shape[1], count)
        )
    return Pool(matrix=sp.csr_array(matrix), lower=pooled.lower, upper=pooled.upper, group=pooled.group)
