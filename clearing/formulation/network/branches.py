"""The flow-based domain (25, 26)."""

import numpy as np

from clearrun.clearing.formulation.draft import Draft, Limited, scaled
from clearrun.clearing.formulation.index import Index
from clearrun.clearing.formulation.network.arrays import Network


def add_branches(draft: Draft, network: Network) -> None:
    """PTDFs times the positions over flow-based lines stay within a branch's margin, MW."""
    branches, meshed = network.branches, np.flatnonzero(network.lines.flow_based).tolist()
    rows: dict[int, Limited] = {}
    for place, (period, shifts) in enumerate(
        zip(branches.period.tolist(), branches.shift.tolist(), strict=True)
    ):
        loads = (scaled(draft.flow[line, period], shift) for line, shift in zip(meshed, shifts, strict=True))
        rows[place] = (-np.inf, [term for load in loads for term in load], float(branches.ram[place]))
    index = Index("branches", lambda place: (branches.ids[place], int(branches.period[place]) + 1))
    draft.constrain("branch", rows, over=index)
