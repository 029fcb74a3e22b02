"""The flow-based domain as arrays: its regions, and its branches by content."""

from dataclasses import dataclass

import numpy as np
import polars as pl
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ...arrays import Floats, Ints, Sparse, floats
from ...market.tables import PTDF


@dataclass(frozen=True, kw_only=True)
class Domain:
    """A region is a connected set of flow-based lines. Regions that share a branch are one *area*.

    Each is known by the number of its first zone, so an area in a period has the number of a node.
    """

    region: Ints  # by zone; -1 outside
    area: Ints
    ids: list[str]  # this and the rest: by branch and period, in one flat list
    period: Ints
    ram: Floats
    ptdf: Sparse  # on the nodes
    area_node: Ints  # -1 for a branch that nothing loads


def read_domain(branches: pl.DataFrame, zones: list[str], periods: int, source: Ints, target: Ints) -> Domain:
    """`source` and `target` are the ends of the flow-based lines."""
    meshed = np.unique(np.r_[source, target])
    columns = [floats(branches[PTDF + zones[zone]]) for zone in meshed]
    factors = np.array(columns).reshape(len(meshed), branches.height).T
    period, ram = branches["period"].to_numpy().astype(np.int64) - 1, floats(branches["ram"])
    order = np.lexsort([branches["id"].rank("ordinal").to_numpy(), *factors.T, ram, period])
    factors, period = factors[order], period[order]
    row, column = np.nonzero(factors)
    zone, leader = meshed[column], np.full(len(order), -1)
    leader[row] = zone
    inside = np.isin(np.arange(len(zones)), meshed)
    area = np.where(inside, _first_joined(len(zones), np.r_[source, leader[row]], np.r_[target, zone]), -1)
    cells = (factors[row, column], (row, zone * periods + period[row]))
    return Domain(
        region=np.where(inside, _first_joined(len(zones), source, target), -1),
        area=area,
        ids=branches["id"].gather(order).to_list(),
        period=period,
        ram=ram[order],
        ptdf=sp.csr_array(cells, shape=(len(order), len(zones) * periods)),
        area_node=np.where(leader >= 0, area[leader] * periods + period, -1),
    )


def _first_joined(zones: int, one: Ints, other: Ints) -> Ints:
    """For each zone, the first zone that these pairs join it to."""
    graph = sp.csr_array((np.ones(len(one)), (one, other)), shape=(zones, zones))
    label = connected_components(graph, directed=False)[1]
    return np.asarray(np.unique(label, return_index=True)[1][label], dtype=np.int64)
