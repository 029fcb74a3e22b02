"""The search for Italy's national price, over all periods at once, on the warm solver (3, 36, 37)."""

from collections.abc import Iterable

import numpy as np
import scipy.sparse as sp

from ...arrays import MW_TOLERANCE, Floats
from ...dispatched import NationalPrice
from ...lp.solver import SolverError
from ..pricing.supporting import PunBalance
from ..problem.direction import solve_one_way
from ..problem.welfare import Point, WelfareProblem
from .pun_period import Hold, Period

Holds = list[tuple[Hold, bool]]  # by period: its demand, and whether its search has conceded


class PunConflict(SolverError):
    """No national price holds in these periods, counted from 0. With none named, any may be at fault."""

    def __init__(self, periods: Iterable[int] = ()) -> None:
        super().__init__("no national price holds")
        self.periods = sorted(set(periods))


class PunSearch:
    def __init__(self, problem: WelfareProblem, cold: bool) -> None:
        self.problem, self.cold = problem, cold
        self.iterations = self.simplex_iterations = 0
        self.altered = False  # whether any period's zonal result broke the PUN rules
        self.forced: list[int] = []  # the periods that last needed rejected demand
        self.periods = [
            self._period(t) for t in np.unique(problem.book.pun_nodes % problem.book.periods).tolist()
        ]
        self._share_columns: dict[tuple[int, int], int] = {}

    def _period(self, period: int) -> Period:
        book, curves = self.problem.book, self.problem.curves
        places = np.flatnonzero(book.pun_nodes % book.periods == period)
        knots = [np.arange(curves.first[c], curves.last[c] + 1) for c in book.nodes + places]
        zone, knot = np.repeat(np.arange(len(places)), [len(part) for part in knots]), np.concatenate(knots)
        prices, step = np.unique(-curves.price[knot], return_inverse=True)
        steps = np.zeros((len(prices), len(places)))
        steps[step, zone] = curves.buys[knot]
        return Period(period, places, -prices, steps, book.hours)

    def run(self, point: Point, tolerance: float, *, in_turn: bool, patient: bool) -> Point | None:
        """From an optimum, move each period's PUN demand until its rules hold. None if a solve is infeasible.

        `in_turn` searches one period at a time, for periods that ramps or blocks tie closely together.
        Unless `patient`, a solve that needs rejected demand counts as infeasible.
        """
        problem, book = self.problem, self.problem.book
        before = problem.iterations
        while True:
            fresh = len(problem.open) > len(problem.curves.ordinary)
            demand = (
                -point.values[problem.at("curve")[problem.curves.pun]]
                if fresh
                else problem.pun_demand(point.values)
            )
            prices = np.clip(point.prices[book.pun_nodes], book.floor, book.cap)
            moves: list[tuple[Period, Hold]] = []
            for period in sorted(self.periods, key=lambda period: not period.searching):
                period.in_company, period.full = not in_turn, problem.rules.balance_pun
                may_begin = not (in_turn and moves)
                if hold := period.observe(
                    demand[period.places], prices[period.places], point.error, may_begin
                ):
                    moves.append((period, hold))
            if not moves:
                break
            self.altered |= any(period.searching for period in self.periods)
            if fresh:
                problem.bound_columns(problem.at("curve")[problem.curves.pun], 0.0, 0.0)
            for period, hold in moves:
                self._hold(period, hold)
            self.iterations += 1
            solved = solve_one_way(problem, tolerance, cold=self.cold)
            if solved is None or (self.needs_rejected(solved) and not patient):
                return None
            point = solved
        self.simplex_iterations += problem.iterations - before
        return point

    def needs_rejected(self, point: Point) -> bool:
        """Whether the market balances only by serving PUN orders that the search has rejected."""
        forced = self.problem.book.pun_nodes[point.values[self.problem.at("pun_excess")] > MW_TOLERANCE]
        if len(forced):
            self.forced = (forced % self.problem.book.periods).tolist()
        return bool(len(forced))

    def reopen(self, only: list[int] | None = None) -> None:
        """Let the periods that were left unbalanced, or `only` these of them, search again."""
        for period in self.periods:
            period.reset(period.hold, period.conceded and only is not None and period.period not in only)

    def save(self) -> Holds:
        return [(period.hold, period.conceded) for period in self.periods]

    def restore(self, state: Holds) -> None:
        """Follow the welfare problem's `restore`, which leaves the columns that were added since."""
        for period, (hold, conceded) in zip(self.periods, state, strict=True):
            period.reset(hold, conceded)
        unused = [
            column
            for period in self.periods
            for (t, level), column in self._share_columns.items()
            if t == period.period and (level != period.hold.level or period.hold.value is None)
        ]
        self.problem.bound_columns(np.array(unused, dtype=np.int64), 0.0, 0.0)

    def _hold(self, period: Period, hold: Hold) -> None:
        problem, places = self.problem, period.places
        served, step = period.served(hold), period.step(hold.level)
        open_step = hold.zonal or hold.value is not None
        problem.offer_pun(places, served, step * hold.zonal)
        problem.bound_columns(
            problem.at("pun_excess")[places], 0.0, np.maximum(period.total - served - step * open_step, 0)
        )
        if hold.zonal:
            problem.program.cost[problem.at("pun_marginal")[places]] = -period.prices[hold.level]
        old = [column for (t, _), column in self._share_columns.items() if t == period.period]
        problem.bound_columns(np.array(old, dtype=np.int64), 0.0, 0.0)
        if hold.value is not None:
            column = np.array([self._share_column(period, hold.level)])
            problem.program.cost[column] = -hold.value
            problem.bound_columns(column, 0.0, float(step.sum()))

    def _share_column(self, period: Period, level: int) -> int:
        """The MW accepted of one national step, shared pro rata across its zones."""
        problem, key = self.problem, (period.period, level)
        if key not in self._share_columns:
            step, rows = period.step(level), problem.book.pun_nodes[period.places]
            shape = (len(problem.program.row_lower), 1)
            entries = sp.csc_array((-step / step.sum(), (rows, np.zeros_like(rows))), shape=shape)
            entries.eliminate_zeros()
            self._share_columns[key] = int(
                problem.add_columns("pun_share", np.array([period.period]), entries)[0]
            )
        return self._share_columns[key]

    def balance(self, values: Floats) -> PunBalance:
        """What prices must meet at these volumes."""
        book, demand = self.problem.book, self.problem.pun_demand(values)
        bound = [p for p in self.periods if not p.may_be_unbalanced and p.has_volume(demand[p.places])]
        energy = sp.lil_array((len(bound), book.nodes))
        for row, period in enumerate(bound):
            energy[row, book.pun_nodes[period.places]] = demand[period.places] * book.hours
        low, high = np.array([p.limits(demand[p.places]) for p in bound]).reshape(-1, 2).T
        return PunBalance(
            energy=energy.tocsr(), low=np.maximum(low, book.floor), high=np.minimum(high, book.cap)
        )

    def national_prices(self, values: Floats, mcp: Floats) -> tuple[NationalPrice, ...]:
        demand, prices = self.problem.pun_demand(values), mcp[self.problem.book.pun_nodes]
        found = []
        for period in self.periods:
            price, imbalance = period.price(demand[period.places], prices[period.places])
            horizontal = period.horizontal(demand[period.places])
            found.append(
                NationalPrice(period=period.period, price=price, imbalance=imbalance, horizontal=horizontal)
            )
        return tuple(found)
