"""From the relaxation to a whole choice, by rounding."""

import math

import numpy as np

from clearrun.clearing.arrays import Floats
from clearrun.clearing.search.problem.welfare import Point, WelfareProblem
from clearrun.clearing.search.welfare.milp import WHOLE, Trials
from clearrun.clearing.search.problem.direction import (
    direction_columns,
    forbid_burning,
    forward_share,
)


def dive(trials: Trials, relaxed: Point, largest_first: bool, share: float) -> None:
    """Round a share of the fractional binaries, let the others make up for it, and repeat.

    It takes the largest orders first, or else those nearest to a whole number.
    """
    problem, point = trials.problem, relaxed
    trials.latest = None
    trials.release()
    while True:
        forbid_burning(problem, point.values, free=True)
        binaries, values = trials.binaries(), leaning(trials, point)
        doubt = np.abs(values - values.round())
        fractional = np.flatnonzero(doubt > WHOLE)
        rank = -sizes(problem)[binaries] if largest_first else doubt
        chosen = fractional[np.argsort(rank[fractional], kind="stable")[: math.ceil(share * len(fractional))]]
        if not len(chosen) or trials.clock.left <= 0:
            break
        nearest = values[chosen].round()
        for fixed in (nearest, nearest[:1], 1 - nearest[:1]):
            problem.bound_columns(binaries[chosen], 0.0, 1.0)
            problem.bound_columns(binaries[chosen[: len(fixed)]], fixed, fixed)
            if (following := problem.solve(np.inf)) is not None:
                break
        else:
            return
        point = following
    rounded = problem.padded(point.values)
    rounded[binaries] = np.floor(values + WHOLE)
    trials.evaluate(rounded)


def sizes(problem: WelfareProblem) -> Floats:
    """By column: the MW that a block's or unit's binary decides."""
    size = np.ones(len(problem.program.cost))
    size[problem.switches] = np.r_[
        problem.book.blocks.quantity, problem.book.units.total(problem.book.units.step_quantity)
    ]
    return size


def leaning(trials: Trials, point: Point) -> Floats:
    """Each binary's value, made whole where the relaxation leaves it fractional for no gain."""
    problem, blocks, units = trials.problem, trials.problem.book.blocks, trials.problem.book.units
    values, free = problem.padded(point.values), problem.program.lower < problem.program.upper
    if "cut" not in problem.rows:
        curtailable = problem.columns["block_on"].keys
        ratio, least = values[problem.at("block_ratio")[curtailable]], blocks.min_ratio[curtailable]
        reached = np.divide(ratio, least, out=np.ones_like(ratio), where=least > 0)
        values[problem.at("block_on")] = np.minimum(reached, 1)
        costless = units.free_to_run(problem.rules) if problem.rules.incomes == "costs" else ~units.scalable
        values[problem.at("unit_on")[costless[problem.columns["unit_on"].keys]]] = 1
    values[direction_columns(problem)] = forward_share(problem, values)
    return np.where(free, values, problem.program.lower)[trials.binaries()]
