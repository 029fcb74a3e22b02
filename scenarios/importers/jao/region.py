"""The Core region in a session: which zone stands for each of JAO's hubs, and the lines that join them."""

from typing import Any

import polars as pl
from polars import col

from ....clearing.market.session import Session
from ....clearing.tabular.faults import refusal
from ..parts.references import zone_in

ALEGRO, ALEGRO_MW = {"ALBE": "BE", "ALDE": "DE"}, 1000.0  # the cable's hubs, with the zone of each
FOR_INFORMATION = ("CH",)
_BORDERS = (
    "AT-CZ AT-DE AT-HU AT-SI BE-FR BE-NL CZ-DE CZ-PL CZ-SK "
    "DE-FR DE-NL DE-PL HR-HU HR-SI HU-RO HU-SI HU-SK PL-SK"
)
_OPEN = {"capacity_forward": None, "capacity_backward": None, "loss": 0.0, "tariff": 0.0, "flow_based": True}


def joined(session: Session, hubs: list[str], notes: list[str]) -> tuple[dict[str, str], pl.DataFrame]:
    """The session's zone for each hub that takes part, and its new `lines` table."""
    cables = [hub for hub in hubs if hub in ALEGRO or "_" in hub]
    zones = {hub: zone for hub in hubs if hub not in cables and (zone := _zone(session, hub))}
    if len(zones) < 2:
        cure = f"Name its zones as JAO does: {', '.join(hub for hub in hubs if hub not in cables)}"
        raise refusal("the session has fewer than two of the domain's zones", cure)
    lines, new = session.lines, list[dict[str, Any]]()
    if set(ALEGRO) <= set(hubs) and set(ALEGRO.values()) <= zones.keys():
        homes = {hub: zones[home] for hub, home in ALEGRO.items()}
        if "ALBE" not in session.zones["zone"]:
            if _between(lines, *homes.values()):
                lines = _ending_at(lines, _between(lines, *homes.values()), {z: h for h, z in homes.items()})
            else:
                limits = {"capacity_forward": ALEGRO_MW, "capacity_backward": ALEGRO_MW}
                new.append({"id": "ALEGrO", "from_zone": "ALBE", "to_zone": "ALDE", **limits})
                notes.append(f"ALEGrO is a line of {ALEGRO_MW:,.0f} MW between the hubs ALBE and ALDE.")
    else:
        homes = {}
    for hub in cables:
        inside, outside, *_ = *hub.split("_"), ""
        ids = _between(lines, zones.get(inside), zone_in(session, outside)) if "_" in hub else []
        if inside in zones and (hub in session.zones["zone"] or len(ids) == 1):
            lines, homes[hub] = _ending_at(lines, ids, {zones[inside]: hub}), zones[inside]
    if idle := [hub for hub in hubs if hub not in zones and hub not in homes]:
        notes.append(
            f"These hubs are not in the session, so their positions are zero: {', '.join(idle)}. To fix a "
            "zone's position, list it in zones, and give it an import of that size in exchanges."
        )
    borders = [tuple(border.split("-")) for border in _BORDERS.split()]
    pairs = [(zones[one], zones[other]) for one, other in borders if one in zones and other in zones]
    lines = _meshed(lines, {*zones.values(), *homes}, notes, apart=set(ALEGRO))
    new += _missing(lines, [*pairs, *((home, hub) for hub, home in homes.items())], list(zones.values()))
    if new:
        lines = pl.concat([lines, pl.DataFrame(new)], how="diagonal_relaxed")
    return zones | {hub: hub for hub in homes}, lines


def _zone(session: Session, hub: str) -> str | None:
    return zone_in(session, "DE-LU" if hub == "DE" else hub)


def _between(lines: pl.DataFrame, one: str | None, other: str | None) -> list[str]:
    """The lines with capacities of their own that join two zones."""
    ends = [zone for zone in (one, other) if zone]
    joins = col("from_zone").is_in(ends) & col("to_zone").is_in(ends) & ~col("flow_based")
    return lines.filter(joins)["id"].unique().sort().to_list()


def _ending_at(lines: pl.DataFrame, ids: list[str], hubs: dict[str, str]) -> pl.DataFrame:
    ends = (col("from_zone"), col("to_zone"))
    return lines.with_columns(
        pl.when(col("id").is_in(ids)).then(end.replace(hubs)).otherwise(end) for end in ends
    )


def _meshed(lines: pl.DataFrame, region: set[str], notes: list[str], apart: set[str]) -> pl.DataFrame:
    """Lines within the region become flow-based, but for the cable between the hubs `apart`."""
    starts, ends = col("from_zone").is_in(region), col("to_zone").is_in(region)
    for line in lines.filter(col("flow_based") & (starts != ends))["id"]:
        problem = f"flow-based line {line} leaves the domain's zones"
        raise refusal(problem, "Give it capacities in place of flow_based, or remove it")
    inside = (
        starts & ends & ~col("flow_based") & ~(col("from_zone").is_in(apart) & col("to_zone").is_in(apart))
    )
    if changed := lines.filter(inside)["id"].unique(maintain_order=True).to_list():
        notes.append(
            f"These lines are now flow-based, without capacities, losses or tariffs: {', '.join(changed)}."
        )
    return lines.with_columns(
        pl.when(inside).then(pl.lit(value)).otherwise(key).alias(key) for key, value in _OPEN.items()
    )


def _missing(lines: pl.DataFrame, pairs: list[tuple[str, str]], zones: list[str]) -> list[dict[str, Any]]:
    """A line for each pair that has none, and then for each zone that is still cut off from the first."""
    have = {frozenset(ends) for ends in lines.filter("flow_based").select("from_zone", "to_zone").rows()}
    wanted, reached = [pair for pair in pairs if frozenset(pair) not in have], set[str]()
    for zone in zones:
        if zone not in reached:
            wanted += [(zones[0], zone)] if reached else []
            reached.add(zone)
            while (
                more := {z for ends in (*have, *map(frozenset, pairs)) if ends & reached for z in ends}
                - reached
            ):
                reached |= more
    return [
        {"id": f"{one}-{other}", "from_zone": one, "to_zone": other, "flow_based": True}
        for one, other in wanted
    ]
