"""Today's borders: two random flow-based domains, their hubs, and the other limits on trade."""

from typing import Any

import numpy as np
import polars as pl

from ..day import Day
from ..parts.domain import BRANCHES_PER_LINE, USUAL_SHARE, physical_flows
from ..parts.seasons import data_table

_REACH = 1.1  # what a border carries before its branches bind, over its nominal capacity
_ALLOCATED = 0.3  # long-term allocations on Core's borders, over the nominal capacity
_POLAND = (2000.0, 2500.0)  # MW: its largest export and import
_ITALY_NORTH, _ITALY_NORTH_MW = ("FR-NORD", "AT-NORD", "SI-NORD"), (4500.0, 2500.0)


def network(day: Day) -> dict[str, Any]:
    """The day's tables of zones, lines and limits."""
    lines = data_table("2026/lines")
    coupled, to_hub = pl.col("region").is_not_null(), pl.col("id") == pl.col("to_zone")
    allocated = pl.when((pl.col("region") == "Core") & ~to_hub).then(_ALLOCATED * pl.col("capacity_forward"))
    ramp = pl.col("ramp") * day.hours
    regions = lines.filter(coupled).with_columns(to_hub=to_hub).partition_by("region")
    branches = pl.concat([_branches(day, region) for region in regions], how="diagonal").fill_null(0.0)
    return {
        "zones": pl.concat([data_table("2026/zones")["zone"], lines.filter(to_hub)["id"]]).to_frame(),
        "lines": lines.select(
            "id",
            "from_zone",
            "to_zone",
            "loss",
            pl.when(~coupled).then(pl.col("capacity_forward", "capacity_backward")),
            flow_based=coupled,
            ramp_up=ramp,
            ramp_down=ramp,
            lta_forward=allocated,
            lta_backward=allocated,
        ),
        "branches": branches,
        "position_limits": [{"zone": "PL", "max_export": _POLAND[0], "max_import": _POLAND[1]}],
        "line_sets": [{"id": "Italy-north", "line": line} for line in _ITALY_NORTH],
        "set_limits": [
            {
                "id": "Italy-north",
                "capacity_forward": _ITALY_NORTH_MW[0],
                "capacity_backward": _ITALY_NORTH_MW[1],
            }
        ],
        "flow_based": "plain",
    }


def _branches(day: Day, lines: pl.DataFrame) -> pl.DataFrame:
    """A region's branches. The seed sets the grid, so that a branch is the same one all year.

    A branch carries part of one border's physical flow, and some loop flow. Its margin moves from day to
    day and from hour to hour, and is never negative, so that no trade at all is always feasible.
    """
    region = lines["region"][0]
    grid, today = Day(day.seed, None, day.period_minutes).random(region), day.random(region)
    zones = sorted({*lines["from_zone"], *lines["to_zone"]})
    nominal = lines["capacity_forward"].to_numpy()
    flows = physical_flows(lines, zones, nominal * grid.lognormal(0, 0.15, lines.height))

    border = np.repeat(np.flatnonzero(~lines["to_hub"].to_numpy()), BRANCHES_PER_LINE)
    share = grid.uniform(0.1, 0.42, len(border))
    loop = grid.normal(0, 0.06, (len(border), len(zones))) * (nominal / nominal.max())[border, None]
    forward = share[:, None] * (flows[border] + loop)
    ptdf, usual = np.vstack([forward, -forward]), np.tile(share * nominal[border] * _REACH, 2)
    count, hour = len(ptdf), (np.arange(day.periods) * day.hours).astype(int)
    usual = usual * grid.lognormal(0.1, 0.15, count)
    angle = 2 * np.pi * (hour / 24 + today.random((count, 1)))
    ram = (usual * today.lognormal(0, 0.12, count))[:, None] * (1 + 0.12 * np.sin(angle))
    drift = 1 + np.cos(angle)[:, :, None] * today.normal(0, 0.03, (count, 1, len(zones)))
    by_period = (ptdf[:, None, :] * drift).reshape(-1, len(zones)).round(5)

    ends = lines[border].select("from_zone", "to_zone").rows()
    names = [
        f"{a}>{b}.{n % BRANCHES_PER_LINE + 1}" for n, (a, b) in enumerate(ends + [e[::-1] for e in ends])
    ]
    return pl.DataFrame(
        {
            "id": np.repeat(names, day.periods),
            "period": np.tile(np.arange(1, day.periods + 1, dtype=np.int32), count),
            "ram": ram.ravel().round(1),
            "fmax": np.repeat(
                np.maximum(usual / grid.uniform(*USUAL_SHARE, count), ram.max(axis=1)), day.periods
            ).round(1),
            **{f"ptdf_{zone}": by_period[:, number] for number, zone in enumerate(zones)},
        }
    )
