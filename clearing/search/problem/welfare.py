"""The welfare problem on one warm solver."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...arrays import PRICE_TOLERANCE, Flags, Floats, Ints, Sparse, sum_by
from ...formulation.book import Book
from ...formulation.model import Model, build_model
from ...formulation.network.regions import Router
from ...formulation.orders.incomes import cheapest_first
from ...formulation.orders.kind import ACCEPTED_RATIO, Acceptance
from ...formulation.program import Program
from ...formulation.rules import DispatchRules
from ...lp.outer_approximation import Grid, Segments, WarmStart
from ...lp.solver import Solution, SolverError
from ...lp.warm import WarmModel
from ...tuning import TUNING

Until = Callable[[float], float]  # from a bound, the euros below it that a solve may end


@dataclass(frozen=True, kw_only=True)
class Point:
    """An optimum of the linear program. Money is euros, as welfare."""

    values: Floats  # by column
    duals: Floats  # by row
    prices: Floats  # the balances' duals
    objective: float  # on the true curves
    bound: float  # on the tangents: no point of this linear program is better
    error: float  # EUR/MWh: how far a price may lie from its true curve
    start: WarmStart


class Bounds(NamedTuple):
    """All that a trial may change."""

    program: Program
    guaranteed: Floats


class WelfareProblem(WarmModel):
    """The solver's first columns are the grid's tangents, which stand in for the curves."""

    def __init__(
        self, book: Book, rules: DispatchRules, model: Model | None = None, start: WarmStart | None = None
    ) -> None:
        self.book, self.rules = book, rules
        self.curves = book.hourly.curves
        super().__init__(model or build_model(book, rules))
        self.unpatched = np.zeros(0, dtype=np.int64)  # the branches whose intuitive patch was taken back
        self._router = Router(book.network, self.ways)
        self.grid = Grid(self.curves) if start is None else start.grid
        self.guaranteed = np.zeros(len(self.curves.node))  # by curve: MW that its buyers at the cap must get
        self.rationed = False  # whether any have ever been guaranteed
        self.solves = 0
        self._load(self._entries(self.grid.curve))
        self._lp.vertex = start and start.vertex

    def as_model(self) -> Model:
        return Model(self.program.copy(), dict(self.columns), dict(self.rows), self.pools)

    def go_on_from(self, point: Point) -> None:
        """Start the next solve where that one ended."""
        self.grid, self._lp.vertex = point.start

    def save(self) -> Bounds:
        return Bounds(self.program.copy(), self.guaranteed)

    def restore(self, then: Bounds) -> None:
        self._restore(then.program)
        self.guaranteed = then.guaranteed

    def follow(self, rules: DispatchRules) -> None:
        """Take another design's rules, as bounds. The model must be that of the freest, the conventional."""
        self.rules, units = rules, self.book.units
        if (forced := units.step_forced).any():
            self.program.lower[self.at("step")[forced]] = units.step_quantity[forced] * rules.force_stops
        if not rules.balance_pun:
            self.lift_cuts()

    @property
    def has_cuts(self) -> bool:
        """Whether rows rule out selections that leave an order at a loss."""
        return bool(len(self.in_force("cut")))

    def lift_cuts(self) -> None:
        if "cut" in self.rows:
            self.bound_rows(self.rows["cut"].at, -np.inf, np.inf)

    @property
    def is_plain(self) -> bool:
        """Whether it has no PUN volume set, no patch and no cut, so that its bound holds for any result."""
        free = len(self.open) == len(self.curves.node)
        return free and not (len(self.in_force("patched_branch")) or self.has_cuts)

    def has_outgrown(self, point: Point) -> bool:
        """Whether rows or columns have been added since that solve."""
        return bool((len(point.duals), len(point.values)) != self.program.matrix.shape)

    @property
    def open(self) -> Ints:
        """The curves in use. The PUN's are closed once the search has set their demand."""
        closed = not self.program.lower[self.at("curve")[self.curves.pun]].any()
        return self.curves.ordinary if closed else np.arange(len(self.curves.node))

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
        self.guarantee(0 * self.guaranteed)  # another selection might not cover them
        real = self.switches > 0
        kept = np.r_[np.zeros(len(self.book.blocks.ids), dtype=bool), self.book.units.kept_on(self.rules)]
        least, most = (np.array([lower, lower if upper is None else upper]) | kept)[:, real].astype(
            np.float64
        )
        self.bound_columns(self.switches[real], least, most)
        units, first = self.book.units, len(self.book.blocks.ids)
        if len(steps := np.flatnonzero(units.plain[units.step_unit])):  # then their rows can go on waiting
            unit = first + units.step_unit[steps]
            least, most = lower[unit] * units.step_minimum[steps], units.step_quantity[steps]
            self.bound_columns(
                self.at("step")[steps], least, most * (lower if upper is None else upper)[unit]
            )

    def cap_ratios(self, most: Floats | float) -> None:
        """Let no curtailable block that runs exceed its ratio in `most`, which is by block."""
        blocks = self.book.blocks
        curtailable = blocks.min_ratio < 1
        cap = np.clip(most, blocks.min_ratio, 1)
        self.bound_columns(self.at("block_ratio")[curtailable], 0.0, cap[curtailable])

    def with_segments(self, program: Program, segments: Segments) -> Program:
        """`program` after a column for each segment. A curve's own column stays at its least net supply."""
        count = len(segments.curve)
        upper = program.upper.copy()
        upper[self.at("curve")] = program.lower[self.at("curve")]
        return Program(
            matrix=sp.hstack([self._entries(segments.curve, program), program.matrix], format="csc"),
            cost=np.r_[segments.price, program.cost],
            lower=np.r_[np.zeros(count), program.lower],
            upper=np.r_[segments.width, upper],
            row_lower=program.row_lower,
            row_upper=program.row_upper,
        )

    def _entries(self, curve: Ints, program: Program | None = None) -> Sparse:
        entries = self.curves.spread[curve].T
        entries.resize((len((program or self.program).row_lower), len(curve)))
        return entries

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

    def routed(self, values: Floats) -> Floats:
        """With the flow-based flows that are in no row filled in."""
        routing, values = self.pools["routing"].matrix, values.copy()
        self._router.route(values, routing @ values[: routing.shape[1]], self.waiting("routing"))
        return values

    def pun_columns(self) -> Ints:
        """The columns that hold the PUN demand once the search has set it."""
        return np.concatenate([named.at for name, named in self.columns.items() if name.startswith("pun_")])

    def pun_demand(self, values: Floats) -> Floats:
        """MW by PUN node, once the search has set it."""
        columns = self.pun_columns()
        return np.asarray(-(self.program.matrix[:, columns] @ values[columns])[self.book.pun_nodes])

    def line_outflow(self, values: Floats) -> Floats:
        """MW by node: what it sends on its lines, less what it receives."""
        kinds = ("curve", "block_ratio", "step", "charged", "discharged")
        orders = np.concatenate([*map(self.at, kinds), self.pun_columns()])
        supply = (self.program.matrix[:, orders] @ values[orders])[: self.book.nodes]
        return np.asarray(supply - self.book.network.export)

    def acceptance(self, values: Floats) -> Acceptance:
        ratio, output = values[self.at("block_ratio")], values[self.at("step")]
        on = self.selection(values)[len(ratio) :]
        if self.rules.incomes == "costs":
            output = cheapest_first(self.book.units, output, on)
        moved = {name: values[self.at(name)] for name in ("charged", "discharged")}
        return Acceptance(
            **{name: np.where(mw > 1e-9, mw, 0) for name, mw in (moved | {"output": output}).items()},
            ratio=np.where(ratio > ACCEPTED_RATIO, ratio, 0),
            on=on,
        )

    def guarantee(self, served: Floats) -> None:
        """By curve: let its buyers at the cap get no fewer MW, until the selection changes."""
        self.guaranteed, self.rationed = served, self.rationed or bool(served.any())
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

    def start_near(self, duals: Floats) -> None:
        """Find a first basis from a guess at the rows' duals."""
        self._optimum(self.open, TUNING.sifted_price, duals)

    def _optimum(self, in_use: Ints, reach: float, guess: Floats | None = None) -> Solution | None:
        """On the grid as it stands, less the closed curves and what is guaranteed."""
        grid, program, own = self.grid, self.program, self.at("curve")
        width = grid.width * np.bincount(in_use, minlength=len(own))[grid.curve]
        if self.guaranteed.any():
            width = np.maximum(width - self.guaranteed[grid.curve] * (grid.price >= self.book.cap), 0)
        upper = np.concatenate([width, program.upper])
        upper[self._offset + own] = program.lower[own]
        self.solves += 1
        cost, lower = np.concatenate([grid.price, program.cost]), np.concatenate([0 * width, program.lower])
        return self._lp.solve(replace(program, cost=cost, lower=lower, upper=upper), reach, guess)

    def solve(
        self,
        tolerance: float = PRICE_TOLERANCE,
        at_least: float = -np.inf,
        until: Until | None = None,
        cold: bool = False,
    ) -> Point | None:
        """Solve and refine until every price fits its true curve to `tolerance`, and no waiting row breaks.

        None if the program is infeasible, or as soon as it is proven to stay below `at_least` euros.
        Refining also ends within `until(bound)` euros of the bound, some rounds before prices settle.
        """
        curves, book, in_use = self.curves, self.book, self.open
        reach = TUNING.sifted_price
        for _ in range(TUNING.refinements):
            if cold:
                self._lp.vertex = None
            if (solution := self._optimum(in_use, reach)) is None:
                return None
            grid, values = self.grid, solution.values[self._offset :]
            filled = np.clip(solution.values[: self._offset], 0, grid.width)
            on_tangents = sum_by(grid.curve, grid.price * filled, len(curves.node))[in_use]
            bound = self.welfare_of(on_tangents.sum() + self.program.cost @ values)
            if bound < at_least:
                return None
            supply = (curves.base + sum_by(grid.curve, filled, len(curves.node)))[in_use]
            price = (curves.spread @ solution.duals[: book.nodes])[in_use]
            true_price = np.clip(price, *self.price_range(in_use, supply, 1e-8))
            error = np.abs(true_price - price)
            missed = (curves.cost(in_use, supply) - curves.base_cost[in_use] - on_tangents) * book.hours
            euros = 0.0 if until is None else until(bound)
            settled = error.max() <= tolerance or (euros > 0 and missed.sum() <= euros)
            admitted = self.admit_broken(values)
            reach = min(np.inf if admitted else TUNING.sifted_errors * error.max(), TUNING.sifted_price)
            if settled and not admitted:
                values = self.routed(values)
                values[self.at("curve")[in_use]] = supply
                return Point(
                    values=values,
                    duals=solution.duals,
                    prices=solution.duals[: book.nodes],
                    objective=bound - float(missed.sum()),
                    bound=bound,
                    error=float(error.max()),
                    start=WarmStart(grid, self._lp.vertex),
                )
            if not settled:
                # A curve that misses less than its share of the euros stays, and none gets much finer than
                # that share needs: each tangent that a later solve must pass is an iteration.
                share = euros / len(in_use)
                moved = error > max(tolerance / 20, PRICE_TOLERANCE / 5)
                if (moved & (missed > share)).any() and share:
                    moved &= missed > share
                finest = TUNING.spacing_per_error * error * np.sqrt(share / np.maximum(missed, share + 1e-12))
                self.grid = grid.refined(in_use[moved], price[moved], true_price[moved], finest[moved])
        raise SolverError(f"prices did not settle: one is still {error.max():.2g} EUR/MWh off its curve")
