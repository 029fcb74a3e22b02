"""Choose among dispatches of equal welfare, and read each order's acceptance off its curve."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from clearrun.clearing.arrays import MW_TOLERANCE, Flags, Floats, Ints
from clearrun.clearing.dispatch.face import Face
from clearrun.clearing.dispatch.problem import Point, WelfareProblem
from clearrun.clearing.formulation.book import Book
from clearrun.clearing.formulation.orders.curves import Curves
from clearrun.clearing.steps.welfare.intuitive import downhill, meshed_ways

_TIED = 1e-6  # EUR/MWh


@dataclass(frozen=True, kw_only=True)
class Margins:
    """By curve: the price at which its orders are read, and the accepted share of its steps at that price."""

    price: Floats
    sold: Floats
    bought: Floats

    def accepted(self, book: Book, curves: Curves) -> Floats:
        """MW by hourly order; 0 for those on no curve."""
        orders, curve = book.hourly, curves.of_order
        price, span = self.price[curve], orders.price_end - orders.price
        marginal = np.where(orders.sign > 0, self.sold[curve], self.bought[curve])
        step = np.where(price == orders.price, marginal, orders.sign * (price - orders.price) > 0)
        share = np.clip(np.divide(price - orders.price, span, out=step, where=span != 0), 0, 1)
        return np.where(curve >= 0, share * orders.quantity, 0)


def _locate(curves: Curves, curve: Ints, supply: Floats, near: Floats) -> tuple[Floats, Ints, Floats, Floats]:
    """Each curve's price, its nearest knot, and the MW sold and bought there at the largest volume."""
    price = np.clip(near, *curves.price_range(curve, supply, 1e-8))
    knot = curves.nearest_knot(curve, price)
    within = (curves.left[knot] - 1e-7 <= supply) & (supply <= curves.right[knot] + 1e-7)
    price = np.where(within & (np.abs(curves.price[knot] - price) <= _TIED), curves.price[knot], price)
    filled = np.clip(supply - curves.left[knot], 0, curves.sells[knot] + curves.buys[knot])
    sold = np.minimum(filled, curves.sells[knot])
    return price, knot, sold, np.maximum(curves.buys[knot] - (filled - sold), 0)


def read_margins(curves: Curves, supply: Floats, ordinary: tuple[Floats, Floats, Floats]) -> Margins:
    """Margins from the ordinary curves' (price, MW sold, MW bought) and the PUN curves' net `supply`."""
    pun = len(ordinary[0]) + np.arange(len(supply))
    price, _, sold, bought = _locate(curves, pun, supply, curves.price[curves.first[pun]])
    price, sold, bought = (
        np.r_[one, other] for one, other in zip(ordinary, (price, sold, bought), strict=True)
    )
    knot = curves.nearest_knot(np.arange(len(price)), price)

    def share(part: Floats, whole: Floats) -> Floats:
        return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)

    return Margins(price=price, sold=share(sold, curves.sells[knot]), bought=share(bought, curves.buys[knot]))


def pun_demand(problem: WelfareProblem, values: Floats) -> Floats:
    """MW by PUN node, once the search has set it."""
    columns = problem.pun_columns()
    return np.asarray(-(problem.program.matrix[:, columns] @ values[columns])[problem.book.pun_nodes])


def break_ties(problem: WelfareProblem, point: Point) -> tuple[Floats, Margins]:
    """The column values after every tie-break, with the binaries and the PUN search's volumes fixed."""
    closed = np.zeros(len(point.values), dtype=bool)
    forward, backward = (way[problem.book.network.lines.loss > 0] for way in problem.ways)
    while True:
        values, margins = _break_ties(problem, point, closed)
        # At a price of zero, burning energy on a lossy line costs nothing and would add volume.
        burning = np.minimum(values[forward], values[backward]) > MW_TOLERANCE
        keep = np.where(np.maximum(point.values[forward], point.values[backward]) > MW_TOLERANCE, 1, 0)
        ahead = np.where(
            keep, (point.values[forward] > point.values[backward]), values[forward] > values[backward]
        )
        unwanted = np.where(ahead, backward, forward)[burning]
        if closed[unwanted].all():
            return values, margins
        closed[unwanted] = True


def _break_ties(problem: WelfareProblem, point: Point, closed: Flags) -> tuple[Floats, Margins]:
    book, curves, program = problem.book, problem.curves, problem.program
    nodes, matrix = np.arange(book.nodes), program.matrix
    price, knot, sold_now, bought_now = _locate(
        curves, nodes, point.values[problem.at("curve")[nodes]], point.prices
    )
    marginal = (price == curves.price[knot]) & (np.abs(price - point.prices) <= point.error + _TIED)

    face = Face(point.values, program.lower, program.upper)
    size = np.maximum(abs(matrix[: book.nodes]).sum(axis=0), 1)
    face.pin(np.flatnonzero(closed | (np.abs(program.cost - matrix.T @ point.duals) > _TIED * size)))
    face.pin(problem.at("curve"))
    if "pun_share" in problem.columns:
        face.pin(problem.at("pun_share"))
    sold = face.add_variables(sold_now, 0.0, curves.sells[knot])
    bought = face.add_variables(bought_now, 0.0, curves.buys[knot])
    face.pin(np.r_[sold[~marginal], bought[~marginal]])
    into_balance = sp.eye_array(len(point.duals), book.nodes)
    held = np.abs(point.duals) > _TIED
    lower, upper = np.where(held, 0, program.row_lower), np.where(held, 0, program.row_upper)
    face.add_rows(sp.hstack([matrix, into_balance, -into_balance]), lower, upper)

    # PUN demand may shift between short zones: they share one price, the cap, so the PUN stays as it is.
    served, step = problem.at("pun_served"), problem.at("pun_marginal")
    cells = (np.ones(len(served)), (book.pun_nodes % book.periods, served))
    face.add_rows(sp.csr_array(cells, shape=(book.periods, len(point.values))), 0.0, 0.0)

    takers = np.r_[
        bought[price >= book.cap], sold[price <= book.floor], served, step[program.cost[step] <= -book.cap]
    ]
    most = np.r_[program.upper, curves.sells[knot], curves.buys[knot]]
    takers = takers[most[takers] > 0]
    face.minimise(takers, -1.0)
    face.approach(takers, most[takers], 1 / most[takers])

    blocks, steps = problem.at("block_ratio"), problem.at("step")
    sales = np.r_[np.ones(len(sold) + len(steps)), book.blocks.quantity * (book.blocks.sign > 0)]
    face.minimise(np.r_[sold, steps, blocks], -sales)

    face.minimise(meshed_ways(problem)[0][downhill(problem, point.prices)], 1.0)
    face.approach(np.r_[problem.at("forward"), problem.at("backward")], 0.0)

    shared = np.r_[sold, bought, steps, step]
    shared = shared[most[shared] > 0]
    face.approach(np.r_[shared, blocks], 0.0, np.r_[1 / most[shared], book.blocks.quantity])

    values = np.clip(face.point[: len(point.values)], program.lower, program.upper)
    supply = curves.left[knot] + face.point[sold] + curves.buys[knot] - face.point[bought]
    values[problem.at("curve")[nodes[marginal]]] = supply[marginal]
    return values, read_margins(
        curves, -pun_demand(problem, values), (price, face.point[sold], face.point[bought])
    )
