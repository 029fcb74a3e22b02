"""A surrogate model of the market around one result: some blocks, and the merged curves that they trade on.

It is exact for one zone with ordinary orders and all-or-nothing blocks. Elsewhere it is a guess, since it
holds full lines, stores and longer orders where they are, and puts no limit on the other lines.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ....arrays import MW_TOLERANCE, Flags, Floats, Ints, sum_by
from ....formulation.orders.blocks import Blocks
from ....tuning import TUNING
from ...problem.welfare import WelfareProblem
from ...results import PricedDispatch
from .merged import Merged, merge

_SAME_PRICE = 1e-3  # EUR/MWh


@dataclass(frozen=True, kw_only=True)
class Surrogate:
    """Parents come before their children. A block that runs keeps its ratio, and any other runs in full."""

    blocks: Ints  # their numbers in the book
    covered: Ints  # those, and the options of their groups that were left out as worse
    on: Flags
    fixed: Flags  # after the blocks come the running units, which stay as they are but must not lose
    supply: Floats  # MW by block and area: negative for a purchase
    margin: Floats  # EUR/h at the present prices
    parent: Ints  # among these blocks; -1 for none
    group: Ints
    owner: Ints
    curves: list[Merged]  # by area


def price_areas(problem: WelfareProblem, priced: PricedDispatch) -> Ints:
    """By node: the number that it shares with the nodes that lines hold to its price."""
    book, lines = problem.book, problem.book.network.lines
    start, end = (side.ravel() for side in lines.ends)
    flow = problem.flows(priced.values)
    inside = (np.abs(flow) > MW_TOLERANCE) & (
        np.minimum(lines.forward - flow, lines.backward + flow) > MW_TOLERANCE
    )
    joined = np.abs(priced.mcp[start] - priced.mcp[end]) <= _SAME_PRICE
    joined |= (inside & (lines.loss + lines.tariff > 0)).ravel()
    graph = sp.csr_array((np.ones(joined.sum()), (start[joined], end[joined])), shape=(book.nodes,) * 2)
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.int64)


def regions(problem: WelfareProblem, priced: PricedDispatch, area: Ints) -> Iterator[tuple[Flags, float]]:
    """Zones that mostly share a price, as their blocks; and the most euros that changing those could add."""
    book, blocks = problem.book, problem.book.blocks
    margin = blocks.margin(priced.duals) * book.hours
    could = np.maximum(blocks.with_gainful_descendants(margin), 0) * (blocks.parent < 0)
    best = np.zeros(len(could))
    np.maximum.at(best, blocks.owner, could)
    tangled = blocks.by_owner(blocks.parent >= 0) * blocks.by_owner(blocks.group >= 0) > 0
    most = np.where(tangled, blocks.by_owner(could), best[: len(tangled)])
    forgone = np.maximum(most - blocks.by_owner(margin * priced.state.ratio), 0)
    stake = sum_by(blocks.zone[np.unique(blocks.owner, return_index=True)[1]], forgone, len(book.zones))
    area, left = area.reshape(len(book.zones), -1), np.ones(len(stake), dtype=bool)
    for zone in np.argsort(-stake, kind="stable"):
        if left[zone]:
            zones = left & ((area == area[zone]).mean(axis=1) >= 0.5)
            left &= ~zones
            yield np.isin(blocks.owner, blocks.owner[zones[blocks.zone]]), float(stake[zones].sum())


def surrogate(problem: WelfareProblem, priced: PricedDispatch, area: Ints, within: Flags) -> Surrogate | None:
    """Of the blocks `within` that are nearest to the money. None if every family there is too large."""
    blocks = problem.book.blocks
    prices, on = priced.duals, priced.state.ratio > 0
    ratio, margin = np.where(on, priced.state.ratio, 1.0), blocks.margin(prices)
    chosen = _contested(blocks, margin, on, within)
    cells = (sp.diags_array(blocks.sign * ratio) @ blocks.profile)[chosen].tocoo()
    if not cells.nnz:
        return None
    areas, column = np.unique(area[cells.col], return_inverse=True)
    supply = sp.coo_array((cells.data, (cells.row, column)), shape=(len(chosen), len(areas))).toarray()
    place, price, jump, turn, taken = _offers(problem, priced, np.isin(area, areas))
    order = np.argsort(area[place], kind="stable")
    own = np.split(order, area[place][order].searchsorted(areas[1:]))
    output, surplus = _running_units(problem, priced, area, areas)
    parent, none = blocks.parent[chosen], np.full(len(surplus), -1)
    return Surrogate(
        blocks=chosen,
        covered=np.flatnonzero(np.isin(blocks.owner, blocks.owner[chosen])),
        on=np.r_[on[chosen], none < 0],
        fixed=np.arange(len(chosen) + len(none)) >= len(chosen),
        supply=np.r_[supply, output],
        margin=np.r_[(margin * ratio)[chosen], surplus],
        parent=np.r_[np.where(parent >= 0, chosen.searchsorted(parent), -1), none],
        group=np.r_[blocks.group[chosen], none],
        owner=np.r_[blocks.owner[chosen], np.zeros_like(none)],
        curves=[
            merge(price[rows], jump[rows], turn[rows], taken[rows].sum(), reach)
            for rows, reach in zip(own, np.abs(supply).sum(axis=0), strict=True)
        ],
    )


def _running_units(
    problem: WelfareProblem, priced: PricedDispatch, area: Ints, areas: Ints
) -> tuple[Floats, Floats]:
    """Of those with an income to meet here: their MW by area, and their EUR/h beyond that income."""
    units, state = problem.book.units, priced.state
    output = np.zeros((len(units.ids), area.max() + 1))
    np.add.at(output, (units.step_unit, area[units.step_node]), state.output)
    surplus = units.income(state.output, priced.mcp) - units.required_income(state.output, state.on)
    here = units.bound_to_income(state.output, state.on) & output[:, areas].any(axis=1)
    return output[here][:, areas], surplus[here] / problem.book.hours


def _contested(blocks: Blocks, margin: Floats, on: Flags, within: Flags) -> Ints:
    """Whole families and groups, less the worst options of large groups."""
    order = np.lexsort([-margin, blocks.group])
    rank = np.empty(len(order), dtype=np.int64)
    rank[order] = np.arange(len(order)) - blocks.group[order].searchsorted(blocks.group[order])
    is_parent = np.isin(np.arange(len(on)), blocks.parent)
    kept = within & ((blocks.group < 0) | (rank < TUNING.surrogate_options) | on | is_parent)
    distance = np.full(blocks.owner.max() + 1, np.inf)  # EUR/MWh from the money
    against = np.where(on, margin, -margin) / np.maximum(blocks.quantity, 1e-9)
    np.minimum.at(distance, blocks.owner[kept], against[kept])
    owners = np.argsort(distance, kind="stable")
    sizes = blocks.by_owner(kept)[owners]
    owners, sizes = owners[sizes <= TUNING.surrogate_blocks], sizes[sizes <= TUNING.surrogate_blocks]
    return np.flatnonzero(kept & np.isin(blocks.owner, owners[np.cumsum(sizes) <= TUNING.surrogate_blocks]))


def _offers(
    problem: WelfareProblem, priced: PricedDispatch, nodes: Flags
) -> tuple[Ints, Floats, Floats, Floats, Floats]:
    """The knots of these nodes' curves, and the room of running units each way.

    For each: its node, its price less the node's, its jump and turn, and MW that sum to those now taken.
    """
    curves, units = problem.curves, problem.book.units
    prices, values = priced.duals, priced.values
    knot = np.flatnonzero(np.isin(curves.curve, np.flatnonzero(nodes)))
    node, first = curves.curve[knot], knot == curves.first[curves.curve[knot]]
    turn = curves.slope[knot] - np.where(first, 0, curves.slope[knot - 1])
    taken = np.where(first, values[problem.at("curve")[node]] - curves.base[node], 0)

    step = np.flatnonzero(nodes[units.step_node] & priced.state.on[units.step_unit])
    at, output = units.step_node[step], priced.state.output[step]
    above, none = units.step_price[step] - prices[at], np.zeros(len(step))
    down, up = np.maximum([output - units.step_minimum[step], units.step_quantity[step] - output], 0)
    return (
        np.r_[node, at, at],
        np.r_[curves.price[knot] - prices[node], np.minimum(above, 0), np.maximum(above, 0)],
        np.r_[curves.right[knot] - curves.left[knot], down, up],
        np.r_[turn, none, none],
        np.r_[taken, down, none],
    )
