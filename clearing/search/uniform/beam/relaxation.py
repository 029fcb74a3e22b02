"""A surrogate with divisible blocks. Its duals split what any selection falls short by into regrets."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ....arrays import Floats
from ....formulation.program import Program
from ....lp.solver import WarmLp
from .surrogate import Surrogate


@dataclass(frozen=True)
class Duals:
    """A selection's regret is that of its curves, its rules' slack, and its blocks against `reduced`."""

    prices: Floats  # by area
    rules: Floats  # EUR/h for each unit of slack
    reduced: Floats  # by block: the EUR/h that running it gains at these duals


class Relaxation:
    """`rules @ on <= limits` holds each child to its parent, and each group to one member."""

    def __init__(self, surrogate: Surrogate) -> None:
        self.surrogate = surrogate
        each, children = np.eye(len(surrogate.on)), np.flatnonzero(surrogate.parent >= 0)
        groups = np.unique(surrogate.group[surrogate.group >= 0])
        self.rules = np.r_[
            each[children] - each[surrogate.parent[children]], groups[:, None] == surrogate.group
        ]
        self.limits = np.r_[np.zeros(len(children)), np.ones(len(groups))]
        self.family = each  # by block: itself and its descendants
        for child in children[::-1]:
            self.family[surrogate.parent[child]] += self.family[child]

        width = [np.diff(curve.corners) for curve in surrogate.curves]
        area = np.repeat(np.arange(len(width)), [len(part) for part in width])
        ends = [np.repeat(curve.price, 2) for curve in surrogate.curves]
        price, mw = np.concatenate([(end[1:] + end[:-1]) / 2 for end in ends]), np.concatenate(width)
        wide = np.flatnonzero(mw > 1e-9)
        pieces = sp.csc_array((np.ones(len(wide)), (area[wide], np.arange(len(wide)))))
        balance = surrogate.on @ surrogate.supply - [curve.left[0] for curve in surrogate.curves]
        blocks = [[sp.csc_array(surrogate.supply.T), pieces], [sp.csc_array(self.rules), None]]
        self._lp = WarmLp(
            Program(
                matrix=sp.block_array(blocks, format="csc"),
                cost=np.r_[-surrogate.margin, price[wide]],
                lower=np.r_[surrogate.fixed, np.zeros(len(wide))],
                upper=np.r_[np.ones(len(each)), mw[wide]],
                row_lower=np.r_[balance, np.full(len(self.limits), -np.inf)],
                row_upper=np.r_[balance, self.limits],
            )
        )

    @cached_property
    def duals(self) -> Duals | None:
        if (solution := self._lp.solve()) is None:
            return None
        prices, rules = np.split(solution.duals, [len(self.surrogate.curves)])
        rules = np.maximum(-rules, 0)
        return Duals(
            prices, rules, self.surrogate.margin + self.surrogate.supply @ prices - rules @ self.rules
        )
