"""Long-term allocations: exchanges may lie anywhere between the flow-based domain and their box.

That is the convex hull of the two. In each area and period the allocations take a share of their
capacities, and the branches keep the rest of their margins.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ....arrays import MW_TOLERANCE, Floats
from ....market.session import Session
from ...index import by_period
from ..limit import (
    REACHED_MW,
    Binding,
    Limit,
    Link,
    Published,
    Reached,
    Solved,
)
from ..topology import Topology
from .branches import Branches

if TYPE_CHECKING:
    from ...draft import Draft, Limited

_SOME = 1e-9  # a share above this is in use


class Allocations(Limit):
    kind = cause = "lta"
    name, at_bound = "the long-term allocation of line {}", "full in"
    directions = ("forward", "backward")

    def __init__(self, session: Session, topology: Topology) -> None:
        super().__init__(session, topology)
        self.branches = Branches(session, topology)
        self.sides = ((1, topology.lines.lta_forward), (-1, topology.lines.lta_backward))

    def add(self, draft: "Draft") -> None:
        """One row serves both directions of a line, which never needs the two at once."""
        topology, lines = self.topology, self.topology.lines
        index = by_period("line_periods", lines.ids, topology.periods)
        larger, area = np.maximum(lines.lta_forward, lines.lta_backward).ravel(), topology.line_area.ravel()
        allocated = np.isin(np.arange(len(topology.export)), area[larger > 0])
        nodes = by_period("nodes", topology.zones, topology.periods)
        share = draft.variables("lta_share", np.zeros(len(allocated)), 1.0, over=nodes, where=allocated)
        rows: dict[int, Limited] = {
            place: (-np.inf, [(-float(larger[place]), share[area[place]])], 0.0)
            for place in np.flatnonzero(larger).tolist()
        }
        for direction, (sign, lta) in zip(self.directions, self.sides, strict=True):
            sent = draft.variables(f"lta_{direction}", np.zeros(lta.shape), np.inf, over=index, where=lta > 0)
            sender, receiver = (end.ravel().tolist() for end in lines.ends[::sign])
            for place, variable in sent.items():
                draft.outflow[sender[place]].append((1.0, variable))
                draft.outflow[receiver[place]].append((-1.0, variable))
                rows[place][1].append((float(larger[place] / lta.flat[place]), variable))
        draft.constrain(self.kind, rows, over=index)

    def shares(self, solved: Solved) -> Floats:
        """By line and period."""
        return np.asarray(
            np.r_[solved.of("lta_share", len(self.topology.export)), 0][self.topology.line_area]
        )

    def binding(self, solved: Solved) -> Iterator[Binding]:
        """A MW more of allocation would be worth what the branches charge for it."""
        ids, share, charge = self.topology.lines.ids, self.shares(solved), self.branches.charge(solved)
        for direction, (sign, lta) in zip(self.directions, self.sides, strict=True):
            binds = (lta > 0) & (share > _SOME) & (sign * solved.lta_flow >= share * lta - MW_TOLERANCE)
            line, period = np.nonzero(binds)
            yield Binding(
                [ids[k] for k in line], period, direction, (share * lta)[binds], sign * charge[binds]
            )

    def rent(self, solved: Solved) -> Floats:
        return self.branches.charge(solved) * solved.lta_flow

    def in_flows(self, solved: Solved) -> dict[str, Floats]:
        return {"lta_flow": solved.lta_flow, "lta_share": self.shares(solved)}

    def in_conflict(self, number: int) -> tuple[str, int]:
        line, period = divmod(number, self.topology.periods)
        return f"line {self.topology.lines.ids[line]}'s long-term allocation", period

    def reached(self, result: Published) -> Iterator[Reached]:
        """A line's flow has no weight in these rows: `links` ties them to the branches that it loads."""
        share = np.r_[result.lta_share, 0][self.topology.line_area]
        for sign, lta in self.sides:
            full = (lta > 0) & (share > _SOME) & (sign * result.lta_flow >= share * lta - REACHED_MW)
            for place in np.flatnonzero(full).tolist():
                line, period = divmod(place, self.topology.periods)
                yield Reached(self.topology.lines.ids[line], period, np.array([place]), np.zeros(1))

    def links(self, result: Published) -> Iterator[Link]:
        """A flow on an allocation with room pays nothing on the branches. A share between 0 and 1 earns
        as much on the allocations as it costs on the branches."""
        topology, domain, lines = self.topology, self.topology.domain, self.topology.lines
        full, area = self.branches.full(result), topology.line_area.ravel()
        forward, backward = lines.lta_forward.ravel(), lines.lta_backward.ravel()
        sent = result.lta_flow.ravel()
        for node in np.flatnonzero(result.lta_share > _SOME).tolist():
            numbers, share = full[domain.area_node[full] == node], result.lta_share[node]
            period, shifts = node % topology.periods, topology.shifts(numbers).tocsc()
            branches = [(Branches.kind, domain.ids[number], period) for number in numbers]
            balance: Link = dict(zip(branches, -domain.ram[numbers], strict=True))
            for place in np.flatnonzero((area == node) & (forward + backward > 0)).tolist():
                loads = shifts[:, [place]].toarray().ravel()
                link: Link = {branch: load for branch, load in zip(branches, loads, strict=True) if load}
                own = (self.kind, lines.ids[place // topology.periods], period)
                for end in (forward[place], -backward[place]):
                    if abs(sent[place] - share * end) <= REACHED_MW:
                        link[own], balance[own] = -1.0, end
                yield link
            if share < 1 - _SOME:
                yield balance
