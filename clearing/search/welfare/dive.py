"""From the relaxation to a whole choice, by rounding."""

import math

import numpy as np

from ...arrays import Floats
from ..problem.direction import (
    binaries,
    direction_columns,
    forbid_burning,
    forward_share,
)
from ..problem.welfare import Point, WelfareProblem
from .milp import WHOLE, Milp

Fixed = tuple[tuple[int, float], ...]  # columns and their values


def dive(milp: Milp, point: Point, largest_first: bool, share: float, given: Fixed = ()) -> Floats | None:
    """From the relaxation: round a share of the fractional binaries, let the others make up, and repeat.

    It takes the largest orders first, or else those nearest to a whole number.
    """
    with milp.trial() as lp:
        lp.go_on_from(point)
        for column, value in given:
            lp.bound_columns(np.array([column]), value, value)
        while True:
            forbid_burning(lp, point.values, free=True)
            columns, values = binaries(lp), binary_values(lp, point)
            fraction = np.abs(values - values.round())
            split, rank = np.flatnonzero(fraction > WHOLE), -sizes(lp)[columns] if largest_first else fraction
            chosen = split[np.argsort(rank[split], kind="stable")[: math.ceil(share * len(split))]]
            if not len(chosen) or milp.state.left <= 0:
                break
            nearest = values[chosen].round()
            for fixed in (nearest, nearest[:1], 1 - nearest[:1]):
                lp.bound_columns(columns[chosen], 0.0, 1.0)
                lp.bound_columns(columns[chosen[: len(fixed)]], fixed, fixed)
                if (following := lp.solve(np.inf)) is not None:
                    break
            else:
                return None
            point = following
    rounded = lp.padded(point.values)
    rounded[columns] = np.floor(values + WHOLE)
    return rounded


def sizes(problem: WelfareProblem) -> Floats:
    """By column: the MW that a block's or unit's binary decides."""
    size = np.ones(len(problem.program.cost))
    size[problem.switches] = np.r_[
        problem.book.blocks.quantity, problem.book.units.total(problem.book.units.step_quantity)
    ]
    return size


def binary_values(problem: WelfareProblem, point: Point) -> Floats:
    """Each binary's value, made whole where the relaxation leaves it fractional for no gain."""
    blocks, units = problem.book.blocks, problem.book.units
    values, free = problem.padded(point.values), problem.program.lower < problem.program.upper
    if not problem.has_cuts:
        curtailable = problem.columns["block_on"].keys
        ratio, least = values[problem.at("block_ratio")[curtailable]], blocks.min_ratio[curtailable]
        reached = np.divide(ratio, least, out=np.ones_like(ratio), where=least > 0)
        values[problem.at("block_on")] = np.minimum(reached, 1)
        costless = units.free_to_run(problem.rules) if problem.rules.incomes == "costs" else ~units.scalable
        values[problem.at("unit_on")[costless[problem.columns["unit_on"].keys]]] = 1
    values[direction_columns(problem)] = forward_share(problem, values)
    return np.where(free, values, problem.program.lower)[binaries(problem)]
