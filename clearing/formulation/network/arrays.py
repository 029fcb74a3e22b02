"""A session's network as arrays, numbered by content. An infinite limit is none; NaN is "not given"."""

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
class LineSet:
    id: str
    lines: list[int]
    ramp_up: float
    ramp_down: float


@dataclass(frozen=True, kw_only=True)
class Branches:
    """By branch and period, in one flat list."""

    ids: list[str]
    period: Ints
    ram: Floats
    shift: Floats  # by flow-based line: ptdf[source] - ptdf[target]


@dataclass(frozen=True, kw_only=True)
class Network:
    lines: Lines
    sets: list[LineSet]
    branches: Branches
    export: Floats  # fixed exchanges, by node
    ramp_up: Floats  # this and the rest: by zone
    ramp_down: Floats
    previous_position: Floats
    daily_ramp_up: Floats
    daily_ramp_down: Floats
    previous_energy: Floats


def read_network(session: Session, zones: list[str]) -> Network:
    lines = _lines(session, zones)
    table = session.zones[np.argsort(codes(session.zones["zone"], zones))]
    exchanges = session.exchanges.sort("export")
    node = codes(exchanges["zone"], zones) * session.periods + exchanges["period"].to_numpy() - 1
    return Network(
        lines=lines,
        sets=_sets(session.line_sets, lines),
        branches=_branches(session.branches, lines, zones),
        export=sum_by(node, floats(exchanges["export"]), len(zones) * session.periods),
        ramp_up=floats(table["ramp_up"], np.inf),
        ramp_down=floats(table["ramp_down"], np.inf),
        previous_position=floats(table["previous_position"]),
        daily_ramp_up=floats(table["daily_ramp_up"], np.inf),
        daily_ramp_down=floats(table["daily_ramp_down"], np.inf),
        previous_energy=floats(table["previous_energy"]),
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


def _sets(table: pl.DataFrame, lines: Lines) -> list[LineSet]:
    sets = [
        LineSet(
            id=members["id"][0],
            lines=sorted(codes(members["line"], lines.ids).tolist()),
            ramp_up=float(floats(members["ramp_up"], np.inf)[0]),
            ramp_down=float(floats(members["ramp_down"], np.inf)[0]),
        )
        for members in table.partition_by("id")
    ]
    return sorted(sets, key=lambda item: (item.lines, item.ramp_up, item.ramp_down, item.id))


def _branches(table: pl.DataFrame, lines: Lines, zones: list[str]) -> Branches:
    columns = {place: f"ptdf_{zone}" for place, zone in enumerate(zones) if f"ptdf_{zone}" in table.columns}
    period, ram = table["period"].cast(pl.Int64).to_numpy() - 1, floats(table["ram"])
    ptdf = np.zeros((table.height, len(zones)))
    for place, name in columns.items():
        ptdf[:, place] = floats(table[name])
    shift = ptdf[:, lines.source[lines.flow_based]] - ptdf[:, lines.target[lines.flow_based]]
    order = np.lexsort([table["id"].rank("ordinal").to_numpy(), *shift.T, ram, period])
    ids = table["id"].gather(order).to_list()
    return Branches(ids=ids, period=period[order], ram=ram[order], shift=shift[order])
