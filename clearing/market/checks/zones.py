"""Finds a session's zones, and the names among them that are slips.

A `zones` table may list every zone, or only those that have a limit. It is taken for the full list if it
has a row with no limit, or a zone that nothing else names.
"""

from collections import Counter
from collections.abc import Mapping

import polars as pl

from ...tabular.faults import Faults, Table
from ..tables import PTDF, SCHEMAS
from . import check_known, check_unique, names_in

_BOOKS = ("orders", "blocks", "flexible")
_ENDS = ("from_zone", "to_zone")
_NAMING = [
    *((book, "zone") for book in _BOOKS),
    *(("lines", end) for end in _ENDS),
    ("exchanges", "zone"),
    ("storage", "zone"),
]


def checked_zones(tables: Mapping[str, Table], faults: Faults, may_grow: bool) -> pl.DataFrame:
    """The `zones` table, with a row for every zone. With `may_grow` it is never taken for the full list."""
    zones = tables["zones"]
    check_unique(zones, faults, "zone", cure="Give a zone one row")
    stated = names_in(zones, "zone")
    named = {(name, key): names_in(tables[name], key) for name, key in _NAMING if tables[name].frame.height}
    used = dict.fromkeys(zone for names in named.values() for zone in names)
    unlisted = [zone for zone in used if zone not in set(stated)] if stated else list(used)
    known = set(stated)
    if unlisted:
        if may_grow or not _is_full_list(zones.frame, known - used.keys()):
            known |= _real_zones(tables, named, stated)
        for name, key in named:
            check_known(tables[name], faults, key, known, "zone", "Add it to zones, with every other zone")
    if tables["reference_prices"].frame.height:
        check_known(tables["reference_prices"], faults, "zone", known | used.keys(), "zone", "Delete the row")
    if not unlisted:
        return zones.frame
    nothing = pl.Series([None] * len(unlisted), dtype=pl.Float64)
    added = pl.DataFrame({**dict.fromkeys(SCHEMAS["zones"], nothing), "zone": unlisted})
    return pl.concat([zones.frame, added]) if stated else added


def _is_full_list(zones: pl.DataFrame, unused: set[str]) -> bool:
    return bool(unused) or any(all(value is None for value in row[1:]) for row in zones.iter_rows())


def _real_zones(
    tables: Mapping[str, Table], named: Mapping[tuple[str, str], list[str]], stated: list[str]
) -> set[str]:
    """Zones that have orders, those that power can cross, and hubs. Of `FR` and `fr`, only the first."""
    real = [*stated, *(zone for book in _BOOKS for zone in named.get((book, "zone"), ()))]
    lines = tables["lines"].frame
    if lines.height:
        ends = {
            pair for end in _ENDS for pair in zip(lines["id"].to_list(), lines[end].to_list(), strict=True)
        }
        ways = Counter(zone for _, zone in ends if zone is not None)
        ways.update(named.get(("exchanges", "zone"), ()))
        real += sorted(zone for zone, count in ways.items() if count > 1)
        real += sorted(zone for zone in ways if PTDF + zone in tables["branches"].frame.columns)
    return set({zone.casefold(): zone for zone in reversed(real)}.values())
