"""The flow-based domain (25, 26). Its rows wait in a pool."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp

from ....arrays import MW_TOLERANCE, Floats, Ints
from ...index import Index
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

UNPATCHED = "unpatched"  # the `direction` of a branch whose patch would have left no feasible dispatch


class Branches(Limit):
    """PTDFs times positions stay within the margin, MW, less the share that goes to long-term allocations."""

    kind = cause = "branch"
    name, at_bound = "branch {}", "full in"

    def add(self, draft: "Draft") -> None:
        domain = self.topology.domain
        loaded = np.flatnonzero(domain.area_node >= 0)
        share = sp.csr_array(
            (domain.ram[loaded], (loaded, domain.area_node[loaded])), shape=domain.ptdf.shape
        )
        index = Index("branches", lambda number: (domain.ids[number], int(domain.period[number]) + 1))
        terms = {"position": domain.ptdf, "lta_share": share}
        lower = np.full(len(domain.ids), -np.inf)
        draft.pool(self.kind, terms, lower, domain.ram, over=index, group=domain.area_node)

    def margins(self, lta_share: Floats) -> Floats:
        """MW by branch, given the allocations' share by area and period."""
        domain = self.topology.domain
        return np.asarray(domain.ram * (1 - np.r_[lta_share, 0][domain.area_node]))

    def charge(self, solved: Solved) -> Floats:
        """By line and period: the shadow cost of a MW more from its source's position to its target's."""
        numbers, at = solved.named(self.kind)
        by_node = self.topology.domain.ptdf[numbers].T @ -solved.duals[at]
        return np.asarray(self.topology.meshed_outflow.T @ by_node).reshape(solved.flow.shape)

    def binding(self, solved: Solved) -> Iterator[Binding]:
        domain, (numbers, at) = self.topology.domain, solved.named(self.kind)
        share, shadow = solved.of("lta_share", len(self.topology.export)), -solved.duals[at]
        # Where allocations take the whole share, every branch stands at a margin of zero.
        idle = (np.r_[share, 0][domain.area_node[numbers]] > 1 - 1e-9) & (shadow <= 1e-9)
        full = solved.activity[at] >= solved.program.row_upper[at] - MW_TOLERANCE
        # Over hundreds of zones, rounding can leave a branch that has a price a hair short of its margin.
        binds = (full | (shadow > 1e-6)) & ~idle
        unpatched = np.isin(numbers, solved.unpatched)
        for direction, listed in ((None, binds & ~unpatched), (UNPATCHED, binds & unpatched)):
            kept = numbers[listed]
            ids = [domain.ids[number] for number in kept]
            yield Binding(ids, domain.period[kept], direction, self.margins(share)[kept], shadow[listed])

    def rent(self, solved: Solved) -> Floats:
        return self.charge(solved) * (solved.flow - solved.lta_flow)

    def in_conflict(self, number: int) -> tuple[str, int]:
        domain = self.topology.domain
        return f"branch {domain.ids[number]}'s margin", int(domain.period[number])

    def full(self, result: Published) -> Ints:
        """The unpatched branches that a published result fills."""
        domain, positions = self.topology.domain, self.topology.meshed_outflow @ result.in_domain.ravel()
        full = domain.ptdf @ positions >= self.margins(result.lta_share) - REACHED_MW
        return np.setdiff1d(np.flatnonzero(full), result.patched)

    def reached(self, result: Published) -> Iterator[Reached]:
        domain, numbers = self.topology.domain, self.full(result)
        shifts = self.topology.shifts(numbers)
        for row, number in enumerate(numbers):
            yield Reached(domain.ids[number], int(domain.period[number]), *cells_of(shifts, row))
