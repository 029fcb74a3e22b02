"""Market clearing prices: of all the duals that support a dispatch, the one that the rules choose."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from ...arrays import MW_TOLERANCE, Flags, Floats, Ints, Sparse
from ...formulation.book import Book
from ...formulation.orders.kind import ACCEPTED_RATIO, Acceptance
from ...formulation.program import Named, Program
from ...lp.face import Face
from ...options import PUN_IMBALANCE_EUROS, PriceChoice
from ..coupling.intuitive import downhill, meshed_ways
from ..problem.welfare import Point, WelfareProblem


@dataclass(frozen=True, kw_only=True)
class PunBalance:
    """A row for each period whose PUN must balance: its mean price by `energy` is in [low, high]."""

    energy: Sparse  # MWh by node
    low: Floats
    high: Floats


@dataclass(frozen=True, kw_only=True)
class Prices:
    mcp: Floats  # by node
    duals: Floats  # by row of `program`
    program: Program  # the model as it stood, with the rows of its pools that bind
    rows: dict[str, Named]
    ranges: Callable[[], tuple[Floats, Floats]]  # the least and the greatest mcp; slow, so found on request
    by_limits: Callable[[], Ints]  # the nodes whose mcp would follow a price limit, through their middle


def find_prices(
    problem: WelfareProblem,
    point: Point,
    values: Floats,
    state: Acceptance | None = None,
    pun: PunBalance | None = None,
    *,
    intuitive: bool,
    choice: PriceChoice = "middle",
) -> Prices:
    """`values` is the dispatch after ties, and `point` the optimum that they started from.

    Without `state` no loss counts, and without `pun` no imbalance.
    """
    book, nodes = problem.book, np.arange(problem.book.nodes)
    low, high = problem.price_range(nodes, values[problem.at("curve")[nodes]], MW_TOLERANCE)
    whole, rows = problem.with_binding(values)
    point = replace(point, duals=np.pad(point.duals, (0, len(whole.row_lower) - len(point.duals))))
    program, folded = _fold_rows(book, whole.copy(), rows)
    face, step_low, step_high = _supporting_duals(problem, program, folded, point, values, (low, high))
    _support_spans(face, problem, values)
    if intuitive:
        _keep_intuitive(face, problem, values, point.prices)
    clipped = _stay_within_limits(face, book)
    if pun is not None:
        _balance_pun(face, _InMcp(face, book, clipped), pun)
    room = copy.deepcopy(face)
    ends = np.clip([np.maximum(low, step_low), np.minimum(high, step_high)], book.floor, book.cap)

    def choose(face: Face, middle: Floats) -> Floats:
        if state is not None:
            _least_loss(face, _InMcp(face, book, clipped), book, state)
        if choice != "middle":
            face.minimise(nodes, 1.0 if choice == "lowest" else -1.0)
        face.approach(nodes, middle)
        return face.point[nodes]

    chosen = choose(face, ends.mean(axis=0))

    def by_limits() -> Ints:
        open_ended = (ends[0] < ends[1]) & ((ends[0] <= book.floor) | (ends[1] >= book.cap))
        moved = choose(copy.deepcopy(room), ends.mean(axis=0) + open_ended) if open_ended.any() else chosen
        return np.flatnonzero(open_ended & (np.abs(moved - chosen) > 1e-3))

    def published(duals: Floats) -> Floats:
        """On its true curve exactly, so that a marginal step pins its zone to just its price."""
        on_step = np.where(step_low == step_high, step_low, duals)
        on_step = np.where(np.abs(on_step - duals) <= 1e-7, on_step, duals)
        on_curve = np.clip(on_step, low, high)
        return np.asarray(
            np.clip(np.where(np.abs(on_curve - duals) <= 1e-7, on_curve, on_step), book.floor, book.cap) + 0.0
        )

    duals, mcp = face.point[: len(point.duals)], published(face.point[nodes])
    duals[nodes] = np.where(np.abs(mcp - duals[nodes]) <= 1e-7, mcp, duals[nodes])

    def ranges() -> tuple[Floats, Floats]:
        least, most = room.ranges(nodes)
        return np.minimum(published(least), mcp), np.maximum(published(most), mcp)

    return Prices(mcp=mcp, duals=duals, program=whole, rows=rows, ranges=ranges, by_limits=by_limits)


def _fold_rows(book: Book, program: Program, rows: dict[str, Named]) -> tuple[Program, Flags]:
    """Turn the orders' rows that hold one unfixed column into bounds, so that they need no dual."""
    cells = program.matrix.tocoo()
    foldable = np.arange(len(program.row_lower)) >= book.nodes
    for name in book.network.row_names:
        if name in rows:
            foldable[rows[name].at] = False
    keep = foldable[cells.row]
    row, column, value = cells.row[keep], cells.col[keep], cells.data[keep]
    folded = np.zeros(len(foldable), dtype=bool)
    while True:
        free = (program.upper > program.lower)[column]
        count = np.bincount(row[free], minlength=len(folded))
        single = free & (count[row] == 1) & ~folded[row]
        folded |= foldable & (count <= 1)
        if not single.any():
            return program, folded
        known = np.bincount(row[~free], (value * program.lower[column])[~free], len(folded))
        ends = (np.array([program.row_lower, program.row_upper]) - known)[:, row[single]] / value[single]
        np.maximum.at(program.lower, column[single], ends.min(axis=0))
        np.minimum.at(program.upper, column[single], ends.max(axis=0))


def _supporting_duals(
    problem: WelfareProblem,
    program: Program,
    folded: Flags,
    point: Point,
    values: Floats,
    allowed: tuple[Floats, Floats],
) -> tuple[Face, Floats, Floats]:
    """The duals in complementary slackness with `values`; and the prices that free sub-orders allow."""
    book, matrix = problem.book, program.matrix
    activity = matrix @ values
    lower = np.where(~folded & (activity >= program.row_upper - MW_TOLERANCE), -np.inf, 0)
    upper = np.where(~folded & (activity <= program.row_lower + MW_TOLERANCE), np.inf, 0)
    lower[: book.nodes], upper[: book.nodes] = allowed
    face = Face(np.where((lower == 0) & (upper == 0) & folded, 0, point.duals), lower, upper)

    size = np.maximum(abs(matrix[: book.nodes]).max(axis=0).toarray(), 1)
    least = np.where(values <= program.lower + MW_TOLERANCE / size, -np.inf, program.cost)
    most = np.where(values >= program.upper - MW_TOLERANCE / size, np.inf, program.cost)
    limiting = np.isfinite(least) | np.isfinite(most)
    limiting[problem.at("curve")] = False
    scale = 1 / size[limiting]
    face.add_rows(
        sp.diags_array(scale) @ matrix[:, limiting].T, least[limiting] * scale, most[limiting] * scale
    )

    steps, binding = problem.at("step"), (lower < upper) & (np.arange(len(lower)) >= book.nodes)
    unbound = (abs(matrix[:, steps]).T @ binding) == 0
    low, high = np.full(book.nodes, -np.inf), np.full(book.nodes, np.inf)
    np.maximum.at(low, book.units.step_node[unbound], least[steps[unbound]])
    np.minimum.at(high, book.units.step_node[unbound], most[steps[unbound]])
    return face, low, high


def _support_spans(face: Face, problem: WelfareProblem, values: Floats) -> None:
    """Orders over several periods bound the mean of their prices."""
    curves = problem.curves
    if len(long := curves.ordinary[problem.book.nodes :]):
        allowed = problem.price_range(long, values[problem.at("curve")[long]], MW_TOLERANCE)
        face.add_rows(curves.spread[long], *allowed)


def _keep_intuitive(face: Face, problem: WelfareProblem, values: Floats, prices: Floats) -> None:
    column, sender, receiver = meshed_ways(problem)
    kept = (values[column] > MW_TOLERANCE) & ~downhill(problem, prices)
    each = sp.eye_array(problem.book.nodes, format="csr")
    face.add_rows(each[receiver[kept]] - each[sender[kept]], 0.0, np.inf)


def _stay_within_limits(face: Face, book: Book) -> Ints:
    """Exceed the price limits least. Returns the nodes that still exceed them."""
    nodes = np.arange(book.nodes)

    def outside() -> Ints:
        return np.flatnonzero(
            np.abs(np.clip(face.point[nodes], book.floor, book.cap) - face.point[nodes]) > 1e-9
        )

    if len(outside()):
        each = sp.eye_array(book.nodes)
        limits = np.repeat([book.floor, -book.cap], book.nodes)
        face.minimise(face.add_shortfalls(sp.vstack([each, -each]), limits), 1.0)
        face.pin(outside())
    face.narrow(nodes, book.floor, book.cap)
    return outside()


class _InMcp:
    """Rows on `mcp`, which is the dual but for the clipped nodes, whose duals are pinned."""

    def __init__(self, face: Face, book: Book, clipped: Ints) -> None:
        self._face, self._excess = face, np.zeros(book.nodes)
        self._excess[clipped] = face.point[clipped] - np.clip(face.point[clipped], book.floor, book.cap)

    def shortfalls(self, rows: Sparse, least: Floats, most: Floats | float = np.inf) -> Ints:
        """Variables for how far `rows @ mcp` falls short of `least`. `rows` may go on to later variables."""
        return self._face.add_shortfalls(rows, least + rows[:, : len(self._excess)] @ self._excess, most)


def _balance_pun(face: Face, in_mcp: _InMcp, pun: PunBalance) -> None:
    """Take the least imbalance. That which is within tolerance stays so."""
    if total := pun.energy.sum(axis=1).tolist():
        energy = np.array(total)
        mean = sp.diags_array(1 / energy) @ pun.energy
        deficit, surplus = np.abs(PUN_IMBALANCE_EUROS)
        allowed = 0.99 * np.r_[surplus / energy, deficit / energy]
        missed = in_mcp.shortfalls(sp.vstack([mean, -mean], format="csr"), np.r_[pun.low, -pun.high], allowed)
        face.minimise(missed, 1.0)


def _least_loss(face: Face, in_mcp: _InMcp, book: Book, state: Acceptance) -> None:
    """The least total loss of accepted blocks, each with its descendants, and of units."""
    blocks, units = book.blocks, book.units
    accepted = np.flatnonzero(
        (state.ratio > ACCEPTED_RATIO) & (blocks.family_sum(state.ratio * blocks.quantity) > 0)
    )
    signed = sp.diags_array(blocks.sign * state.ratio) @ blocks.profile
    earned = _family_rows(book, signed, accepted)
    asked = blocks.family_sum(blocks.sign * state.ratio * blocks.price * blocks.quantity)[accepted]
    bound = np.flatnonzero(book.units.bound_to_income(state.output, state.on))
    output = sp.csr_array(
        (state.output, (units.step_unit, units.step_node)), shape=(len(units.ids), book.nodes)
    )
    rows = sp.vstack([earned, output[bound]], format="csr")
    least = np.r_[asked, book.units.required_income(state.output, state.on)[bound] / book.hours]
    if len(least):
        size = np.maximum(abs(rows).sum(axis=1), 1e-3)
        # Weights within a few orders of magnitude keep the smallest block visible to the solver.
        losses = in_mcp.shortfalls(sp.diags_array(1 / size) @ rows, least / size)
        face.minimise(losses, np.maximum(size, 1e-5 * size.max()))


def _family_rows(book: Book, rows: Sparse, wanted: Ints) -> Sparse:
    """For the wanted blocks, the sum of their own and all their descendants' rows."""
    parent = book.blocks.parent
    children = np.flatnonzero(parent >= 0)
    generation = sp.csr_array(
        (np.ones(len(children)), (parent[children], children)), shape=(len(parent),) * 2
    )
    while generation.nnz:  # (1 + G)(1 + G^2)(1 + G^4)... is the sum of all powers of G
        rows, generation = rows + generation @ rows, generation @ generation
    return rows[wanted]
