"""The limits on the net position of a zone that is split."""

from collections.abc import Mapping

import polars as pl
from polars import col

from ....clearing.market.session import Session
from ....clearing.tabular.faults import refusal
from .tables import RAMPS, each_period, periods

_BOUNDS = ("max_export", "max_import")
_SAME = 1e-6  # MW


def shared_limits(session: Session, zone: str, shares: Mapping[str, float]) -> dict[str, pl.DataFrame]:
    """`zones` and `position_limits`, where each part has a share of each of the zone's limits."""
    parts = pl.DataFrame({"part": list(shares), "share": list(shares.values())})
    tables = {}
    for name in ("zones", "position_limits"):
        table = getattr(session, name)
        amounts = col(c for c in table.columns if c not in ("zone", "period"))
        own = (
            table.filter(zone=zone).join(parts, how="cross").with_columns(amounts * col("share"), zone="part")
        )
        tables[name] = pl.concat([table.filter(col("zone") != zone), own.select(table.columns)])
    return tables


def joint_limits(session: Session, zone: str, parts: list[str]) -> dict[str, pl.DataFrame]:
    """The tables of limits, where the zone's hold for its parts together: on the set of its old lines."""
    tables = {
        "zones": pl.concat(
            [session.zones.filter(col("zone") != zone), pl.DataFrame({"zone": parts})], how="diagonal"
        ),
        "position_limits": session.position_limits.filter(col("zone") != zone),
    }
    own = session.zones.filter(zone=zone).row(0, named=True)
    lines = session.lines.filter((col("from_zone") == zone) | (col("to_zone") == zone)).with_columns(
        weight=pl.when(from_zone=zone).then(1.0).otherwise(-1.0)
    )
    bounds = each_period(session, session.position_limits.filter(zone=zone))
    bounds = periods(session).join(bounds, on="period", how="left", maintain_order="left")
    exports = session.exchanges.filter(zone=zone).group_by("period").agg(pl.sum("export"))
    export = bounds.join(exports, on="period", how="left", maintain_order="left")["export"].fill_null(0.0)
    ramped = any(own[ramp] is not None for ramp in RAMPS)
    daily = own["previous_energy"] is not None and any(own[f"daily_{ramp}"] is not None for ramp in RAMPS)
    if lines.is_empty() or not (ramped or daily or any(bounds[name].count() for name in _BOUNDS)):
        return tables

    flows, before = lines.filter(period=1), own["previous_position"]
    obstacles = {
        "it has a daily ramp": daily,
        "one of its lines has losses": bool(lines["loss"].max()),
        "it has a ramp, and fixed exchanges that vary": ramped and export.n_unique() > 1,
        "its previous_position is not the sum of its lines' previous_flow": ramped
        and not flows["previous_flow"].has_nulls()
        and (
            before is None
            or abs((flows["previous_flow"] * flows["weight"]).sum() + export[0] - before) > _SAME
        ),
    }
    for why in (why for why, so in obstacles.items() if so):
        example = ", ".join(f"{part}: {1 / len(parts):.4g}" for part in parts)
        raise refusal(
            f"the limits on the net position of {zone} cannot hold for its parts together, since {why}",
            f"Give each part its share of them, as in `limit_shares: {{{example}}}`",
        )
    name = f"net position of {zone}"
    if name in session.line_sets["id"]:
        raise refusal(f"the session already has a line set {name!r}", "Give `limit_shares`")
    if ramped and before is not None:
        first = [
            pl.when(period=1)
            .then(pl.min_horizontal(bound, own[ramp] + sign * before))
            .otherwise(bound)
            .alias(bound)
            for bound, ramp, sign in zip(_BOUNDS, RAMPS, (1, -1), strict=True)
            if own[ramp] is not None
        ]
        bounds = bounds.with_columns(first)
    ramps = {ramp: pl.lit(own[ramp], pl.Float64) for ramp in RAMPS}
    members = flows.select("weight", line="id", id=pl.lit(name), **ramps)
    limits = bounds.select(
        "period",
        id=pl.lit(name),
        capacity_forward=col("max_export") - export,
        capacity_backward=col("max_import") + export,
    ).filter(pl.any_horizontal(col("^capacity_.*$").is_not_null()))
    return tables | {
        "line_sets": pl.concat([session.line_sets, members], how="diagonal"),
        "set_limits": pl.concat([session.set_limits, limits], how="diagonal"),
    }
