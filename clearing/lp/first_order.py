"""Rough duals of a large program in a fraction of the simplex method's time.

This is the primal-dual hybrid gradient method, with Halpern's averaging and restarts (Lu and Yang, 2024).
It works on the true curves, and only on the rows and columns that are near to mattering.
"""

import numpy as np
import scipy.sparse as sp

from ..arrays import Floats, Ints, Sparse
from ..formulation.orders.curves import Curves
from ..formulation.program import Program
from ..tuning import TUNING


class _OnCurves:
    """A curve's step ends where net supply plus a multiple of the price meets a target.

    Shifted apart, all curves' corners rise in that sum, so one search serves them all. It is made only for
    the curves that have left their piece.
    """

    def __init__(self, curves: Curves) -> None:
        self._corners = curves.corners
        sums = self._corners + np.repeat(curves.price, 2) / TUNING.price_per_mw
        self._least, self._most = sums[2 * curves.first], sums[2 * curves.last + 1]
        self._shift = np.cumsum(self._most - self._least + 1) - self._most
        self._sums = sums + np.repeat(self._shift[curves.curve], 2)
        self._start, self._end, self._supply, self._rate = np.full((4, len(self._shift)), -np.inf)

    def __call__(self, target: Floats) -> Floats:
        at = np.minimum(np.maximum(target, self._least), self._most) + self._shift
        left = np.flatnonzero((at < self._start) | (at > self._end))
        piece = np.clip(np.searchsorted(self._sums, at[left]) - 1, 0, len(self._sums) - 2)
        start, end, supply = self._sums[piece], self._sums[piece + 1], self._corners[piece]
        self._start[left], self._end[left], self._supply[left] = start, end, supply
        self._rate[left] = (self._corners[piece + 1] - supply) / np.maximum(end - start, 1e-9)
        return np.asarray(self._supply + self._rate * (at - self._start))


class FirstOrder:
    """`program` may have its columns' bounds changed between rounds. `own` are the curves' columns."""

    def __init__(self, program: Program, curves: Curves, own: Ints, duals: Floats) -> None:
        self.program, self._own = program, own
        # Columns count in MW, and so do all rows but the balances, which `duals` begins with.
        self._per_column = 1 / np.maximum(abs(program.matrix).max(axis=0).toarray(), 1)
        matrix = sp.csr_array(program.matrix @ sp.diags_array(self._per_column))
        self._per_row = 1 / np.maximum(abs(matrix).max(axis=1).toarray(), 1e-9)
        self._per_row[: len(duals)] = 1
        self._matrix = sp.csr_array(sp.diags_array(self._per_row) @ matrix)
        self._values = np.zeros(len(program.cost))
        self._duals = np.r_[duals, np.zeros(len(program.row_lower) - len(duals))]
        self._on_curves = _OnCurves(curves)

    @property
    def values(self) -> Floats:
        return np.asarray(self._values * self._per_column)

    @property
    def duals(self) -> Floats:
        return np.asarray(self._duals * self._per_row)

    def round(self) -> None:
        program, per_column = self.program, self._per_column
        cost, lower, upper = program.cost * per_column, program.lower / per_column, program.upper / per_column
        least, most = program.row_lower * self._per_row, program.row_upper * self._per_row
        values = self._values = np.clip(self._values, lower, upper)
        used = self._matrix @ values
        rows = np.flatnonzero((self._duals != 0) | (np.minimum(most - used, used - least) < TUNING.near_mw))
        matrix = self._matrix[rows]
        size, reduced = abs(matrix).sum(axis=0), cost - matrix.T @ self._duals[rows]
        resting = np.where(reduced > 0, values <= lower, values >= upper)
        held = (resting & (np.abs(reduced) > TUNING.near_price * size)) | (lower == upper) | (size == 0)
        held[self._own] = False
        columns, fixed = np.flatnonzero(~held), matrix @ np.where(held, values, 0)
        near = Program(
            matrix=matrix[:, columns],
            cost=cost[columns],
            lower=lower[columns],
            upper=upper[columns],
            row_lower=least[rows] - fixed,
            row_upper=most[rows] - fixed,
        )
        own = np.searchsorted(columns, self._own)
        values[columns], self._duals[rows] = self._iterate(near, own, values[columns], self._duals[rows])

    def _iterate(self, near: Program, own: Ints, values: Floats, duals: Floats) -> tuple[Floats, Floats]:
        matrix: Sparse = near.matrix
        turned, sizes = sp.csr_array(matrix.T), abs(matrix)
        step = 1 / (TUNING.price_per_mw * sizes.sum(axis=0))
        step[own] = 1 / TUNING.price_per_mw
        dual_step = TUNING.price_per_mw / np.maximum(sizes.sum(axis=1), 1e-3)
        x, y = next_x, next_y = values, duals
        for count in range(2, TUNING.first_order_steps + 2):
            target = x + step * (turned @ y - near.cost)
            next_x = np.minimum(np.maximum(target, near.lower), near.upper)
            next_x[own] = self._on_curves(target[own])
            beyond = 2 * next_x - x
            used = matrix @ beyond - y / dual_step
            next_y = dual_step * (np.minimum(np.maximum(used, near.row_lower), near.row_upper) - used)
            x, y = beyond + (values - beyond) / count, 2 * next_y - y + (duals - 2 * next_y + y) / count
        return next_x, next_y
