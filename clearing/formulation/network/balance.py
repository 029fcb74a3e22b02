"""The zonal balance (15-17)."""

from typing import TYPE_CHECKING

import numpy as np

from ..index import by_period
from .regions import add_positions, add_routing
from .registry import Network

if TYPE_CHECKING:
    from ..draft import Draft


def add_network(draft: "Draft", network: Network) -> None:
    """Every limit, and then the balances, whose duals are the prices. The orders must be in `draft`.

    Sales less purchases equal what is sent less received, plus fixed exports.
    """
    add_positions(draft, network)
    limited = np.zeros(network.lines.loss.shape, dtype=bool)
    for limit in network.limits.values():
        limit.add(draft)
        limited.flat[limit.flows_in_rows()] = True
    add_routing(draft, network, limited)
    rows = {
        node: (export, draft.supply[node] + [(-mw, sent) for mw, sent in draft.outflow[node]], export)
        for node, export in enumerate(network.export.tolist())
    }
    draft.constrain("balance", rows, over=by_period("nodes", network.zones, network.periods))
