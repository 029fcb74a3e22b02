"""What JAO publishes beside a domain: net positions, long-term allocations and allocation constraints."""

import polars as pl
from polars import col

from ....clearing.market.session import Session
from ....clearing.market.tables import PTDF
from .periods import check_whole
from .region import CABLES, home_of

_PUBLISHED = "published position"  # the counterparty of the exchange that fixes a zone or hub


def lacking(session: Session, zones: dict[str, str], lines: pl.DataFrame) -> dict[str, str]:
    """Those of the region's zones and hubs whose position the session cannot decide."""
    cables = lines.filter(~col("flow_based").fill_null(False))
    own = {*session.zones["zone"], *cables["from_zone"], *cables["to_zone"]}
    own -= set(session.exchanges.filter(counterparty=_PUBLISHED)["zone"])
    return {hub: zone for hub, zone in zones.items() if zone not in own}


def fixed_exchanges(session: Session, positions: pl.DataFrame, fixed: dict[str, str]) -> pl.DataFrame:
    """The session's `exchanges`, in which each of these imports what it was published to send on."""
    for hub in fixed:
        check_whole(positions.filter(hub=hub), session, f"the position of {hub} is")
    imports = (
        positions.filter(col("hub").is_in(list(fixed)))
        .group_by("period", zone=col("hub").replace(fixed), maintain_order=True)
        .agg(export=-col("position").mean(), counterparty=pl.lit(_PUBLISHED))
    )
    others = session.exchanges.filter(
        ~(col("zone").is_in(list(fixed.values())) & col("counterparty").eq_missing(_PUBLISHED))
    )
    return pl.concat([others, imports], how="diagonal_relaxed")


def admitting(rows: pl.DataFrame, positions: pl.DataFrame, hubs: list[str], notes: list[str]) -> pl.DataFrame:
    """The domain, with each margin raised to the published flow, which fixed zones could not else keep."""
    wide = positions.pivot("hub", index="period", values="position", aggregate_function="mean")
    if not set(hubs) <= set(wide.columns):
        return rows
    flow = pl.sum_horizontal((col(PTDF + hub) * col(hub) for hub in hubs), ignore_nulls=False).round(6)
    rows = rows.join(wide, on="period", how="left", maintain_order="left")
    if (most := rows.select((flow - col("ram")).max()).item() or 0) > 0:
        notes.append(f"Margins that the published positions exceed are raised, by up to {most:,.1f} MW.")
    return rows.with_columns(ram=pl.max_horizontal("ram", flow))


def directions(border: str, hubs: list[str]) -> list[tuple[str, str]]:
    """The flow-based lines that an allocation such as `AT_CZ` takes. Over a cable, those to its two hubs."""
    for one, other in (ends for pair in CABLES for ends in (pair, pair[::-1])):
        if border == f"{home_of(one)}_{home_of(other)}" and one in hubs and other in hubs:
            return [(home_of(one) or "", one), (other, home_of(other) or "")]
    return [(one, other) for one in hubs for other in hubs if border == f"{one}_{other}"]


def with_allocations(
    session: Session, allocations: pl.DataFrame, zones: dict[str, str], notes: list[str]
) -> Session:
    """The session with these long-term allocations on its flow-based lines."""
    check_whole(allocations, session, "the long-term allocations are")
    lines, dropped = session.lines, []
    meshed = {
        (start, end): line
        for line, start, end in lines.filter("flow_based")["id", "from_zone", "to_zone"].rows()
    }
    least = allocations.group_by("border", "period").agg(col("capacity").min()).sort("border")
    for (border,), rows in least.partition_by("border", as_dict=True).items():
        ways = [(zones[one], zones[other]) for one, other in directions(border, list(zones))]
        places = [(meshed[way], "lta_forward") for way in ways if way in meshed]
        places += [
            (meshed[way[::-1]], "lta_backward") for way in ways if way not in meshed and way[::-1] in meshed
        ]
        sold = col("period").replace_strict(rows["period"], rows["capacity"], default=0.0)
        for line, column in places:
            lines = lines.with_columns(pl.when(id=line).then(sold).otherwise(column).alias(column))
        dropped += [border] if not places and rows["capacity"].sum() else []
    if dropped:
        notes.append(
            f"Dropped the allocations of borders that are not flow-based here: {', '.join(dropped)}."
        )
    return session.replace(lines=lines)


def with_limits(session: Session, limits: pl.DataFrame, zones: dict[str, str]) -> Session:
    """The session with these zones' allocation constraints, in place of their earlier position limits."""
    new = (
        limits.filter(col("hub").is_in(list(zones)))
        .group_by("period", zone=col("hub").replace(zones), maintain_order=True)
        .agg(col("max_export", "max_import").min())
    )
    kept = session.position_limits.join(new, on=["zone", "period"], how="anti", maintain_order="left")
    return session.replace(position_limits=pl.concat([kept, new], how="diagonal_relaxed"))
