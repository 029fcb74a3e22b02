"""Improve the best choice, one neighbourhood at a time.

A small MILP chooses the blocks of a zone again. The zones around it make up for the change, and all the
others stay as they are, so that whatever it gains, the whole market gains too.
"""

import numpy as np

from clearrun.clearing.arrays import Flags, Ints
from clearrun.clearing.lp.deadline import seconds_left
from clearrun.clearing.search.problem.welfare import Point, WelfareProblem
from clearrun.clearing.lp.solver import solve_mip, stall_seconds
from clearrun.clearing.formulation.orders.blocks import Blocks
from clearrun.clearing.search.welfare.parts import blame, is_small, neighbours, part_of
from clearrun.clearing.search.welfare.milp import Trials
from clearrun.clearing.search.problem.direction import fix_choice

_NODES = 100
_MOST_BLOCKS = 100


def zone_search(trials: Trials, relaxed: Point, bound: float, gap: float) -> None:
    """Try each zone once, most to blame first, until the best is within `gap` of `bound`."""
    problem = trials.problem
    zones = np.arange(len(problem.book.zones))
    untried = np.isin(zones, problem.book.blocks.zone)
    while (best := trials.best) and bound - best.objective > gap and not trials.clock.out_of_time():
        blamed = blame(problem, relaxed, best) * untried
        if blamed.max() <= (bound - best.objective) / 50:
            break
        untried[zone := blamed.argmax()] = False
        around = _widened(problem, zones == zone)
        _choose_again(trials, relaxed, zones == zone, _widened(problem, around), gap / 50)


def _widened(problem: WelfareProblem, zones: Flags) -> Flags:
    near = neighbours(problem, zones)
    return near if zones.sum() == 1 or is_small(problem, near) else zones


def _choose_again(trials: Trials, relaxed: Point, chosen: Flags, moving: Flags, worth: float) -> None:
    """Free the blocks of the `chosen` zones, and what trades only within the `moving` ones."""
    assert trials.best is not None
    problem, best, blocks = trials.problem, trials.best, trials.problem.book.blocks
    trials.latest = None
    fix_choice(problem, best.values)
    whole, values, count = problem.program.copy(), problem.padded(best.values), len(blocks.ids)
    binary = np.zeros(len(values), dtype=bool)
    binary[problem.switches[_in_doubt(blocks, best, chosen[blocks.zone] & trials.allowed[:count])]] = True
    whole.lower[binary], whole.upper[binary] = 0, 1
    outside = whole.matrix[np.flatnonzero(~np.repeat(moving, problem.book.periods))].tocoo().col
    whole.lower[outside] = whole.upper[outside] = values[outside]
    part = part_of(problem, whole, moving, [best.prices, relaxed.prices])
    start, filled = (
        part.padded(values),
        part.segments.filled(values[problem.at("curve")] - problem.curves.base),
    )
    start[: len(filled)] = filled
    outcome = solve_mip(
        part.program,
        part.padded(binary) > 0,
        gap=worth / problem.book.hours,
        seconds=seconds_left(),
        start=start,
        strict=False,
        thorough=False,
        nodes=_NODES,
        stall=stall_seconds(blocks.depth[chosen[blocks.zone]]),
    )
    if (
        outcome.values is not None
        and part.program.cost @ (start - outcome.values) > worth / problem.book.hours
    ):
        trials.evaluate(part.merged(values, outcome.values))


def _in_doubt(blocks: Blocks, best: Point, among: Flags) -> Ints:
    """The blocks nearest to the money, and all in families, whose own margins say little."""
    linked = blocks.by_owner(blocks.parent >= 0)[blocks.owner] > 0
    single = np.flatnonzero(among & ~linked)
    nearest = np.argsort(np.abs(blocks.margin(best.prices))[single], kind="stable")[:_MOST_BLOCKS]
    return np.concatenate([single[nearest], np.flatnonzero(among & linked)])
