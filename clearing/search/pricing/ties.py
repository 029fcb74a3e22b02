"""Choose among dispatches of equal welfare."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ...arrays import MW_TOLERANCE, Flags, Floats, Ints
from ...lp.pooled_face import PooledFace
from ..coupling.intuitive import downhill, meshed_ways
from ..problem.direction import lossy_ways
from ..problem.welfare import Point, WelfareProblem
from .margins import TIED, Margins, Queue, locate, read_margins


def break_ties(problem: WelfareProblem, point: Point, warn: Callable[[str], None]) -> tuple[Floats, Margins]:
    """The column values after every tie-break, with the binaries and the PUN search's volumes fixed."""
    closed = np.zeros(len(point.values), dtype=bool)
    forward, backward = lossy_ways(problem)
    if (to_step := _short_of_steps(problem, point)).any():
        point = replace(point, values=_Ties(problem, point, closed, warn, to_step).reach_steps())
    while True:
        ties = _Ties(problem, point, closed, warn)
        ties.least_curtailment()
        ties.largest_volume()
        ties.lowest_ranks()
        ties.least_flows()
        ties.pro_rata()
        ties.least_allocations()
        values, margins = ties.result()
        # At a price of zero, burning energy in a lossy line or store costs nothing and would add volume.
        burning = np.minimum(values[forward], values[backward]) > MW_TOLERANCE
        keep = np.where(np.maximum(point.values[forward], point.values[backward]) > MW_TOLERANCE, 1, 0)
        ahead = np.where(
            keep, (point.values[forward] > point.values[backward]), values[forward] > values[backward]
        )
        unwanted = np.where(ahead, backward, forward)[burning]
        if closed[unwanted].all():
            return values, margins
        closed[unwanted] = True


def _short_of_steps(problem: WelfareProblem, point: Point) -> Floats:
    """By ordinary curve: the MW between its supply and a step at its price, if a slope leads up to one.

    The tangents leave such a curve a hair before the step, where it would have no part in the tie.
    """
    curves = problem.curves
    near = curves.spread[curves.ordinary] @ point.prices
    knot, supply = (
        curves.nearest_knot(curves.ordinary, near),
        point.values[problem.at("curve")[curves.ordinary]],
    )
    rest = np.clip(supply, curves.left[knot], curves.right[knot]) - supply
    at_step = (np.abs(curves.price[knot] - near) <= TIED) & (curves.right[knot] > curves.left[knot])
    return np.where(at_step & (np.abs(rest) > MW_TOLERANCE / 10), rest, 0)


class _Ties:
    """The optimal dispatches. Beside the columns, each curve has the MW `sold` and `bought` at its margin."""

    def __init__(
        self,
        problem: WelfareProblem,
        point: Point,
        closed: Flags,
        warn: Callable[[str], None],
        to_step: Floats | None = None,
    ) -> None:
        self.problem, self.point = problem, point
        book, curves, program, matrix = problem.book, problem.curves, problem.program, problem.program.matrix
        self.spread = curves.spread[curves.ordinary]
        near, supply = self.spread @ point.prices, point.values[problem.at("curve")[curves.ordinary]]
        self.price, self.knot, sold_now, bought_now = locate(curves, curves.ordinary, supply, near)
        self.marginal = (self.price == curves.price[self.knot]) & (
            np.abs(self.price - near) <= point.error + TIED
        )

        self.face = face = PooledFace(problem, point.values, warn)
        size = np.maximum(abs(matrix[: book.nodes]).sum(axis=0), 1)
        face.pin(np.flatnonzero(closed | (np.abs(program.cost - matrix.T @ point.duals) > TIED * size)))
        face.pin(problem.at("curve"))
        if "pun_share" in problem.columns:
            face.pin(problem.at("pun_share"))
        self.sold = face.add_variables(sold_now, 0.0, curves.sells[self.knot])
        least = problem.guaranteed[curves.ordinary] * (self.price >= book.cap)
        self.bought = face.add_variables(bought_now, least, curves.buys[self.knot])
        self.most = np.r_[program.upper, curves.sells[self.knot], curves.buys[self.knot]]
        face.pin(np.r_[self.sold[~self.marginal], self.bought[~self.marginal]])
        into_balance = sp.eye_array(len(point.duals), book.nodes) @ self.spread.T
        held = np.abs(point.duals) > TIED
        lower, upper = np.where(held, 0, program.row_lower), np.where(held, 0, program.row_upper)
        self.to_step = np.zeros(0) if to_step is None else to_step
        self.stepped = face.add_variables(
            0 * self.to_step, self.to_step.clip(max=0), self.to_step.clip(min=0)
        )
        parts = [matrix, into_balance, -into_balance, *[into_balance] * (to_step is not None)]
        face.add_rows(sp.hstack(parts), lower, upper)

        # PUN demand may shift between short zones: they share one price, the cap, so the PUN stays as it is.
        served = problem.at("pun_served")
        cells = (np.ones(len(served)), (book.pun_nodes % book.periods, served))
        face.add_rows(sp.csr_array(cells, shape=(book.periods, len(point.values))), 0.0, 0.0)
        self.shared = np.r_[self.sold, self.bought, problem.at("step"), problem.at("pun_marginal")]

    def reach_steps(self) -> Floats:
        """The column values, with each curve moved as far toward its step as the tied orders let it."""
        self.face.minimise(self.stepped, -np.sign(self.to_step))
        values = self.result()[0]
        values[self.problem.at("curve")[self.problem.curves.ordinary]] += self.face.point[self.stepped]
        return values

    def least_curtailment(self) -> None:
        """Serve orders at a price limit: the most, then from their own zone, then in even shares."""
        problem, book, step = self.problem, self.problem.book, self.problem.at("pun_marginal")
        takers = np.r_[
            self.bought[self.price >= book.cap],
            self.sold[self.price <= book.floor],
            problem.at("pun_served"),
            step[problem.program.cost[step] <= -book.cap],
        ]
        takers = takers[self.most[takers] > 0]
        self.face.minimise(takers, -1.0)
        if (self.face.point[takers] < self.most[takers] - MW_TOLERANCE).any():
            self._match_locally(takers)
        self.face.approach(takers, self.most[takers], 1 / self.most[takers])

    def _match_locally(self, takers: Ints) -> None:
        """A zone serves its buyers at the cap before it exports; its sellers at the floor, before imports."""
        problem, face, nodes = self.problem, self.face, self.problem.book.nodes
        balance, own = problem.program.matrix[:nodes], problem.at("curve")[problem.curves.ordinary]
        values = face.point[: balance.shape[1]].copy()
        values[own[self.marginal]] = self._supply()[self.marginal]
        outflow = problem.line_outflow(values)
        chosen = sp.diags_array(np.bincount(takers, minlength=len(face.point)).astype(np.float64))
        supply = sp.hstack([balance, self.spread.T, -self.spread.T], format="csr") @ chosen
        served = sp.vstack([(-supply).maximum(0), supply.maximum(0)], format="csr")
        local = np.minimum(served @ face.point + np.r_[outflow, -outflow], served @ self.most)
        short = np.flatnonzero(local > MW_TOLERANCE)
        face.minimise(face.add_shortfalls(served[short], local[short]), 1.0)

    def largest_volume(self) -> None:
        """Stores do not count, and then move as little and as evenly as they can."""
        at = self.problem.at
        sales = np.r_[np.ones(len(self.sold) + len(at("step"))), self.problem.book.blocks.sales]
        self.face.minimise(np.r_[self.sold, at("step"), at("block_ratio")], -sales)
        self.face.approach(np.r_[at("charged"), at("discharged")], 0.0)

    def lowest_ranks(self) -> None:
        """The least sum of rank times accepted MW. A curtailable block counts as unranked."""
        problem, face, book, curves = self.problem, self.face, self.problem.book, self.problem.curves
        if not (orders := book.hourly).unranked:
            return
        step, price = problem.at("pun_marginal"), np.full(len(curves.node), np.nan)
        price[curves.ordinary] = np.where(self.marginal, self.price, np.nan)
        price[curves.pun] = np.where(self.most[step] > 0, -problem.program.cost[step], np.nan)
        total = np.zeros((len(price), 2), dtype=np.int64)  # by curve and side: the variable of its steps
        total[curves.ordinary], total[curves.pun, 0] = np.c_[self.bought, self.sold], step
        queue = Queue.at(orders, price)
        tiers = face.add_variables(queue.filled(face.point[total.ravel()]), 0.0, queue.size)
        split, row = np.unique(total.ravel()[queue.side], return_inverse=True)
        cells = (
            np.r_[np.ones(len(tiers)), -np.ones(len(split))],
            (np.r_[row, : len(split)], np.r_[tiers, split]),
        )
        face.add_rows(sp.csr_array(cells, shape=(len(split), len(face.point))), 0.0, 0.0)
        ranks = np.r_[queue.rank, orders.rank[book.units.step_order], orders.unranked * book.blocks.quantity]
        face.minimise(np.r_[tiers, problem.at("step"), problem.at("block_ratio")], ranks)
        self.most = np.r_[self.most, np.zeros(len(face.point) - len(self.most))]
        self.most[tiers], self.shared = queue.size, np.r_[np.setdiff1d(self.shared, split), tiers]

    def least_flows(self) -> None:
        problem = self.problem
        self.face.jump(problem.routed(self.face.point), "routing")  # until now, most were in no row
        self.face.minimise(meshed_ways(problem)[0][downhill(problem, self.point.prices)], 1.0)
        self.face.approach(np.r_[problem.at("forward"), problem.at("backward")], 0.0)

    def pro_rata(self) -> None:
        shared = self.shared[self.most[self.shared] > 0]
        weights = np.r_[1 / self.most[shared], self.problem.book.blocks.quantity]
        self.face.approach(np.r_[shared, self.problem.at("block_ratio")], 0.0, weights)

    def least_allocations(self) -> None:
        """With all flows settled, put no more of them on long-term allocations than the branches need."""
        at = self.problem.at
        self.face.minimise(at("lta_share"), 1.0)
        self.face.minimise(np.r_[at("lta_forward"), at("lta_backward")], 1.0)

    def _supply(self) -> Floats:
        """The net supply of each ordinary curve, if it is marginal."""
        curves, point = self.problem.curves, self.face.point
        return curves.left[self.knot] + point[self.sold] + curves.buys[self.knot] - point[self.bought]

    def result(self) -> tuple[Floats, Margins]:
        problem, point = self.problem, self.face.point
        values = np.clip(point[: len(self.point.values)], problem.program.lower, problem.program.upper)
        values[problem.at("curve")[problem.curves.ordinary[self.marginal]]] = self._supply()[self.marginal]
        ordinary = self.price, point[self.sold], point[self.bought]
        return values, read_margins(problem.curves, -problem.pun_demand(values), ordinary)
