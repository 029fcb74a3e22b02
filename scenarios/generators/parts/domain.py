"""Random flow-based domains, from the physics of a small grid."""

import numpy as np
import polars as pl

from .curves import Floats, numbered

BRANCHES_PER_LINE = 3  # each bounds both directions
_REACH = 1.25  # what a border carries before its first branch binds, over its nominal capacity
USUAL_SHARE = (0.45, 0.85)  # the range of a branch's usual margin, over its rating


def physical_flows(borders: pl.DataFrame, zones: list[str], susceptance: Floats) -> Floats:
    """[border, zone]: the flow on each border for a MW that a zone exports to all the zones alike."""
    incidence = np.array(
        [
            [(zone == a) - (zone == b) for zone in zones]
            for a, b in borders.select("from_zone", "to_zone").rows()
        ]
    )
    weighted = susceptance[:, None] * incidence
    return np.asarray(weighted @ np.linalg.pinv(incidence.T @ weighted))


def draw_branches(rng: np.random.Generator, lines: pl.DataFrame, periods: int) -> pl.DataFrame | None:
    """The `branches` table for the flow-based lines, whose capacities set the domain's size.

    The borders form a grid with random reactances. A critical branch carries part of one border's
    physical flow, and some loop flow. Every margin is 0 or more, so no trade at all is always feasible.
    """
    borders = lines.filter("flow_based")
    if borders.is_empty():
        return None
    zones = sorted({*borders["from_zone"], *borders["to_zone"]})
    nominal: Floats = borders.select("capacity_forward", "capacity_backward").to_numpy()
    susceptance = np.maximum(nominal.mean(axis=1), 1.0) * rng.lognormal(0, 0.2, borders.height)
    border_ptdf = physical_flows(borders, zones, susceptance)

    border, _, backward = (axis.ravel() for axis in np.indices((borders.height, BRANCHES_PER_LINE, 2)))
    count = len(border)
    share = np.repeat(rng.uniform(0.1, 0.42, count // 2), 2)
    loop = np.repeat(rng.normal(0, 0.1, (count // 2, len(zones))), 2, axis=0)
    ptdf = ((1 - 2 * backward) * share)[:, None] * (border_ptdf[border] + loop)
    ram = share * nominal[border, backward] * _REACH * rng.lognormal(0.1, 0.2, count)

    # Both drift through the day, as the rest of the grid's load does.
    angle = 2 * np.pi * (np.arange(periods) / periods + rng.random((count, 1)))
    ram_by_period = ram[:, None] * (1 + 0.15 * np.sin(angle)) * rng.uniform(0.95, 1.05, (count, periods))
    drift = np.cos(angle)[:, :, None] * rng.normal(0, 0.006, (count, 1, len(zones)))
    ptdf_by_period = (ptdf[:, None, :] + drift).reshape(-1, len(zones)).round(5)
    # Both directions share a rating, which no margin passes.
    usual, largest = (mw.reshape(count // 2, -1).max(axis=1) for mw in (ram, ram_by_period))
    fmax = np.maximum(usual / rng.uniform(*USUAL_SHARE, count // 2), largest)
    return pl.DataFrame(
        {
            "id": numbered("CB", np.repeat(np.arange(1, count + 1), periods)),
            "period": np.tile(np.arange(1, periods + 1, dtype=np.int32), count),
            "ram": ram_by_period.ravel().round(1),
            "fmax": np.repeat(fmax, 2 * periods).round(1),
            **{f"ptdf_{zone}": ptdf_by_period[:, number] for number, zone in enumerate(zones)},
        }
    )


def session_lines(lines: pl.DataFrame, hours: float) -> pl.DataFrame:
    """A topology's lines for a session: branches bound the flow-based ones, and ramps are per period."""
    capacities = pl.when(~pl.col("flow_based")).then(pl.col("capacity_forward", "capacity_backward").round(1))
    return lines.with_columns(capacities, pl.col("ramp_up", "ramp_down") * hours)
