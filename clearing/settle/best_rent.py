"""How much more rent the network could earn at given prices, within all its limits."""

import numpy as np
import scipy.sparse as sp

from ..arrays import MW_TOLERANCE, Floats, Ints, Sparse
from ..formulation.book import Book
from ..formulation.network.limit import Solved
from ..formulation.program import Program
from ..lp.separable import solve_separable
from ..lp.solver import SolverError, WarmLp

_NO_SPREAD = 1e-4  # EUR/MWh: a change that gains less is not made
_FAR = 1e6  # MW: a flow that would change by this much has no bound


def forgone_rent(book: Book, network: Solved, prices: Floats) -> float | None:
    """In euros, or None if it has no bound. The patched branches are among the limits."""
    lossy = book.network.lines.loss > 0
    # The flows are the best at their own duals, unless a lossy line would gain by turning round.
    if np.abs(prices - network.duals[: book.nodes]).max() <= 1e-9 and not (lossy.any() and prices.min() < 0):
        return 0.0
    moves = _Moves(book, network, prices)
    if not len(moves.columns):
        return 0.0
    waiting = {
        name: np.ones(len(pool.upper), dtype=bool)
        for name, pool in network.pools.items()
        if name in book.network.row_names
    }
    forward, backward = (way[lossy] for way in network.ways)
    burning = np.zeros(len(forward), dtype=bool)
    while True:
        step = moves.solve(forward[burning], backward[burning])
        values = network.values + moves.change @ step
        broken = {name: network.pools[name].most_broken(values, waiting[name]) for name in waiting}
        turned = ~burning & (np.minimum(values[forward], values[backward]) > MW_TOLERANCE)
        if not turned.any() and not any(map(len, broken.values())):
            break
        burning |= turned
        for name, numbers in broken.items():
            waiting[name][numbers] = False
            moves.add_rows(*network.pools[name].rows(numbers, len(values)))
    if np.abs((moves.change @ step)[moves.trading]).max(initial=0) > 0.99 * _FAR:
        return None
    gain = float(moves.gain @ step) * book.hours
    return gain if gain > 1e-6 else 0.0


class _Moves:
    """A program in how far each of the network's columns rises, and then falls, from the result's values."""

    def __init__(self, book: Book, network: Solved, prices: Floats) -> None:
        whole, self.values = network.program, network.values
        matrix, self.most = sp.csr_array(whole.matrix), whole.upper
        rows = np.concatenate(
            [network.rows[name].at for name in book.network.row_names if name in network.rows]
        )
        self.columns = np.unique(
            np.r_[matrix[rows].indices, network.columns["forward"].at, network.columns["backward"].at]
        )
        pick = sp.eye_array(len(self.values), format="csc")[:, self.columns]
        rise, fall = (
            np.clip(room, 0, _FAR) for room in (whole.upper - self.values, self.values - whole.lower)
        )
        room = np.r_[rise[self.columns], fall[self.columns]]
        self.change = sp.hstack([pick, -pick], format="csc")[:, np.flatnonzero(room)]
        balances = matrix[: book.nodes]
        self.gain: Floats = (prices @ balances - whole.cost) @ self.change
        # A MWh that moves enters two balances, on one line or as two positions.
        entered = (balances != 0).sum(axis=0)
        self.trading = entered > 0
        self.program = Program(
            matrix=sp.csc_array((0, len(self.gain))),
            cost=_NO_SPREAD / 2 * (entered @ abs(self.change)) - self.gain,
            lower=np.zeros(len(self.gain)),
            upper=room[room > 0],
            row_lower=np.zeros(0),
            row_upper=np.zeros(0),
        )
        self._lp = WarmLp(self.program)
        self.add_rows(matrix[rows], whole.row_lower[rows], whole.row_upper[rows])

    def add_rows(self, entries: Sparse, lower: Floats, upper: Floats) -> None:
        """Rows of the welfare problem, each with the room that the result leaves it."""
        used, fixed = entries @ self.values, lower == upper
        rows = (
            entries @ self.change,
            np.where(fixed, 0, np.minimum(lower - used, 0)),
            np.where(fixed, 0, np.maximum(upper - used, 0)),
        )
        self.program = self.program.with_rows(*rows)
        self._lp.add_rows(*rows)

    def solve(self, forward: Ints, backward: Ints) -> Floats:
        """Each pair of these columns gets a binary that closes one of the two."""
        count, size = len(forward), len(self.gain)
        if not size:
            return self.gain
        if not count:
            if (solution := self._lp.solve()) is None:
                raise SolverError("the network's best rent was not found")
            return solution.values
        change, zeros = sp.csr_array(self.change), np.zeros(count)
        one_way = sp.block_array(
            [
                [change[forward], sp.diags_array(-self.most[forward])],
                [change[backward], sp.diags_array(self.most[backward])],
            ]
        )
        room = np.r_[-self.values[forward], self.most[backward] - self.values[backward]]
        program = self.program.with_columns(
            sp.csc_array((len(self.program.row_lower), count)), zeros, zeros, zeros + 1
        )
        program = program.with_rows(one_way, np.full(2 * count, -np.inf), room)
        return solve_separable(program, np.arange(size + count) >= size)[:size]
