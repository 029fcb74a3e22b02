"""The welfare problem as one Pyomo model, order by order, for another solver."""

from typing import Any

import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from .book import Book
from .draft import Draft
from .index import by_period
from .model import add_rules
from .rules import DispatchRules


def whole_model(book: Book, rules: DispatchRules) -> Any:
    """Maximise `welfare`, in euros."""
    with PauseGC():
        draft = Draft(whole=True)
        add_rules(draft, book, rules)
        _add_directions(draft, book)
        cost = draft.expression(draft.cost)
        if draft.squares:
            cost += pyo.quicksum(factor * variable**2 for factor, variable in draft.squares)
        draft.model.welfare = pyo.Objective(expr=-book.hours * cost, sense=pyo.maximize)
    return draft.model


def _add_directions(draft: Draft, book: Book) -> None:
    """A lossy line carries one direction at a time: `direction` is 1 for forward."""
    lines = book.network.lines
    index = by_period("line_periods", lines.ids, book.periods)
    ways = {"forward_only": "forward", "backward_only": "backward"}
    draft.one_way("direction", lines.loss > 0, ways, over=index)
