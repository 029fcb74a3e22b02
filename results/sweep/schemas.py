"""The columns of a sweep's tables, after the labels of the run. `meanings` describes them."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from ..day import demand
from ..day.lineage import ZONE_PAIRS
from .run_tables import COLUMNS, TABLES
from .run_tables.kinds import COUNT, FLAG, NUMBER, TEXT, Schema, columns

BASE_CASE = "base"
# Computed from the others, in `analysis` and `totals`.
ANALYSES = (
    *("spread", "league", "variants", "zone_changes", "sensitivity", "who_pays"),
    *("deviations", "strategies"),
    *("response", "asset_totals", "constraint_totals", "owner_totals", "owner_changes"),
)

_RUNS: Schema = {
    **{name: dtype for group in COLUMNS for name, dtype in group.schema.items()},
    "limit_seconds": NUMBER,
    "group": TEXT,
    **columns(FLAG, "synthetic rebuilt"),
    "explained": NUMBER,
    "source": TEXT,
    "date": pl.Date(),
    **columns(COUNT, "period_minutes zones lines periods orders blocks flexible units stores"),
    **columns(NUMBER, "load_seconds shared_seconds wall_seconds cpu_seconds peak_mb"),
    "node": TEXT,
    "attempts": COUNT,
    **columns(TEXT, "failure key input_hash"),
}

COMPARED_FIGURES = tuple(
    columns(
        NUMBER,
        "welfare welfare_at_declared_cost buyer_price volume payments revenue congestion_rent side_payments"
        " max_uplift seconds pab prb pamic prmic unserved spilled hours_at_cap hours_at_floor"
        " hours_below_zero shortfall make_whole uncovered_losses lost_opportunity levy",
    )
)

SCHEMAS: dict[str, dict[str, pl.DataType]] = {
    "runs": _RUNS,
    **{table.name: table.schema for table in TABLES},
    "comparison": {
        **columns(TEXT, "compared value baseline baseline_run"),
        "both_good": FLAG,
        **{
            f"{figure}{suffix}": _RUNS[figure]
            for figure in COMPARED_FIGURES
            for suffix in ("", "_baseline", "_difference")
        },
        **columns(NUMBER, "mean_price_difference mean_abs_price_difference max_abs_price_difference"),
        **dict.fromkeys(demand.FIGURES, NUMBER),
    },
    "zone_pairs": {"baseline_run": TEXT, **ZONE_PAIRS},
    "demand_changes": dict.fromkeys(("baseline_run", *demand.OWNER), TEXT)
    | dict.fromkeys(demand.FIGURES, NUMBER),
}


def label_column(key: str) -> str:
    """The column of a varied key: the key, or `settings.<key>` where a result has that name (`gap`)."""
    return f"settings.{key}" if any(key in schema for schema in SCHEMAS.values()) else key


def as_text(value: object) -> str:
    """A setting's value, as a scenario would spell it."""
    return value if isinstance(value, str) else json.dumps(value, sort_keys=True, default=str).strip('"')


def label_schema(varied: Mapping[str, Sequence[Any]]) -> dict[str, pl.DataType]:
    """The columns that every table starts with."""
    settings = {label_column(key): _type_of(values) for key, values in varied.items() if key != "design"}
    return {**columns(TEXT, "session case design"), **settings, "run": TEXT}


def _type_of(values: Sequence[Any]) -> pl.DataType:
    types = {type(value) for value in values if value is not None}
    for allowed, dtype in (({bool}, FLAG), ({int}, COUNT), ({int, float}, NUMBER)):
        if types <= allowed:
            return dtype
    return TEXT
