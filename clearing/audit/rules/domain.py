"""The flow-based domain as the audit reads it: its areas, and the stated use of long-term allocations."""

import numpy as np

from ..columns import Codes, Numbers, Stated, codes, distinct, numbers, periods
from ..ledger import Ledger


class Domain:
    """An area is the zones that flow-based lines or shared branches join. Grids are by line and period."""

    def __init__(self, ledger: Ledger) -> None:
        table, lines, count = ledger.session.branches, ledger.lines, ledger.session.periods
        self.ids = distinct(table["id"])
        self.branch: tuple[Codes, Codes] = (codes(table["id"], self.ids), periods(table))  # by row of `table`
        self.ram = numbers(table, "ram")
        self.ptdf = np.zeros((table.height, len(ledger.zones)))
        for index, zone in enumerate(ledger.zones):
            if f"ptdf_{zone}" in table.columns:
                self.ptdf[:, index] = numbers(table, f"ptdf_{zone}")
        self.coupled = np.flatnonzero(lines.flow_based[::count])
        self.start, self.end = (
            node[::count][self.coupled] // count for node in (lines.from_node, lines.to_node)
        )

        area = np.arange(len(ledger.zones))
        loaded = self.ptdf != 0
        kinds = {row.tobytes(): row for row in loaded}.values()
        for zones in (*np.c_[self.start, self.end], *(np.flatnonzero(row) for row in kinds if row.any())):
            area[np.isin(area, area[zones])] = area[zones].min()
        self.areas = len(area) + 1  # the last holds the other lines, and the branches that nothing loads
        self.line_area = np.full(len(lines.ids), len(area))
        self.line_area[self.coupled] = area[self.start]
        self.branch_area = np.where(loaded.any(axis=1), area[loaded.argmax(axis=1)], len(area))

        stated = Stated.by_period("flows", ledger.result.flows, "id", lines.ids, count, lines.name)
        self.lta_flow, self.line_share = (
            stated.required(c).reshape(-1, count) for c in ("lta_flow", "lta_share")
        )
        self.lta_forward, self.lta_backward = (
            numbers(lines.table, f"lta_{way}").reshape(-1, count) for way in ("forward", "backward")
        )
        self.share = np.zeros((self.areas, count))  # by area and period
        self.share[self.line_area] = self.line_share

    @property
    def margin(self) -> Numbers:
        """By row: what the allocations leave of its margin."""
        return np.asarray(self.ram * (1 - self.share[self.branch_area, self.branch[1]]))

    def factors(self, rows: Codes) -> Numbers:
        """By these rows and by flow-based line: the load of a MW sent forward."""
        return np.asarray(self.ptdf[rows][:, self.start] - self.ptdf[rows][:, self.end])

    def load(self, flow: Numbers) -> Numbers:
        """By row: the MW on it from the positions that do not go over allocations."""
        position, sent = np.zeros((self.ptdf.shape[1], flow.shape[1])), (flow - self.lta_flow)[self.coupled]
        np.add.at(position, self.start, sent)
        np.subtract.at(position, self.end, sent)
        return np.asarray((self.ptdf * position.T[self.branch[1]]).sum(axis=1))

    def by_area(self, by_line: Numbers) -> Numbers:
        summed = np.zeros(self.share.shape)
        np.add.at(summed, self.line_area, by_line)
        return summed
