"""The optima of a warm model as a `Face`, with the rows that still wait in its pools."""

import pickle
from collections.abc import Callable
from copy import copy
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np

from ..arrays import MW_TOLERANCE, Floats, Ints
from ..formulation.program import Program
from ..tuning import TUNING
from .face import Face
from .solver import Solution, SolverError
from .warm import WarmModel

_Found = TypeVar("_Found")


class PooledFace(Face):
    """A move that breaks a waiting row is undone, and made again with that row.

    Most groups of variables then pose the same program as before, and are not solved again. A group on
    which the solver fails stays where it is, at an optimum like any other, and `warn` is told.
    """

    def __init__(self, problem: WarmModel, values: Floats, warn: Callable[[str], None]) -> None:
        super().__init__(values, problem.program.lower, problem.program.upper)
        self._pools, self._warn = problem.pools, warn
        self._solved: dict[bytes, Any] = {}
        self._waiting = {name: problem.waiting(name) for name in problem.pools}
        for name, pool in self._pools.items():
            if pool.group is not None:
                self._admit(
                    name, np.flatnonzero(self._waiting[name] & (pool.excess(values) >= -MW_TOLERANCE))
                )

    def jump(self, point: Floats, pool: str) -> None:
        """Move to a point that meets a pool's rows, and hold it to them all from now on."""
        self._move(np.arange(len(point)), point - self.point)
        self._admit(pool, np.flatnonzero(self._waiting[pool]))

    def minimise(self, variables: Ints, cost: Floats | float) -> None:
        self._guarded(partial(super().minimise, variables, cost))

    def approach(self, variables: Ints, target: Floats | float, weight: Floats | float = 1.0) -> None:
        self._guarded(partial(super().approach, variables, target, weight))

    def _lowest(self, program: Program) -> Solution | None:
        return self._once(super()._lowest, program)

    def _nearest(self, program: Program, target: Floats, weight: Floats) -> Floats:
        step = self._once(super()._nearest, program, target, weight)
        return np.zeros(len(target)) if step is None else step

    def _once(self, solve: Callable[..., _Found], program: Program, *more: Floats) -> _Found | None:
        if (key := pickle.dumps((program, more))) not in self._solved:
            try:
                self._solved[key] = solve(program, *more)
            except SolverError:
                self._solved[key] = None
                self._warn("The solver failed on a tie-break: the rules may prefer another equal dispatch.")
        return cast(_Found | None, self._solved[key])

    def _admit(self, name: str, numbers: Ints) -> None:
        if len(numbers):
            self._waiting[name][numbers] = False
            self.add_rows(*self._pools[name].rows(numbers, len(self.point)))

    def _guarded(self, move: Callable[[], None]) -> None:
        watched = {
            name: pool
            for name, pool in self._pools.items()
            if pool.group is not None and self._waiting[name].any()
        }
        while True:
            before = (
                {name: copy(part) for name, part in vars(self).items() if name != "_solved"}
                if watched
                else {}
            )
            move()
            broken = {
                n: pool.most_broken(self.point, self._waiting[n], TUNING.lazy_tie_rows)
                for n, pool in watched.items()
            }
            if not any(len(numbers) for numbers in broken.values()):
                self._solved.clear()
                return
            vars(self).update(before)
            for name, numbers in broken.items():
                self._admit(name, numbers)
