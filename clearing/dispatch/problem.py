"""The welfare problem on one warm solver."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from clearrun.clearing.arrays import MW_TOLERANCE, PRICE_TOLERANCE, Flags, Floats, Ints, Sparse, sum_by
from clearrun.clearing.dispatch.scaled import ScaledLp
from clearrun.clearing.dispatch.solver import SolverError
from clearrun.clearing.dispatch.tangents import Grid, Segments
from clearrun.clearing.formulation.book import Book
from clearrun.clearing.formulation.model import Named, build_model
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


@dataclass(frozen=True)
class Saved:
    """Every bound and cost of a `WelfareProblem` at one moment, to go back to."""

    program: Program
    open: Ints


class WelfareProblem:
    """The compiled model and its solver, kept in step. The solver's first columns are the grid's."""

    def __init__(self, book: Book, rules: DispatchRules) -> None:
        self.book, self.rules = book, rules
        self.curves = book.hourly.curves
        model = build_model(book, rules)
        self.program, self.columns, self.rows = model.program, model.columns, model.rows
        self.pools = model.pools
        self.unpatched = np.zeros(0, dtype=np.int64)  # the branches whose intuitive patch was taken back
        self._router = Router(book.network, self.ways)
        self.grid = Grid(self.curves)
        self.open = np.arange(len(self.curves.node))  # the curves in use
        self.solves = 0
        self._added_upper = np.zeros(0)  # by added row: its bound in a state that was saved without it
        self.cold = False
        self._offset = len(self.grid.curve)
        segments = Segments(self.grid.curve, self.grid.price, self.grid.width)
        self._lp = ScaledLp(self.with_segments(self.program, segments))

    @property
    def iterations(self) -> int:
        return self._lp.iterations

    def at(self, name: str) -> Ints:
        return self.columns[name].at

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

    def padded(self, values: Floats) -> Floats:
        """A copy of earlier column values, with zeros for the columns added since."""
        return np.concatenate([values, np.zeros(len(self.program.cost) - len(values))])

    def flows(self, values: Floats) -> Floats:
        return values[self.ways[0]] - values[self.ways[1]]

    def selection(self, values: Floats) -> Flags:
        """Which blocks and units are on."""
        return np.asarray((values[self.switches] > 0.5) | (self.switches == 0))

    def select(self, lower: Flags, upper: Flags | None = None) -> None:
        """Fix which blocks and units are on, or leave those free that are on only in `upper`."""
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

    def bound_columns(self, columns: Ints, lower: Floats | float, upper: Floats | float) -> None:
        lower, upper = np.broadcast_to(lower, len(columns)), np.broadcast_to(upper, len(columns))
        changed = (self.program.lower[columns] != lower) | (self.program.upper[columns] != upper)
        columns, lower, upper = columns[changed], lower[changed], upper[changed]
        self.program.lower[columns], self.program.upper[columns] = lower, upper
        self._lp.bound_columns(columns + self._offset, lower, upper)

    def price_columns(self, columns: Ints, cost: Floats | float) -> None:
        self.program.cost[columns] = cost
        self._lp.price_columns(columns + self._offset, self.program.cost[columns])

    def bound_rows(self, rows: Ints, lower: Floats | float, upper: Floats | float) -> None:
        self.program.row_lower[rows], self.program.row_upper[rows] = lower, upper
        self._lp.bound_rows(rows, self.program.row_lower[rows], self.program.row_upper[rows])

    def add_columns(self, name: str, keys: Ints, entries: Sparse | None = None) -> Ints:
        """New columns with no cost, fixed at zero."""
        zeros = np.zeros(len(keys))
        entries = sp.csc_array((len(self.program.row_lower), len(keys))) if entries is None else entries
        at = _register(self.columns, name, keys, len(self.program.cost))
        self.program = self.program.with_columns(entries, zeros, zeros, zeros)
        self._lp.add_columns(entries, zeros, zeros, zeros)
        return at

    def add_rows(
        self,
        name: str,
        keys: Ints,
        columns: Ints,
        coefficients: Floats,
        upper: Floats,
        *,
        lasting: bool = True,
    ) -> None:
        """New rows `sum(coefficients[k] * x[columns[k]]) <= upper[k]`.

        A `lasting` row is true of every result. Any other is lifted on going back to an earlier state.
        """
        place = (np.repeat(np.arange(len(keys)), columns.shape[1]), columns.ravel())
        entries = sp.csr_array((coefficients.ravel(), place), shape=(len(keys), len(self.program.cost)))
        entries.eliminate_zeros()
        self.add_sparse_rows(name, keys, entries, np.full(len(keys), -np.inf), upper, lasting=lasting)

    def add_sparse_rows(
        self, name: str, keys: Ints, entries: Sparse, lower: Floats, upper: Floats, *, lasting: bool = True
    ) -> None:
        self._added_upper = np.r_[self._added_upper, upper if lasting else np.full(len(keys), np.inf)]
        _register(self.rows, name, keys, len(self.program.row_lower))
        self.program = self.program.with_rows(entries, lower, upper)
        self._lp.add_rows(sp.hstack([sp.csr_array((len(keys), self._offset)), entries]), lower, upper)

    def waiting(self, name: str) -> Flags:
        """Which rows of a pool are not in the program."""
        pool = self.pools[name]
        waiting = np.isfinite(np.minimum(pool.upper, -pool.lower))
        waiting[self.rows[name].keys] = False
        return np.asarray(waiting)

    def admit(self, name: str, numbers: Ints) -> bool:
        """Move these rows of a pool into the program, for good. Returns whether any was still waiting."""
        if len(numbers := numbers[self.waiting(name)[numbers]]):
            self.add_sparse_rows(name, numbers, *self.pools[name].rows(numbers, len(self.program.cost)))
        return bool(len(numbers))

    def admit_broken(self, values: Floats) -> bool:
        """Admit the waiting rows that `values` break most. Returns whether there were any."""
        broken = {name: pool.most_broken(values, self.waiting(name)) for name, pool in self.pools.items()}
        return sum(self.admit(name, numbers) for name, numbers in broken.items()) > 0

    def with_binding(self, values: Floats) -> tuple[Program, dict[str, Named]]:
        """A copy of the program and of its rows' names, with the waiting rows that `values` stand at."""
        program, rows = self.program.copy(), dict(self.rows)
        for name, pool in self.pools.items():
            binding = np.flatnonzero(self.waiting(name) & (pool.excess(values) >= -MW_TOLERANCE))
            if pool.group is not None and len(binding):
                _register(rows, name, binding, len(program.row_lower))
                program = program.with_rows(*pool.rows(binding, len(program.cost)))
        return program, rows

    def route(self, values: Floats) -> None:
        """Fill in the flow-based flows that are in no row."""
        routing = self.pools["routing"].matrix
        self._router.route(values, routing @ values[: routing.shape[1]], self.waiting("routing"))

    def in_force(self, name: str) -> Ints:
        """The keys of the added rows of this name that have not been lifted."""
        if (rows := self.rows.get(name)) is None:
            return np.zeros(0, dtype=np.int64)
        return np.asarray(rows.keys[np.isfinite(self.program.row_upper[rows.at])])

    def save(self) -> Saved:
        return Saved(self.program.copy(), self.open)

    def restore(self, saved: Saved) -> None:
        """Go back, or forward, to a saved state. Columns that were added since keep their bounds."""
        then, now = saved.program, self.program
        columns, rows = np.arange(len(then.cost)), len(then.row_upper)
        curve = self.at("curve")
        self.bound_columns(
            np.setdiff1d(columns, curve), np.delete(then.lower, curve), np.delete(then.upper, curve)
        )
        repriced = np.flatnonzero(now.cost[columns] != then.cost)
        self.price_columns(repriced, then.cost[repriced])
        added = len(now.row_upper) - rows
        lower = np.r_[then.row_lower, now.row_lower[rows:]]
        upper = np.r_[then.row_upper, self._added_upper[len(self._added_upper) - added :]]
        moved = np.flatnonzero((lower != now.row_lower) | (upper != now.row_upper))
        self.bound_rows(moved, lower[moved], upper[moved])
        if len(saved.open) < len(self.open):
            self.close_pun_curves()
        elif len(saved.open) > len(self.open):
            self._update_grid(self.grid.reset(np.setdiff1d(saved.open, self.open)))
            self.open = saved.open
            self.bound_columns(curve, then.lower[curve], then.lower[curve])  # the segments add the rest
            now.upper[curve] = then.upper[curve]

    def pun_columns(self) -> Ints:
        """The columns that hold the PUN demand once the search has set it."""
        return np.concatenate([named.at for name, named in self.columns.items() if name.startswith("pun_")])

    def _update_grid(self, columns: Ints) -> None:
        self._lp.price_columns(columns, self.grid.price[columns])
        self._lp.bound_columns(columns, np.zeros(len(columns)), self.grid.width[columns])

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
            true_price = np.clip(price, *curves.price_range(self.open, supply, 1e-8))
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


def _register(names: dict[str, Named], name: str, keys: Ints, first: int) -> Ints:
    at = first + np.arange(len(keys))
    known = names.get(name, Named(keys[:0], at[:0]))
    names[name] = Named(np.r_[known.keys, keys], np.r_[known.at, at])
    return at
