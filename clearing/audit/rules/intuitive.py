"""Flow-based positions can be carried from cheaper to dearer zones, or the patch has nothing left to do."""

import numpy as np

from clearrun.clearing.audit.columns import Codes, total
from clearrun.clearing.audit.findings import Findings
from clearrun.clearing.audit.ledger import Ledger
from clearrun.clearing.audit.rules.limits import Network
from clearrun.clearing.audit.tolerances import BINDING, MW, PRICE


def check_intuitive(ledger: Ledger, network: Network, found: Findings) -> None:
    if ledger.settings.flow_based == "plain":
        return
    lines = ledger.lines
    branches, patched = network.limits["branch", None], network.limits["patched_branch", None]
    binding = (branches.used >= branches.limit - BINDING) & ~patched.listed
    uphill = ledger.mcp[lines.sender] > ledger.mcp[lines.receiver] + PRICE
    broken = np.zeros(network.periods, dtype=bool)
    for period in np.unique(lines.period[lines.flow_based & uphill & (lines.sent > MW)]):
        if binding[:, period].any():
            broken[period] = not _can_route(
                ledger, np.flatnonzero(lines.flow_based & (lines.period == period))
            )
    problem = "binds unpatched, though no flows from cheaper to dearer zones can carry the positions"
    found.forbid("intuitive", binding & broken, branches.name, problem)


def _can_route(ledger: Ledger, rows: Codes) -> bool:
    """Whether flows on these lines, none from a dearer to a cheaper zone, can give the same positions."""
    from scipy.optimize import linprog  # slow to import, and a good result seldom needs it

    lines = ledger.lines
    nodes, ends = np.unique(np.concatenate([lines.from_node[rows], lines.to_node[rows]]), return_inverse=True)
    start, end = np.split(ends, 2)
    position = total(start, lines.flow[rows], len(nodes)) - total(end, lines.flow[rows], len(nodes))
    incidence = np.zeros((len(nodes), len(rows)))
    incidence[start, np.arange(len(rows))], incidence[end, np.arange(len(rows))] = 1, -1
    spread = ledger.mcp[nodes[end]] - ledger.mcp[nodes[start]]
    bounds = np.column_stack([np.where(spread > PRICE, 0, -np.inf), np.where(spread < -PRICE, 0, np.inf)])
    within = np.concatenate([position + MW, MW - position])
    return bool(
        linprog(np.zeros(len(rows)), np.vstack([incidence, -incidence]), within, bounds=bounds).success
    )
