"""The optima of the welfare problem as a `Face`, with the rows that still wait in its pools."""

from collections.abc import Callable
from copy import copy
from functools import partial

import numpy as np

from clearrun.clearing.arrays import MW_TOLERANCE, Floats, Ints
from clearrun.clearing.dispatch.face import Face
from clearrun.clearing.dispatch.problem import WelfareProblem

_AT_A_TIME = 12


class PooledFace(Face):
    """A move that breaks a waiting row is undone, and made again with that row."""

    def __init__(self, problem: WelfareProblem, values: Floats) -> None:
        super().__init__(values, problem.program.lower, problem.program.upper)
        self._pools = problem.pools
        self._waiting = {name: problem.waiting(name) for name in problem.pools}
        for name, pool in self._pools.items():
            wanted = (pool.group is None) | (pool.excess(values) >= -MW_TOLERANCE)
            self._admit(name, np.flatnonzero(self._waiting[name] & wanted))

    def minimise(self, variables: Ints, cost: Floats | float) -> None:
        self._guarded(partial(super().minimise, variables, cost))

    def approach(self, variables: Ints, target: Floats | float, weight: Floats | float = 1.0) -> None:
        self._guarded(partial(super().approach, variables, target, weight))

    def _admit(self, name: str, numbers: Ints) -> None:
        if len(numbers):
            self._waiting[name][numbers] = False
            self.add_rows(*self._pools[name].rows(numbers, len(self.point)))

    def _guarded(self, move: Callable[[], None]) -> None:
        watched = {name: pool for name, pool in self._pools.items() if self._waiting[name].any()}
        while True:
            before = {name: copy(part) for name, part in vars(self).items()} if watched else {}
            move()
            broken = {
                n: pool.most_broken(self.point, self._waiting[n], _AT_A_TIME) for n, pool in watched.items()
            }
            if not any(len(numbers) for numbers in broken.values()):
                return
            vars(self).update(before)
            for name, numbers in broken.items():
                self._admit(name, numbers)
