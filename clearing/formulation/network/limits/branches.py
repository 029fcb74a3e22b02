"""The flow-based domain (25, 26), and its branches under the intuitive patch (27)."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from clearrun.clearing.arrays import MW_TOLERANCE, Floats, floats
from clearrun.clearing.formulation.index import Index
from clearrun.clearing.formulation.network.limit import REACHED_MW, Binding, Limit, Published, Reached, Solved
from clearrun.clearing.formulation.network.topology import Topology
from clearrun.clearing.market.session import Session

if TYPE_CHECKING:
    from clearrun.clearing.formulation.draft import Draft, Limited


class Branches(Limit):
    """PTDFs times the positions over flow-based lines stay within a branch's margin, MW."""

    kind = cause = "branch"
    name, at_bound = "branch {}", "full in"
    patched = False

    def __init__(self, session: Session, topology: Topology) -> None:
        super().__init__(session, topology)
        table, lines = session.branches, topology.lines
        period, ram = table["period"].to_numpy().astype(np.int64) - 1, floats(table["ram"])
        ptdf = np.zeros((table.height, len(topology.zones)))
        for place, zone in enumerate(topology.zones):
            if f"ptdf_{zone}" in table.columns:
                ptdf[:, place] = floats(table[f"ptdf_{zone}"])
        self.meshed = np.flatnonzero(lines.flow_based)
        shift = ptdf[:, lines.source[self.meshed]] - ptdf[:, lines.target[self.meshed]]
        order = np.lexsort([table["id"].rank("ordinal").to_numpy(), *shift.T, ram, period])
        self.ids: list[str] = table["id"].gather(order).to_list()
        self.period, self.ram, self.shift = period[order], ram[order], shift[order]

    def add(self, draft: "Draft") -> None:
        rows: dict[int, Limited] = {}
        for place, (period, shifts) in enumerate(zip(self.period.tolist(), self.shift.tolist(), strict=True)):
            loads = zip(self.meshed.tolist(), shifts, strict=True)
            terms = [(shift * sign, sent) for line, shift in loads for sign, sent in draft.flow[line, period]]
            rows[place] = (-np.inf, terms, float(self.ram[place]))
        index = Index("branches", lambda place: (self.ids[place], int(self.period[place]) + 1))
        draft.constrain("branch", rows, over=index)

    def binding(self, solved: Solved) -> Iterator[Binding]:
        numbers, at = solved.named(self.kind)
        listed = (solved.activity[at] >= solved.program.row_upper[at] - MW_TOLERANCE) | self.patched
        kept = numbers[listed]
        shadow = -solved.duals[at[listed]]
        yield Binding([self.ids[k] for k in kept], self.period[kept], None, self.ram[kept], shadow)

    def rent(self, solved: Solved) -> Floats:
        _, at = solved.named(self.kind)
        return solved.on_flows(solved.program.matrix[at].T @ -solved.duals[at])

    def in_conflict(self, number: int) -> tuple[str, int]:
        return f"branch {self.ids[number]}'s margin", int(self.period[number])

    def reached(self, result: Published) -> Iterator[Reached]:
        flow = result.flow[self.meshed][:, self.period].T
        keys = zip(self.ids, self.period.tolist(), strict=True)
        mine = np.array([key in result.patched for key in keys], dtype=bool) == self.patched
        relieves = self.patched & (np.abs(flow) > REACHED_MW) & (self.shift * flow < 0)
        loads = np.where(relieves, 0, self.shift)
        for number in np.flatnonzero(mine & ((loads * flow).sum(axis=1) >= self.ram - REACHED_MW)):
            period, loaded = int(self.period[number]), loads[number] != 0
            places = self.meshed[loaded] * self.topology.periods + period
            yield Reached(self.ids[number], period, places, loads[number, loaded])


class PatchedBranches(Branches):
    """A patched row counts every flow that loads its branch, and none that relieves it."""

    kind = "patched_branch"
    name = "branch {} (patched to keep flows intuitive)"
    patched = True

    def add(self, draft: "Draft") -> None:
        """The patch adds these rows as it needs them."""

    def in_conflict(self, number: int) -> tuple[str, int]:
        words, period = super().in_conflict(number)
        return f"{words} under the intuitive patch (try flow_based plain)", period
