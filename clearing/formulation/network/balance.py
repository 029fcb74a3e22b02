"""The zonal balance (15-17)."""

from clearrun.clearing.formulation.draft import Draft, scaled
from clearrun.clearing.formulation.index import Index
from clearrun.clearing.formulation.network.arrays import Network


def add_balance(draft: Draft, network: Network, nodes: Index) -> None:
    """Sales less purchases equal what is sent less received, plus fixed exports. The dual is the price."""
    rows = {
        node: (export, draft.supply[node] + scaled(draft.outflow[node], -1), export)
        for node, export in enumerate(network.export.tolist())
    }
    draft.constrain("balance", rows, over=nodes)
