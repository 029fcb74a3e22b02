"""Flow-based positions can be carried from cheaper to dearer zones, or the patch has nothing left to do."""

import numpy as np

from ..columns import Codes, total
from ..findings import Findings
from ..ledger import Ledger
from ..tolerances import BINDING, MW, PRICE
from .limits import Network


def check_intuitive(ledger: Ledger, network: Network, found: Findings) -> None:
    branches, patched = network.limits["branch", None], network.limits["patched_branch", None]
    if network.unpatched.any() and not _is_forced(ledger, network):
        problem = "is listed as unpatched, but nothing forces an exchange, so its patch is feasible"
        found.forbid("intuitive", network.unpatched, branches.name, problem)
    if ledger.settings.flow_based == "plain":
        return
    lines, domain = ledger.lines, network.domain
    binding = (branches.used >= branches.limit - BINDING) & ~patched.listed & ~network.unpatched
    uphill = ledger.mcp[lines.sender] > ledger.mcp[lines.receiver] + PRICE
    line_cell = np.repeat(domain.line_area, network.periods) * network.periods + lines.period
    cell = np.full(binding.shape, -1)
    cell[domain.branch] = domain.branch_area * network.periods + domain.branch[1]
    doubtful = np.intersect1d(line_cell[lines.flow_based & uphill & (lines.sent > MW)], cell[binding])
    broken = [place for place in doubtful if not _can_route(ledger, np.flatnonzero(line_cell == place))]
    problem = "binds unpatched, though no flows from cheaper to dearer zones can carry the positions"
    found.forbid("intuitive", binding & np.isin(cell, broken), branches.name, problem)


def _is_forced(ledger: Ledger, network: Network) -> bool:
    """Whether anything might rule out a day with no trade at all, which meets every patched row."""
    session = ledger.session
    given = (
        session.exchanges["export"],
        session.lines["previous_flow"],
        *session.zones.select("previous_position", "previous_energy"),
    )
    negative = any((rows.limit < 0).any() for rows in network.limits.values())
    return negative or bool(ledger.sub_forced.any()) or any(column.abs().max() for column in given)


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
