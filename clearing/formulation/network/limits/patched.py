"""A branch under the intuitive patch (27) counts every flow that loads it, and none that relieves it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp

from ....arrays import Floats, Ints, Sparse
from ..limit import (
    REACHED_MW,
    Binding,
    Limit,
    Published,
    Reached,
    Solved,
    cells_of,
)

if TYPE_CHECKING:
    from ...draft import Draft


class PatchedBranches(Limit):
    kind, cause = "patched_branch", "branch"
    name, at_bound = "branch {} (patched to keep flows intuitive)", "full in"

    def add(self, draft: "Draft") -> None:
        """The patch adds these rows as it needs them."""

    def rows(self, numbers: Ints, ways: tuple[Ints, Ints], columns: int) -> Sparse:
        """The rows of these branches, on the forward and backward columns."""
        shift = self.topology.shifts(numbers).tocoo()
        column = np.where(shift.data > 0, ways[0].ravel()[shift.col], ways[1].ravel()[shift.col])
        return sp.csr_array((np.abs(shift.data), (shift.row, column)), shape=(len(numbers), columns))

    def binding(self, solved: Solved) -> Iterator[Binding]:
        """Every patch in force, binding or not."""
        domain, (numbers, at) = self.topology.domain, solved.named(self.kind)
        kept = numbers[in_force := np.isfinite(solved.program.row_upper[at])]
        ids = [domain.ids[number] for number in kept]
        yield Binding(ids, domain.period[kept], None, domain.ram[kept], -solved.duals[at[in_force]])

    def rent(self, solved: Solved) -> Floats:
        _, at = solved.named(self.kind)
        return solved.on_flows(solved.program.matrix[at].T @ -solved.duals[at])

    def in_conflict(self, number: int) -> tuple[str, int]:
        domain = self.topology.domain
        return f"branch {domain.ids[number]}'s margin under the intuitive patch", int(domain.period[number])

    def reached(self, result: Published) -> Iterator[Reached]:
        domain, shifts = self.topology.domain, self.topology.shifts(result.patched)
        for row, number in enumerate(result.patched):
            places, shift = cells_of(shifts, row)
            flow = result.flow.ravel()[places]
            loads = (np.abs(flow) <= REACHED_MW) | (shift * flow > 0)
            if shift[loads] @ flow[loads] >= domain.ram[number] - REACHED_MW:
                yield Reached(domain.ids[number], int(domain.period[number]), places[loads], shift[loads])
