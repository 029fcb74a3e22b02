"""Zones and lines as arrays, numbered by content. An infinite limit is none; NaN is "not given"."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
import scipy.sparse as sp

from ...arrays import Flags, Floats, Ints, Sparse, codes, floats, sum_by
from ...market.session import Session
from .domain import Domain, read_domain


@dataclass(frozen=True, kw_only=True)
class Lines:
    """`source`, `target`, `flow_based` and `previous` are by line, the rest by line and period."""

    ids: list[str]
    source: Ints  # from_zone
    target: Ints
    flow_based: Flags
    previous: Floats
    forward: Floats
    backward: Floats
    loss: Floats
    tariff: Floats
    ramp_up: Floats
    ramp_down: Floats
    lta_forward: Floats
    lta_backward: Floats

    @cached_property
    def ends(self) -> tuple[Ints, Ints]:
        """The source node and the target node."""
        periods = self.loss.shape[1]
        period = np.arange(periods)
        return self.source[:, None] * periods + period, self.target[:, None] * periods + period

    def oriented(self, flow: Floats) -> tuple[Ints, Ints]:
        """The sending node and the receiving node."""
        source, target = self.ends
        return np.where(flow >= 0, source, target), np.where(flow >= 0, target, source)

    def spread(self, flow: Floats, prices: Floats) -> Floats:
        """What a MWh sent fetches at the far end, less its price at the near end."""
        sender, receiver = self.oriented(flow)
        return (1 - self.loss) * prices[receiver] - prices[sender]


@dataclass(frozen=True, kw_only=True)
class Topology:
    """What every limit is stated on."""

    zones: list[str]
    periods: int
    hours: float
    lines: Lines
    domain: Domain
    export: Floats  # fixed exchanges, by node

    def by_node(self, first_zone: Ints) -> Ints:
        """From each zone's region or area, each node's; -1 outside."""
        nodes = first_zone[:, None] * self.periods + np.arange(self.periods)
        return np.where(first_zone[:, None] >= 0, nodes, -1).ravel()

    @cached_property
    def line_area(self) -> Ints:
        """By line and period: its area in that period; -1 for a line that is not flow-based."""
        return np.where(
            self.lines.flow_based[:, None], self.by_node(self.domain.area)[self.lines.ends[0]], -1
        )

    @cached_property
    def meshed_outflow(self) -> Sparse:
        """By node, and line and period: what a flow-based line's flow takes out of the node."""
        place = np.flatnonzero(self.line_area >= 0)
        ends = np.concatenate([end.ravel()[place] for end in self.lines.ends])
        cells = np.repeat([1.0, -1.0], len(place)), (ends, np.r_[place, place])
        return sp.csr_array(cells, shape=(len(self.export), self.lines.loss.size))

    def shifts(self, branches: Ints) -> Sparse:
        """By these branches, and by line and period: the load of a MW of forward flow."""
        return sp.csr_array(self.domain.ptdf[branches] @ self.meshed_outflow)

    def outflow(self, flow: Floats) -> Floats:
        """MW sent less received, by node."""
        sender, receiver = (end.ravel() for end in self.lines.oriented(flow))
        sent, nodes = np.abs(flow).ravel(), len(self.export)
        return sum_by(sender, sent, nodes) - sum_by(receiver, sent * (1 - self.lines.loss.ravel()), nodes)

    def by_zone(self, table: pl.DataFrame) -> pl.DataFrame:
        """A table with a row for each zone, in the order of `zones`."""
        return table[np.argsort(codes(table["zone"], self.zones))]


def read_topology(session: Session, zones: list[str]) -> Topology:
    exchanges = session.exchanges.sort("export")
    node = codes(exchanges["zone"], zones) * session.periods + exchanges["period"].to_numpy() - 1
    lines = _lines(session, zones)
    ends = lines.source[lines.flow_based], lines.target[lines.flow_based]
    return Topology(
        zones=zones,
        periods=session.periods,
        hours=session.hours,
        lines=lines,
        domain=read_domain(session.branches, zones, session.periods, *ends),
        export=sum_by(node, floats(exchanges["export"]), len(zones) * session.periods),
    )


def _lines(session: Session, zones: list[str]) -> Lines:
    table, periods = session.lines.sort("id", "period"), session.periods
    first = table.gather_every(periods)
    limits = {"forward": "capacity_forward", "backward": "capacity_backward"}
    limits |= {
        name: name for name in ("loss", "tariff", "ramp_up", "ramp_down", "lta_forward", "lta_backward")
    }
    daily = {name: floats(table[column], np.inf).reshape(-1, periods) for name, column in limits.items()}
    source, target = codes(first["from_zone"], zones), codes(first["to_zone"], zones)
    flow_based, previous = first["flow_based"].to_numpy(), floats(first["previous_flow"])
    order = np.lexsort([previous, *(part.sum(axis=1) for part in daily.values()), flow_based, target, source])
    return Lines(
        ids=first["id"].gather(order).to_list(),
        source=source[order],
        target=target[order],
        flow_based=flow_based[order],
        previous=previous[order],
        **{name: part[order] for name, part in daily.items()},
    )
