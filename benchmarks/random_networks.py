"""Gives a synthetic session today's network: regions, hubs, allocations, and position and set limits."""

import itertools
import random
from typing import Any

from clearing.market.session import Session

_Rows = list[dict[str, Any]]


def with_regions_and_limits(rng: random.Random, session: Session, *, allocations: bool) -> Session:
    """The session with its lines and limits replaced. It needs two zones, and may become infeasible."""
    draw = _Draw(rng, session.periods)
    zones = sorted(session.zones["zone"])
    regions = (
        [zones[:2], zones[2:]] if len(zones) > 3 and rng.random() < 0.6 else [zones[: rng.randint(2, 4)]]
    )
    lines = [draw.link(*pair) for pair in itertools.combinations(zones, 2) if rng.random() < 0.15]
    for number, region in enumerate(regions):
        pairs = [*itertools.pairwise(region), *([(region[0], region[-1])] if len(region) > 2 else [])]
        if rng.random() < 0.3:
            hubs = [f"H{number}a", f"H{number}b"]
            pairs += zip(rng.sample(region, 2), hubs, strict=True)
            lines.append(draw.link(*hubs))
            region += hubs
        lines += [row for pair in pairs for row in draw.meshed(*rng.sample(pair, 2), allocations=allocations)]
    names = sorted({line["id"] for line in lines})
    members = rng.sample(names, min(2, len(names)))
    ramp = draw.maybe(0.3, 10, 60)
    return session.replace(
        lines=lines,
        branches=draw.branches(regions),
        line_sets=[
            {"id": "S", "line": line, "weight": rng.choice([1, -1, 0.5]), "ramp_up": ramp} for line in members
        ]
        or None,
        set_limits=draw.limits("id", ["S"], "capacity_forward", "capacity_backward") or None,
        position_limits=draw.limits("zone", zones, "max_export", "max_import") or None,
    )


class _Draw:
    def __init__(self, rng: random.Random, periods: int) -> None:
        self.rng, self.day = rng, range(1, periods + 1)

    def maybe(self, chance: float, low: int, high: int) -> float | None:
        return float(self.rng.randint(low, high)) if self.rng.random() < chance else None

    def link(self, start: str, end: str) -> dict[str, Any]:
        capacities = {f"capacity_{way}": self.rng.randint(0, 50) for way in ("forward", "backward")}
        ends = {"id": f"{start}~{end}", "from_zone": start, "to_zone": end}
        return ends | capacities | {"loss": self.rng.choice([0, 0, 0, 0.05])}

    def meshed(self, start: str, end: str, *, allocations: bool) -> _Rows:
        line = {"id": f"{start}-{end}", "from_zone": start, "to_zone": end, "flow_based": True}
        line |= {"capacity_forward": self.maybe(0.08, 0, 40), "tariff": self.maybe(0.05, 1, 5)}
        line |= {"ramp_down": self.maybe(0.05, 5, 30)}
        return [
            line
            | {"period": period}
            | {f"lta_{way}": self.maybe(0.7 * allocations, 0, 25) for way in ("forward", "backward")}
            for period in self.day
        ]

    def branches(self, regions: list[list[str]]) -> _Rows:
        rng, meshed, rows = self.rng, [zone for region in regions for zone in region], list[dict[str, Any]]()
        shared = [meshed] if rng.random() < 0.15 else []
        for number, zones in enumerate(regions * rng.choice([1, 3, 9]) + shared):
            ptdf = {f"ptdf_{zone}": rng.uniform(-0.6, 0.6) * (zone in zones) for zone in meshed}
            for period in self.day:
                ram = -rng.uniform(0, 5) if rng.random() < 0.04 else rng.uniform(0, 12)
                rows.append({"id": f"C{number}", "period": period, "ram": ram, **ptdf})
        return rows

    def limits(self, key: str, owners: list[str], upper: str, lower: str) -> _Rows:
        return [
            {key: owner, "period": period, upper: self.maybe(0.7, -4, 30), lower: self.maybe(0.7, 4, 30)}
            for owner in owners
            for period in (None, self.rng.choice(self.day))
            if self.rng.random() < (0.2 if key == "zone" else 0.4)
        ]
