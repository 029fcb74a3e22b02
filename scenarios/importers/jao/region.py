"""A flow-based region in a session: its zone for each of JAO's hubs, and the lines between them."""

from collections.abc import Collection
from typing import Any

import polars as pl
from polars import col

from ....clearing.market.session import Session
from ....clearing.tabular.faults import refusal
from ..parts.references import zone_in

# The direct-current links inside a region: the hub at each end, and the rating in MW.
CABLES = {
    ("ALBE", "ALDE"): ("ALEGrO", 1000.0),
    ("DK1_SK", "NO2_SK"): ("Skagerrak", 1632.0),
    ("DK1_KS", "SE3_KS"): ("Konti-Skan", 715.0),
    ("DK1_SB", "DK2_SB"): ("Great Belt", 600.0),
    ("DK1_ST", "DK2_ST"): ("Great Belt", 600.0),
    ("FI_FS", "SE3_FS"): ("Fenno-Skan", 1200.0),
    ("SE3_SWL", "SE4_SWL"): ("South-West Link", 1200.0),
}
NORDIC = ("DK1", "DK2", "FI", "NO1", "NO2", "NO3", "NO4", "NO5", "SE1", "SE2", "SE3", "SE4")
FOR_INFORMATION = ("CH",)
# Where the Nordic cables to the outside lead. Core's say it in their names.
_OUTSIDE = {"CO": "NL", "ND": "NL", "NK": "DE", "KO": "DE", "BC": "DE", "SP": "PL", "NB": "LT", "EL": "EE"}
_AC_BORDERS = """
    AT-CZ AT-DE AT-HU AT-SI BE-FR BE-NL CZ-DE CZ-PL CZ-SK DE-FR DE-NL DE-PL HR-HU HR-SI HU-RO HU-SI HU-SK
    PL-SK DK2-SE4 FI-NO4 FI-SE1 NO1-NO2 NO1-NO3 NO1-NO5 NO1-SE3 NO2-NO5 NO3-NO4 NO3-NO5 NO3-SE2 NO4-SE1
    NO4-SE2 SE1-SE2 SE2-SE3 SE3-SE4
"""
BORDERS = [tuple(border.split("-")) for border in _AC_BORDERS.split()]
_ISLAND = "DK1"  # only cables join it to the other Nordic zones
_OPEN = {"capacity_forward": None, "capacity_backward": None, "loss": 0.0, "tariff": 0.0, "flow_based": True}


def home_of(hub: str) -> str | None:
    """The zone in which a cable's hub lies. None for a zone."""
    return {"ALBE": "BE", "ALDE": "DE"}.get(hub, hub.partition("_")[0] if "_" in hub else None)


def zone_of(session: Session, hub: str) -> str | None:
    """What the session calls one of JAO's zones."""
    return zone_in(session, "DE-LU" if hub == "DE" else hub)


def joined(
    session: Session, hubs: list[str], notes: list[str], fixed: Collection[str] = ()
) -> tuple[dict[str, str], pl.DataFrame]:
    """The session's name for each hub that takes part, and its new `lines` table.

    The hubs that are `fixed` take part even if the session has no zone or line for them.
    """
    zones = {hub: zone_of(session, hub) or hub for hub in hubs if not home_of(hub)}
    homes = {hub: zones[home] for hub in hubs if (home := home_of(hub) or "") in zones}
    known, lines, new = set(session.zones["zone"]), session.lines, list[dict[str, Any]]()
    used = {hub for hub in homes if hub in known or hub in fixed}
    inner = {pair: cable for pair, cable in CABLES.items() if set(pair) <= homes.keys()}
    for (one, other), (name, rating) in inner.items():
        if one not in known:
            beside = (home_of(one), home_of(other)) in BORDERS  # the session's line is then the AC border
            if ids := [] if beside else _between(lines, homes[one], [homes[other]]):
                lines = _ending_at(lines, ids, {homes[one]: one, homes[other]: other})
            else:
                limits = {"capacity_forward": rating, "capacity_backward": rating}
                new.append({"id": name, "from_zone": one, "to_zone": other, **limits})
                notes.append(f"{name} is a line of {rating:,.0f} MW between the hubs {one} and {other}.")
        used |= {one, other}
    for hub in sorted(homes.keys() - {end for pair in inner for end in pair}):
        outside = (part := [*hub.split("_"), ""][1]) and _OUTSIDE.get(part, part)
        ends = [zone_of(session, outside) or "", *(zone for zone in known if home_of(zone) == outside)]
        if len(ids := _between(lines, homes[hub], ends)) == 1:
            lines = _ending_at(lines, ids, {homes[hub]: hub})
            used.add(hub)
    if idle := [hub for hub in hubs if hub not in zones and hub not in used]:
        notes.append(
            f"The session has no line for these cables, so they carry nothing: {', '.join(idle)}. "
            "Add the line, or give JAO's net positions too."
        )
    homes = {hub: home for hub, home in homes.items() if hub in used}
    lines = _meshed(lines, {*zones.values(), *homes}, notes, apart=set(homes))
    pairs = [(zones[one], zones[other]) for one, other in BORDERS if one in zones and other in zones]
    meshed = [zone for hub, zone in zones.items() if hub != _ISLAND or zone not in homes.values()]
    new += _missing(lines, [*pairs, *((home, hub) for hub, home in homes.items())], meshed)
    if new:
        lines = pl.concat([lines, pl.DataFrame(new)], how="diagonal_relaxed")
    return zones | {hub: hub for hub in homes}, lines


def _between(lines: pl.DataFrame, one: str, others: list[str]) -> list[str]:
    """The lines with capacities of their own that join a zone to any of some others."""
    start, end = col("from_zone"), col("to_zone")
    joins = ((start == one) & end.is_in(others)) | ((end == one) & start.is_in(others))
    return lines.filter(joins, ~col("flow_based"))["id"].unique().sort().to_list()


def _ending_at(lines: pl.DataFrame, ids: list[str], hubs: dict[str, str]) -> pl.DataFrame:
    ends = (col("from_zone"), col("to_zone"))
    return lines.with_columns(
        pl.when(col("id").is_in(ids)).then(end.replace(hubs)).otherwise(end) for end in ends
    )


def _meshed(lines: pl.DataFrame, region: set[str], notes: list[str], apart: set[str]) -> pl.DataFrame:
    """Lines within the region become flow-based, but for the cables between the hubs `apart`."""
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
