"""Zones and lines as arrays, numbered by content. An infinite limit is none; NaN is "not given"."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from clearrun.clearing.arrays import Flags, Floats, Ints, codes, floats, sum_by
from clearrun.clearing.market.session import Session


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
    export: Floats  # fixed exchanges, by node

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
    return Topology(
        zones=zones,
        periods=session.periods,
        hours=session.hours,
        lines=_lines(session, zones),
        export=sum_by(node, floats(exchanges["export"]), len(zones) * session.periods),
    )


def _lines(session: Session, zones: list[str]) -> Lines:
    table, periods = session.lines.sort("id", "period"), session.periods
    first = table.gather_every(periods)
    limits = {"forward": "capacity_forward", "backward": "capacity_backward"}
    limits |= {name: name for name in ("loss", "tariff", "ramp_up", "ramp_down")}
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
