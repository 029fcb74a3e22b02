"""Ordinary hourly orders, and PUN orders."""

import numpy as np

from clearrun.clearing.formulation.book import Book
from clearrun.clearing.formulation.draft import Draft
from clearrun.clearing.formulation.index import Index, by_period
from clearrun.clearing.formulation.orders.curves import Curves


def add_curves(draft: Draft, curves: Curves) -> None:
    """Each curve's net supply, MW. Its convex cost is added after compiling, as tangents."""
    supply = draft.variables(
        "curve", curves.base, curves.right[curves.last], over=Index("curves", lambda k: (k,))
    )
    for curve, node in enumerate(curves.node.tolist()):
        draft.supply[node].append((1.0, supply[curve]))


def add_pun_demand(draft: Draft, book: Book) -> None:
    """The demand that the PUN search sets in place of a PUN node's curve, MW (14). Closed until then.

    `pun_served` is bid at the price cap, so that only a short zone curtails it. `pun_marginal` is the step
    at the PUN. `pun_excess` is rejected demand, bid so low that only an otherwise infeasible market takes it.
    """
    closed = np.zeros(len(book.pun_nodes))
    zones = by_period("nodes", book.zones, book.periods)
    nodes = Index("pun_nodes", lambda place: zones.label(int(book.pun_nodes[place])))
    values = {"pun_served": book.cap, "pun_marginal": 0.0, "pun_excess": 100 * (book.floor - book.cap)}
    for name, value in values.items():
        demand = draft.variables(name, closed, closed, over=nodes)
        for place, node in enumerate(book.pun_nodes.tolist()):
            draft.supply[node].append((-1.0, demand[place]))
            draft.cost.append((-value, demand[place]))
