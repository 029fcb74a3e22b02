"""The network limits that a result reaches, judged by its flows and positions."""

from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ....clearing.formulation.network.limit import Published, Quantity
from ....clearing.formulation.network.registry import LIMITS, Network, read_network
from .day import Day, reached
from .words import Row

_NAMES = {
    **{kind: limit.name for kind, limit in LIMITS.items()},
    "gradient": "the load gradient of unit {}",
    "parent": "the link from block {} to its parent",
    "group": "exclusive group {}",
    "level": "the level of store {}",
}


@dataclass(frozen=True, order=True)
class Limit:
    """A constraint that stands at its bound, and so may have a shadow price.

    `kind` is that of the `constraints` table, or `gradient`, `parent`, `group` or `level`.
    Period 0 is the day.
    """

    kind: str
    id: str
    period: int = 0

    @property
    def name(self) -> str:
        return _NAMES[self.kind].format(self.id)

    @property
    def zonal(self) -> bool:
        """Whether it limits a zone's net position."""
        return self.kind in LIMITS and LIMITS[self.kind].on == "outflow"

    @property
    def at_bound(self) -> str:
        """The words before the periods in which it is reached."""
        return LIMITS[self.kind].at_bound if self.kind in LIMITS else "at its limit into"


Terms = dict[Limit, float]  # the coefficient of some quantity in each limit that it enters


def flow_terms(day: Day) -> dict[tuple[str, int], Terms]:
    """For each line and period, the reached limits that its flow enters."""
    return defaultdict(dict, _terms(day)["flow"])


def position_terms(day: Day) -> dict[tuple[str, int], Terms]:
    """For each zone and period, the reached limits that its net position enters."""
    return defaultdict(dict, _terms(day)["outflow"])


def links(day: Day) -> list[Terms]:
    """Weighted sums of shadow prices that are zero, as between long-term allocations and branches."""
    network, result = _published(day)
    return [
        {Limit(kind, name, period + 1): float(weight) for (kind, name, period), weight in link.items()}
        for limit in network.limits.values()
        for link in limit.links(result)
    ]


@lru_cache(maxsize=1)
def _published(day: Day) -> tuple[Network, Published]:
    network = read_network(day.session, sorted(day.session.zones["zone"]))
    rows = [day.lines[line, t + 1] for line in network.lines.ids for t in range(network.periods)]
    flow, lta_flow, share = (
        np.array([row[name] for row in rows]).reshape(-1, network.periods)
        for name in ("flow", "lta_flow", "lta_share")
    )
    by_area, meshed = np.zeros(len(network.export)), network.line_area >= 0
    by_area[network.line_area[meshed]] = share[meshed]
    listed = set(day.result.constraints.filter(kind="patched_branch").select("id", "period").rows())
    branches = zip(network.domain.ids, (network.domain.period + 1).tolist(), strict=True)
    patched = np.flatnonzero([branch in listed for branch in branches])
    return network, Published(flow=flow, lta_flow=lta_flow, lta_share=by_area, patched=patched)


@lru_cache(maxsize=1)
def _terms(day: Day) -> dict[Quantity, dict[tuple[str, int], Terms]]:
    network, result = _published(day)
    lines, periods = network.lines.ids, network.periods
    terms: dict[Quantity, dict[tuple[str, int], Terms]] = {"flow": {}, "outflow": {}}
    for kind, limit in network.limits.items():
        owners = lines if limit.on == "flow" else network.zones
        for row in limit.reached(result):
            for place, coefficient in zip(row.places.tolist(), row.coefficients.tolist(), strict=True):
                entered = terms[limit.on].setdefault((owners[place // periods], place % periods + 1), {})
                entered[Limit(kind, row.id, row.period + 1)] = coefficient
    return terms


def shadow_prices(day: Day) -> dict[Limit, float]:
    """EUR/MWh of the network limits that have one; negative for a lower bound, such as a ramp down."""
    shadows: dict[Limit, float] = defaultdict(float)
    for row in day.result.constraints.iter_rows(named=True):
        sign = -1 if row["direction"] in LIMITS[row["kind"]].directions[1:] else 1
        shadows[Limit(row["kind"], row["id"], row["period"] or 0)] += sign * row["shadow_price"]
    return shadows


def at_capacity(line: Row) -> bool:
    return reached(line["flow"], line["capacity_forward"]) or reached(
        -line["flow"], line["capacity_backward"]
    )
