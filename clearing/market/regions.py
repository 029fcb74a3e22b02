"""A session's flow-based regions and hubs, by name."""

import polars as pl

from .session import Session


def regions(session: Session) -> list[list[str]]:
    """The zones of each connected set of flow-based lines, in order of name."""
    return joined(session.lines.filter("flow_based"))


def joined(lines: pl.DataFrame) -> list[list[str]]:
    """The zones of each connected set of these lines."""
    found: list[set[str]] = []
    for ends in lines.select("from_zone", "to_zone").unique().iter_rows():
        linked = set(ends).union(*(zones for zones in found if not zones.isdisjoint(ends)))
        found = [zones for zones in found if zones.isdisjoint(ends)] + [linked]
    return sorted(sorted(zones) for zones in found)


def hubs(session: Session) -> pl.Series:
    """The zones of a region that have no orders."""
    booked = {
        zone for book in (session.orders, session.blocks, session.flexible) for zone in book["zone"].unique()
    }
    return pl.Series(
        [zone for zones in regions(session) for zone in zones if zone not in booked], dtype=pl.String
    )
