"""Large neighbourhood search: improve the best choice, one zone at a time.

A small MILP chooses the blocks of a zone again. The zones around it make up for the change, and all the
others stay as they are, so that whatever it gains, the whole market gains too.
"""

from collections.abc import Iterator

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...formulation.orders.blocks import Blocks
from ...lp.solver import stall_seconds
from ...tuning import TUNING
from ..problem.direction import fix_choice
from ..problem.welfare import Point, WelfareProblem
from .milp import Milp
from .parts import is_small, loss_by_zone, neighbours, part_of


def neighbourhood_search(milp: Milp, relaxed: Point, bound: float, gap: float) -> Iterator[Floats | None]:
    """Try each zone once, by what it loses, until the best is within `gap` of `bound`."""
    problem = milp.lp
    zones = np.arange(len(problem.book.zones))
    untried = np.isin(zones, problem.book.blocks.zone)
    while (best := milp.best) and bound - best.objective > gap and not milp.state.out_of_time():
        losses = loss_by_zone(problem, relaxed, best) * untried
        if losses.max() <= (bound - best.objective) * TUNING.least_share:
            break
        untried[zone := losses.argmax()] = False
        moving = _widened(problem, _widened(problem, zones == zone))
        on = problem.selection(best.values)[: len(problem.book.blocks.ids)][moving[problem.book.blocks.zone]]
        if (key := (zone, gap, milp.state.terms, on.tobytes())) not in milp.state.tried_in_vain:
            found = _choose_again(milp, relaxed, zones == zone, moving, gap * TUNING.least_share)
            if found is None and not milp.state.out_of_time():
                milp.state.tried_in_vain.add(key)
            yield found


def _widened(problem: WelfareProblem, zones: Flags) -> Flags:
    near = neighbours(problem, zones)
    return near if zones.sum() == 1 or is_small(problem, near) else zones


def _choose_again(milp: Milp, relaxed: Point, chosen: Flags, moving: Flags, worth: float) -> Floats | None:
    """Free the blocks of the `chosen` zones, and what trades only within the `moving` ones."""
    assert milp.best is not None
    problem, best, blocks = milp.lp, milp.best, milp.lp.book.blocks
    with milp.trial() as lp:
        fix_choice(lp, best.values)
        whole, values, count = lp.program.copy(), lp.padded(best.values), len(blocks.ids)
    binary = np.zeros(len(values), dtype=bool)
    binary[problem.switches[_contested(blocks, best, chosen[blocks.zone] & milp.allowed[:count])]] = True
    whole.lower[binary], whole.upper[binary] = 0, 1
    outside = whole.matrix[np.flatnonzero(~np.repeat(moving, problem.book.periods))].tocoo().col
    whole.lower[outside] = whole.upper[outside] = values[outside]
    part = part_of(problem, whole, moving, [best.prices, relaxed.prices])
    start, filled = (
        part.padded(values),
        part.segments.filled(values[problem.at("curve")] - problem.curves.base),
    )
    start[: len(filled)] = filled
    outcome = milp.state.solve_mip(
        part.program,
        part.padded(binary) > 0,
        gap=worth / problem.book.hours,
        start=start,
        nodes=TUNING.neighbourhood_nodes,
        stall=stall_seconds(blocks.depth[chosen[blocks.zone]]),
    )
    if outcome.values is None or part.program.cost @ (start - outcome.values) <= worth / problem.book.hours:
        return None
    return part.merged(values, outcome.values)


def _contested(blocks: Blocks, best: Point, among: Flags) -> Ints:
    """The blocks nearest to the money, and all in families, whose own margins say little."""
    linked = blocks.by_owner(blocks.parent >= 0)[blocks.owner] > 0
    single = np.flatnonzero(among & ~linked)
    nearest = np.argsort(np.abs(blocks.margin(best.prices))[single], kind="stable")[
        : TUNING.neighbourhood_blocks
    ]
    return np.concatenate([single[nearest], np.flatnonzero(among & linked)])
