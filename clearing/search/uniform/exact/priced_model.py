"""The welfare problem with prices as variables, so that it can forbid losses itself.

Each node's price follows its curve, piece by piece, and a lossless line that is not full joins two prices.
Every valid result fits this model, so its optimum is a bound. On a day with only such lines, ordinary
orders and blocks, whatever fits it is also valid, however far the curtailable blocks are cut.
"""

import numpy as np
import scipy.sparse as sp

from ....arrays import Flags, Floats, Ints, Sparse
from ....formulation.program import Program
from ...problem.welfare import WelfareProblem
from .pieces import Pieces

_TANGENTS = (0.25, 0.5, 0.75, 1.0)  # shares of a sloped piece

Term = tuple[Ints, Floats | float]  # for each row, a column and its coefficient


class PricedModel:
    """The columns of `base`, and more. Costs are counted from `duals`, which keeps them small.

    `seen` holds net supplies by curve, at which the tangents of sloped pieces give the true cost.
    """

    def __init__(
        self, problem: WelfareProblem, base: Program, duals: Floats, pieces: Pieces, seen: list[Floats]
    ) -> None:
        self.problem, self.pieces, self.program, self._seen = problem, pieces, base.copy(), seen
        self.binaries = problem.switches[problem.switches > 0]
        self.after_upright = self.binaries[:0]  # if not whole, a price may lie a step too low
        nodes, supply, first = problem.book.nodes, problem.at("curve"), pieces.first
        self.program.cost = base.cost - base.matrix[:nodes].T @ duals
        reference, self.program.cost[supply] = -self.program.cost[supply], 0
        start = pieces.start[first]
        spent = problem.curves.cost(np.arange(len(first)), start) - reference * start
        self._constant = float(spent.sum() + duals @ base.row_lower[:nodes])

        self.fill = self._columns(len(pieces), cost=(pieces.price - reference[pieces.curve]) * pieces.width)
        filled = self._summed(pieces.curve, len(first), (self.fill, pieces.width))
        self._rows(filled - self._terms((supply, 1.0)), -start, -start)
        sloped = pieces.width * pieces.rise > 0
        square = self._half_squares(self.fill[sloped], pieces.only(sloped))
        self.program.cost[square] = (pieces.width * pieces.rise)[sloped]

    def welfare_of(self, cost: float) -> float:
        return -(cost + self._constant) * self.problem.book.hours

    def cost_of(self, welfare: float) -> float:
        return -welfare / self.problem.book.hours - self._constant

    def forbid_losses(self) -> None:
        pieces, nodes = self.pieces, self.problem.book.nodes
        low, high = (end[:nodes] for end in pieces.price_range)
        price = self._columns(nodes, low, high)
        climbed = self._summed(pieces.curve, len(pieces.first), (self.fill, pieces.rise))
        self._rows(self._terms((price, 1.0)) - climbed[:nodes], low, low)
        inner = np.flatnonzero((np.diff(pieces.curve) == 0) & (pieces.curve[1:] < nodes))
        passed = self._binaries(len(inner))
        self.after_upright = passed[pieces.width[inner] == 0]
        self._rows(self._terms((self.fill[inner], 1.0), (passed, -1.0)), 0.0, np.inf)
        self._rows(self._terms((passed, 1.0), (self.fill[inner + 1], -1.0)), 0.0, np.inf)
        self._join_prices(price, low, high)
        self._judge_families(price, low, high)

    def rule_out(self, selections: list[Flags]) -> None:
        switches = self.problem.switches
        for on in selections:
            signs = (2.0 * on - 1) * (switches > 0)
            self._rows(self._summed(0 * switches, 1, (switches, signs)), -np.inf, (signs > 0).sum() - 1.0)

    def _join_prices(self, price: Ints, low: Floats, high: Floats) -> None:
        """A flow that could rise gains nothing by it, nor one that could fall."""
        problem, program, lines = self.problem, self.program, self.problem.book.network.lines
        source, target = lines.ends
        plain = ~lines.flow_based[:, None] & (lines.loss == 0)
        entries = np.diff(sp.csc_array(program.matrix).indptr)
        far = 2 * sum(np.abs(part[np.isfinite(part)]).sum() for part in (program.lower, program.upper))
        far += 2 * problem.book.blocks.quantity.sum() + np.abs(program.row_lower[: len(price)]).sum()
        for way, ends in zip(problem.ways, ((source, target), (target, source)), strict=True):
            free = plain & (way > 0) & (entries[way] == 2) & (program.upper > program.lower)[way]
            flow, sender, receiver = way[free], ends[0][free], ends[1][free]
            for sign, tariff in ((1.0, lines.tariff[free]), (-1.0, 0.0)):  # clipping may hide a tariff
                least, most = np.sort(sign * np.array([program.lower[flow], program.upper[flow]]), axis=0)
                widest = np.maximum(
                    high[receiver] - low[sender] if sign > 0 else high[sender] - low[receiver], 0
                )
                full = self._binaries(len(flow), np.isfinite(most) * 1.0)
                spread = self._terms((price[receiver], sign), (price[sender], -sign), (full, -widest))
                self._rows(spread, -np.inf, tariff)
                least, most = np.maximum(least, -far), np.minimum(most, far)
                self._rows(self._terms((flow, sign), (full, least - most)), least, np.inf)

    def _judge_families(self, price: Ints, low: Floats, high: Floats) -> None:
        """`surplus` is at most that of a block with its running descendants, and may not be negative."""
        blocks, switches = self.problem.book.blocks, self.problem.switches
        supply, asked, worst, best = self._margins(low, high)
        live = self.program.upper[switches[: len(asked)]] > 0
        judged = np.flatnonzero(live & np.isin(blocks.owner, blocks.owner[live & (worst < 0)]))
        child = judged[np.isin(blocks.parent[judged], judged)]

        # A parent that is cut loses less. Its gain lies below the chord from its worst to its best.
        ratio = np.ones(len(asked))
        np.minimum.at(ratio, blocks.parent[child], blocks.min_ratio[child])
        ratio = np.maximum(ratio, blocks.min_ratio)
        least, most = np.maximum(worst, ratio * worst), np.maximum(best, ratio * best)
        slope = np.divide(most - least, best - worst, out=np.ones(len(asked)), where=best - worst > 2e-9)

        scale = np.maximum(blocks.by_owner(blocks.quantity)[blocks.owner], 1)
        surplus, on = self._columns(len(judged), 0.0, np.inf), switches[judged]
        place = (judged.searchsorted(blocks.parent[child]), surplus[judged.searchsorted(child)])
        own = self._terms((surplus, 1.0)) - self._matrix(np.ones(len(child)), *place, len(judged))
        self._rows(own - self._terms((on, (most / scale)[judged])), -np.inf, 0.0)
        income = self._at_prices((sp.diags_array(slope / scale) @ supply)[judged], price)
        rest = (-slope * (asked + worst) / scale)[judged]
        self._rows(own - income - self._terms((on, (least / scale)[judged])), -np.inf, rest)

    def _margins(self, low: Floats, high: Floats) -> tuple[Sparse, Floats, Floats, Floats]:
        """By block: its MW by node, the EUR/h that it asks, and its worst and best margin at these prices."""
        blocks = self.problem.book.blocks
        supply = sp.diags_array(blocks.sign) @ blocks.profile
        asked = blocks.sign * blocks.price * blocks.quantity
        middle, reach = supply @ (low + high) / 2 - asked, abs(supply) @ (high - low) / 2
        return supply, asked, middle - reach, middle + reach

    def _half_squares(self, shares: Ints, sloped: Pieces) -> Ints:
        """Columns that lie above the tangents of half the square of each piece's share."""
        square = self._columns(len(sloped))
        reached = [(at[sloped.curve] - sloped.start) / sloped.width for at in self._seen]
        for share in (*(np.full(len(sloped), share) for share in _TANGENTS), *reached):
            inside = (share > 1e-9) & (share <= 1)
            terms = self._terms((square[inside], 1.0), (shares[inside], -share[inside]))
            self._rows(terms, -(share[inside] ** 2) / 2, np.inf)
        return square

    def _columns(
        self, count: int, lower: Floats | float = 0.0, upper: Floats | float = 1.0, cost: Floats | float = 0.0
    ) -> Ints:
        rows, first = self.program.matrix.shape
        parts = (np.broadcast_to(part, count) for part in (cost, lower, upper))
        self.program = self.program.with_columns(sp.csc_array((rows, count)), *parts)
        return np.arange(first, first + count)

    def _binaries(self, count: int, upper: Floats | float = 1.0) -> Ints:
        added = self._columns(count, 0.0, upper)
        self.binaries = np.r_[self.binaries, added]
        return added

    def _rows(self, entries: Sparse, lower: Floats | float, upper: Floats | float) -> None:
        entries.eliminate_zeros()
        bounds = (np.broadcast_to(part, entries.shape[0]) for part in (lower, upper))
        self.program = self.program.with_rows(entries, *bounds)

    def _matrix(self, values: Floats, rows: Ints, columns: Ints, count: int) -> Sparse:
        return sp.csr_array((values, (rows, columns)), shape=(count, len(self.program.cost)))

    def _terms(self, *terms: Term) -> Sparse:
        count = len(terms[0][0])
        return self._summed(np.arange(count), count, *terms)

    def _summed(self, row: Ints, count: int, *terms: Term) -> Sparse:
        """`count` rows, to which the terms are added as `row` says."""
        values = np.concatenate([np.broadcast_to(value, len(row)) for _, value in terms])
        columns = np.concatenate([column for column, _ in terms])
        return self._matrix(values, np.tile(row, len(terms)), columns, count)

    def _at_prices(self, supply: Sparse, price: Ints) -> Sparse:
        """What each row's MW by node earn."""
        cells = supply.tocoo()
        return self._matrix(cells.data, cells.row, price[cells.col], supply.shape[0])
