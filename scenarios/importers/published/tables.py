"""The plain tables of published results, from which days are rebuilt."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from ....clearing.market.tables import PTDF
from ....clearing.tabular.columns import DTYPES, NUMBER, TEXT, Column

TIME = pl.Datetime("us", "UTC")
_VALUE, _LIMIT = Column("number"), Column("number", signed=False)

# Each table also has `time`, and `branches` has `ptdf_<zone>` for each zone and hub of its domain.
TABLES: dict[str, dict[str, Column]] = {
    "market": {"zone": TEXT, "price": _VALUE, "net_position": _VALUE, "load": _LIMIT, "renewables": _VALUE},
    "branches": {"id": TEXT, "ram": NUMBER, "fmax": _LIMIT, "shadow_price": _LIMIT},
    "capacities": {"from_zone": TEXT, "to_zone": TEXT, "capacity": NUMBER, "flow": _VALUE},
    "allocations": {"from_zone": TEXT, "to_zone": TEXT, "capacity": NUMBER},
    "position_limits": {"zone": TEXT, "max_export": _VALUE, "max_import": _VALUE},
    "alpha": {"alpha": Column("share", True)},
}


@dataclass(frozen=True, kw_only=True)
class Published:
    """What was published, over any number of days. Make one with `published`.

    `time` is a period's start, in UTC. Quantities are MW and prices EUR/MWh, and null is "not published".
    A zone has one name in all tables, such as `DE_LU`. The finest `market` rows of a day set its period
    length. An hourly row, of any table or zone, holds for each quarter of its hour.
    """

    market: pl.DataFrame
    """time, zone, price, net_position (export to the table's other zones), load, renewables.
    A hub has a position and no price."""
    branches: pl.DataFrame
    """time, id, ram, fmax, shadow_price (as published, not divided by alpha), ptdf_<zone>.
    An id may repeat within a period. A PTDF is null on the days on which its hub takes no part."""
    capacities: pl.DataFrame
    """time, from_zone, to_zone, capacity, flow: a row for each direction of an ATC border or hubs' cable."""
    allocations: pl.DataFrame
    """time, from_zone, to_zone, capacity: the long-term allocations of a flow-based border."""
    position_limits: pl.DataFrame
    """time, zone, max_export, max_import: allocation constraints. Both are positive where they leave room."""
    alpha: pl.DataFrame
    """time, alpha: the flow-based domain's share, where long-term allocations widen it."""
    notes: tuple[str, ...] = ()
    """What was dropped or assumed in reading. Each rebuilt day gets them."""
    synthetic: bool = False
    source: str | None = None


def published(frames: Mapping[str, Sequence[pl.DataFrame]], notes: Sequence[str] = ()) -> Published:
    """Each table's frames, stacked. A table or a column that is left out is empty."""
    tables: dict[str, Any] = {}
    for name, columns in TABLES.items():
        schema = {"time": TIME, **{key: DTYPES[column.kind] for key, column in columns.items()}}
        rows = pl.concat([pl.DataFrame(schema=schema), *frames.get(name, ())], how="diagonal_relaxed")
        ptdfs = [pl.col(key).cast(pl.Float64) for key in rows.columns if key.startswith(PTDF)]
        tables[name] = rows.select(*(pl.col(key).cast(kind) for key, kind in schema.items()), *ptdfs)
    return Published(**tables, notes=tuple(notes))
