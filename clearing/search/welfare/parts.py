"""The piece of the welfare problem that lies in a few zones, as a small MILP."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ...arrays import Flags, Floats, Ints, sum_by
from ...formulation.program import Program
from ...lp.outer_approximation import Segments, segments_at, tangents_around
from ...tuning import TUNING
from ..problem.welfare import Point, WelfareProblem


@dataclass(frozen=True, kw_only=True)
class Part:
    """Its first columns are the `segments` of its zones' curves."""

    program: Program
    segments: Segments
    columns: Ints  # the others, by their number in the whole
    rows: Ints

    def padded(self, by_column: Floats | Flags) -> Floats:
        """Values for the whole's columns as this part's, with zeros for its segments."""
        return np.concatenate([np.zeros(len(self.segments.curve)), by_column[self.columns]])

    def merged(self, whole: Floats, found: Floats) -> Floats:
        """`whole`, with this part's solution in its place."""
        values = whole.copy()
        values[self.columns] = found[len(self.segments.curve) :]
        return values


def part_of(problem: WelfareProblem, whole: Program, zones: Flags, seen: list[Floats]) -> Part:
    """The zones' balances, and all that free columns tie to them short of another zone's balance.

    The tangents lie around the prices `seen`. The part's costs leave out those of fixed columns.
    """
    curves, inside = problem.curves, np.repeat(zones, problem.book.periods)
    free = whole.lower < whole.upper
    free[problem.at("curve")] = False
    kept = np.isfinite(whole.row_lower) | np.isfinite(whole.row_upper)
    kept[: len(inside)] = inside
    cells, height = whole.matrix.tocoo(), len(kept)
    ties = kept[cells.row] & free[cells.col]
    edges = (np.ones(ties.sum()), (cells.row[ties], height + cells.col[ties]))
    label = connected_components(sp.csr_array(edges, shape=(height + len(free),) * 2), directed=False)[1]
    reached = np.isin(label, label[np.flatnonzero(inside)])
    rows, columns = np.flatnonzero(reached[:height]), np.flatnonzero(reached[height:])
    held = whole.matrix @ np.where(free, 0, whole.lower)
    own = problem.open[inside[curves.node[problem.open]]]
    segments = segments_at(curves, *tangents_around(curves, own, seen))
    entries = curves.spread[segments.curve].T
    entries.resize((height, len(segments.curve)))
    program = Program(
        matrix=sp.hstack([entries, whole.matrix[:, columns]], format="csr")[rows],
        cost=np.r_[segments.price, whole.cost[columns]],
        lower=np.r_[np.zeros(len(segments.curve)), whole.lower[columns]],
        upper=np.r_[segments.width, whole.upper[columns]],
        row_lower=(whole.row_lower - held)[rows],
        row_upper=(whole.row_upper - held)[rows],
    )
    return Part(program=program, segments=segments, columns=columns, rows=rows)


def neighbours(problem: WelfareProblem, zones: Flags) -> Flags:
    """These zones, and those one line away."""
    start, end = (side[:, 0] // problem.book.periods for side in problem.book.network.lines.ends)
    near = zones.copy()
    near[np.r_[start[zones[end]], end[zones[start]]]] = True
    return near


def is_small(problem: WelfareProblem, zones: Flags) -> bool:
    """Whether a part of these zones is much quicker to solve than the whole."""
    return bool(zones.sum() * problem.book.periods <= TUNING.part_balances)


def loss_by_zone(problem: WelfareProblem, relaxed: Point, choice: Point) -> Floats:
    """By zone: about the euros that a choice loses against the relaxation. It only sets an order."""
    book, curves, blocks = problem.book, problem.curves, problem.book.blocks
    moved = problem.padded(choice.values) - problem.padded(relaxed.values)
    rise = choice.prices - relaxed.prices
    on_curves = np.abs(moved[problem.at("curve")] * (curves.spread @ rise)) / 2
    on_blocks = -moved[problem.at("block_ratio")] * blocks.margin(relaxed.prices)
    zone = np.r_[curves.node // book.periods, blocks.zone]
    return sum_by(zone, np.r_[on_curves, on_blocks], len(book.zones)) * book.hours
