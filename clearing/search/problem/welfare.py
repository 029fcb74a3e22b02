"""The welfare problem on one warm solver."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from clearrun.clearing.arrays import PRICE_TOLERANCE, Flags, Floats, Ints, sum_by
from clearrun.clearing.lp.solver import SolverError
from clearrun.clearing.lp.outer_approximation import Grid, Segments
from clearrun.clearing.lp.warm import WarmModel
from clearrun.clearing.formulation.book import Book
from clearrun.clearing.formulation.model import build_model
from clearrun.clearing.formulation.network.regions import Router
from clearrun.clearing.formulation.program import Program
from clearrun.clearing.formulation.rules import DispatchRules

Until = Callable[[float, float], bool]

_MOST_ZOOMS = 200
ROUGH = 1e-2  # EUR/MWh: enough for a round whose prices only steer the next one


@dataclass(frozen=True, kw_only=True)
class Point:
    """An optimum of the linear program. Money is euros, as welfare."""

    values: Floats  # by column
    duals: Floats  # by row
    prices: Floats  # the balances' duals
    objective: float  # on the true curves
    bound: float  # on the tangents: no point of this linear program is better
    error: float  # EUR/MWh: how far a price may lie from its true curve


class WelfareProblem(WarmModel):
    """The solver's first columns are the grid's tangents, which stand in for the curves."""

    def __init__(self, book: Book, rules: DispatchRules) -> None:
        self.book, self.rules = book, rules
        self.curves = book.hourly.curves
        super().__init__(build_model(book, rules))
        self.unpatched = np.zeros(0, dtype=np.int64)  # the branches whose intuitive patch was taken back
        self._router = Router(book.network, self.ways)
        self.grid = Grid(self.curves)
        self.open = np.arange(len(self.curves.node))  # the curves in use
        self.guaranteed = np.zeros(len(self.open))  # by curve: MW that its buyers at the cap must get
        self.solves = 0
        self.cold = False
        segments = Segments(self.grid.curve, self.grid.price, self.grid.width)
        self._load(self.with_segments(self.program, segments))

    @cached_property
    def switches(self) -> Ints:
        """The on/off column of each block, and then of each unit. Column 0 for a unit that is always on."""
        blocks = self.at("block_ratio").copy()
        blocks[self.columns["block_on"].keys] = self.at("block_on")
        return np.asarray(np.r_[blocks, self.columns["unit_on"].spread(len(self.book.units.ids), 0)])

    @cached_property
    def ways(self) -> tuple[Ints, Ints]:
        """The forward and the backward column, by line and period."""
        shape = self.book.network.lines.loss.shape
        backward = self.columns["backward"].spread(shape[0] * shape[1], 0)
        return self.at("forward").reshape(shape), backward.reshape(shape)

    def flows(self, values: Floats) -> Floats:
        return values[self.ways[0]] - values[self.ways[1]]

    def selection(self, values: Floats) -> Flags:
        """Which blocks and units are on."""
        return np.asarray((values[self.switches] > 0.5) | (self.switches == 0))

    def select(self, lower: Flags, upper: Flags | None = None) -> None:
        """Fix which blocks and units are on, or leave those free that are on only in `upper`."""
        if self.guaranteed.any():  # another selection might not cover them
            self.guarantee(np.zeros(len(self.guaranteed)))
        real = self.switches > 0
        least, most = np.array([lower, lower if upper is None else upper], dtype=np.float64)[:, real]
        self.bound_columns(self.switches[real], least, most)
        units, first = self.book.units, len(self.book.blocks.ids)
        if len(steps := np.flatnonzero(units.plain[units.step_unit])):  # then their rows can go on waiting
            unit = first + units.step_unit[steps]
            least, most = lower[unit] * units.step_minimum[steps], units.step_quantity[steps]
            self.bound_columns(
                self.at("step")[steps], least, most * (lower if upper is None else upper)[unit]
            )

    def with_segments(self, program: Program, segments: Segments) -> Program:
        """`program` after a column for each segment. A curve's own column stays at its least net supply."""
        count = len(segments.curve)
        entries = self.curves.spread[segments.curve].T
        entries.resize((len(program.row_lower), count))
        upper = program.upper.copy()
        upper[self.at("curve")] = program.lower[self.at("curve")]
        return Program(
            matrix=sp.hstack([entries, program.matrix], format="csc"),
            cost=np.r_[segments.price, program.cost],
            lower=np.r_[np.zeros(count), program.lower],
            upper=np.r_[segments.width, upper],
            row_lower=program.row_lower,
            row_upper=program.row_upper,
        )

    def welfare_of(self, cost: float) -> float:
        """The welfare, in euros, that an objective value on segments stands for."""
        return -float(cost + self.curves.base_cost[self.open].sum()) * self.book.hours

    def cost_of(self, welfare: float) -> float:
        return -welfare / self.book.hours - float(self.curves.base_cost[self.open].sum())

    def true_welfare(self, segments: Segments, values: Floats) -> float:
        """Of a solution of `with_segments`, on the true curves."""
        curves, count = self.curves, len(segments.curve)
        supply = curves.base + sum_by(
            segments.curve, np.clip(values[:count], 0, segments.width), len(curves.node)
        )
        cost = curves.cost(self.open, supply[self.open]).sum() + self.program.cost @ values[count:]
        return -float(cost) * self.book.hours

    def route(self, values: Floats) -> None:
        """Fill in the flow-based flows that are in no row."""
        routing = self.pools["routing"].matrix
        self._router.route(values, routing @ values[: routing.shape[1]], self.waiting("routing"))

    def pun_columns(self) -> Ints:
        """The columns that hold the PUN demand once the search has set it."""
        return np.concatenate([named.at for name, named in self.columns.items() if name.startswith("pun_")])

    def _update_grid(self, columns: Ints) -> None:
        price, width = self.grid.price[columns], self.grid.width[columns]
        at_cap = self.guaranteed[self.grid.curve[columns]] * (price >= self.book.cap)
        self._lp.price_columns(columns, price)
        self._lp.bound_columns(columns, np.zeros(len(columns)), np.maximum(width - at_cap, 0))

    def guarantee(self, served: Floats) -> None:
        """By curve: let its buyers at the cap get no fewer MW, until the selection changes."""
        changed, self.guaranteed = np.flatnonzero(served != self.guaranteed), served
        self._update_grid(self.grid.columns_of(changed))
        places, upper = np.arange(len(self.curves.pun)), self.program.upper
        self.offer_pun(places, upper[self.at("pun_served")], upper[self.at("pun_marginal")])

    def offer_pun(self, places: Ints, served: Floats, marginal: Floats) -> None:
        """Set these PUN nodes' accepted MW, and those at the PUN. What is guaranteed of them must run."""
        least = self.guaranteed[self.curves.pun[places]]
        self.bound_columns(self.at("pun_served")[places], np.minimum(least, served), served)
        self.bound_columns(self.at("pun_marginal")[places], np.clip(least - served, 0, marginal), marginal)

    def price_range(self, curve: Ints, supply: Floats, slack: float) -> tuple[Floats, Floats]:
        """That of the curves, with no upper end where buyers at the cap are down to their guarantee."""
        curves, served = self.curves, self.guaranteed[curve]
        low, high = curves.price_range(curve, supply, slack)
        held = (served > 0) & (supply >= curves.right[curves.last[curve]] - served - max(slack, 1e-7))
        return low, np.where(held, np.inf, high)

    def close_pun_curves(self) -> None:
        """Take PUN orders out of their zones' books, for the PUN search to set their demand."""
        closed, self.open = self.curves.pun, self.curves.ordinary
        columns = self.grid.columns_of(closed)
        self.grid.width[columns] = 0
        self._lp.bound_columns(columns, np.zeros(len(columns)), np.zeros(len(columns)))
        self.bound_columns(self.at("curve")[closed], 0.0, 0.0)

    def solve(
        self, tolerance: float = PRICE_TOLERANCE, at_least: float = -np.inf, until: Until | None = None
    ) -> Point | None:
        """Solve and zoom until every price fits its true curve to `tolerance`, and no waiting row breaks.

        None if the program is infeasible, or as soon as it is proven to stay below `at_least` euros.
        Zooming also ends once `until(bound, welfare)` holds: euros settle some rounds before prices do.
        """
        curves, grid, book = self.curves, self.grid, self.book
        for _ in range(_MOST_ZOOMS):
            if self.cold:
                self._lp.forget()
            self.solves += 1
            if (solution := self._lp.solve()) is None:
                return None
            filled, values = solution.values[: self._offset], solution.values[self._offset :]
            other_cost = float(self.program.cost @ values)
            if (bound := self.welfare_of(float(grid.price @ filled) + other_cost)) < at_least:
                return None
            supply = (curves.base + sum_by(grid.curve, np.clip(filled, 0, grid.width), len(curves.node)))[
                self.open
            ]
            price = (curves.spread @ solution.duals[: book.nodes])[self.open]
            true_price = np.clip(price, *self.price_range(self.open, supply, 1e-8))
            error = np.abs(true_price - price)
            objective = -float(curves.cost(self.open, supply).sum() + other_cost) * book.hours
            settled = error.max() <= tolerance or (until is not None and until(bound, objective))
            if not self.admit_broken(values) and settled:
                self.route(values)
                values[self.at("curve")[self.open]] = supply
                return Point(
                    values=values,
                    duals=solution.duals,
                    prices=solution.duals[: book.nodes],
                    objective=objective,
                    bound=bound,
                    error=float(error.max()),
                )
            if not settled:
                moved = error > max(tolerance / 20, PRICE_TOLERANCE / 5)
                self._update_grid(grid.zoom(self.open[moved], price[moved], true_price[moved]))
        raise SolverError(f"prices did not settle: one is still {error.max():.2g} EUR/MWh off its curve")
