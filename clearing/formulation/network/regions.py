"""Exchanges within a flow-based region.

A zone has one variable for its position in the domain, and a region's positions sum to zero. Any such
positions can be carried by the region's lines. So their flows are in no row, and are routed afterwards,
unless something limits or charges them: a capacity, a tariff, a ramp, a set or the intuitive patch.
"""

from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp

from ...arrays import Flags, Floats, Ints
from ..index import by_period
from .topology import Topology

if TYPE_CHECKING:
    from ..draft import Draft, Limited

REGION_ROWS = ("region_balance", "routing")


def add_positions(draft: "Draft", topology: Topology) -> None:
    """A position is what a zone exports over flow-based lines, MW, apart from long-term allocations."""
    region = topology.by_node(topology.domain.region)
    nodes = by_period("nodes", topology.zones, topology.periods)
    free = np.full(len(region), -np.inf)
    rows: dict[int, Limited] = {}
    for node, position in draft.variables("position", free, np.inf, over=nodes, where=region >= 0).items():
        draft.outflow[node].append((1.0, position))
        rows.setdefault(int(region[node]), (0.0, [], 0.0))[1].append((1.0, position))
    draft.constrain("region_balance", rows, over=nodes)


def add_routing(draft: "Draft", topology: Topology, limited: Flags) -> None:
    """The flows out of a zone make up its position and its allocations. `limited` is by line and period.

    A region's first zone has no such row, which the others imply.
    """
    region, out = topology.by_node(topology.domain.region), topology.meshed_outflow
    needed = np.isin(region, region[topology.lines.ends[0][limited & topology.lines.flow_based[:, None]]])
    free = np.where(routed_nodes(topology), 0, np.inf)
    terms = {"forward": out, "backward": -out, "lta_forward": -out, "lta_backward": out}
    terms["position"] = -sp.eye_array(len(region))
    over = by_period("nodes", topology.zones, topology.periods)
    draft.pool("routing", terms, -free, free, over=over, group=None, at_once=needed)


def routed_nodes(topology: Topology) -> Flags:
    """The nodes that have a routing row."""
    region = topology.by_node(topology.domain.region)
    return np.asarray((region >= 0) & (region != np.arange(len(region))))


class Router:
    """Gives the flows that are in no row the least sum of squares that carries the positions."""

    def __init__(self, topology: Topology, ways: tuple[Ints, Ints]) -> None:
        lines, periods = topology.lines, topology.periods
        zones, meshed = np.flatnonzero(routed_nodes(topology)[::periods]), np.flatnonzero(lines.flow_based)
        self._inverse = np.linalg.pinv(
            topology.meshed_outflow[zones * periods][:, meshed * periods].toarray()
        )
        self._nodes = zones[:, None] * periods + np.arange(periods)
        self._ways = ways[0][meshed], ways[1][meshed]
        self._end = np.maximum(*lines.ends)[meshed]  # not its region's first zone

    def route(self, values: Floats, surplus: Floats, unrouted: Flags) -> None:
        """Change `values` in place. `surplus` is by how much each routing row's flows exceed its position."""
        (forward, backward), free = self._ways, unrouted[self._end]
        flow = (values[forward] - values[backward] - self._inverse @ surplus[self._nodes])[free]
        values[forward[free]], values[backward[free]] = np.maximum(flow, 0), np.maximum(-flow, 0)
