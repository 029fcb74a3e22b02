"""The columns of a sweep's tables.

Every table starts with the labels of its run: session, case, design, a column for each other varied
setting (null where it means nothing to the design), and `run`, an id to join on. `SCHEMAS` gives the
columns after those. Rows are in the order of the plan. A run that has not ended has no row anywhere,
and one without a result has a row in `runs` only. Money is in euros and energy in MWh.
"""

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
    # The session. Null where it could not be loaded.
    "group": TEXT,  # null in a scenario without groups
    **columns(FLAG, "synthetic rebuilt"),
    "explained": NUMBER,  # of a rebuilt day: the share of its price spreads that named limits explain
    "source": TEXT,
    "date": pl.Date(),
    **columns(COUNT, "period_minutes zones lines periods orders blocks flexible units stores"),
    # `shared_seconds`: the part of the times that another run has spent on their common dispatch.
    # `load_seconds`: reading or generating. Wall and CPU seconds cover the whole task, but not its queueing.
    **columns(NUMBER, "load_seconds shared_seconds wall_seconds cpu_seconds peak_mb"),
    "node": TEXT,
    "attempts": COUNT,
    # `failure` says why a run with status `error` has no result: input, exception, crash, memory, or
    # overtime (cancelled by force; `seconds` is then how long it had run).
    # `key` is the hash of the run's input, its settings and the engine.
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
    # A row for each pair of ended runs that differ in one thing; the labels are those of the run that
    # is not the baseline. `compared` is a varied key, or `case`; `value` and `baseline` are its values as
    # text. Differences are the run's figure less the baseline's, and null unless `both_good`.
    "comparison": {
        **columns(TEXT, "compared value baseline baseline_run"),
        "both_good": FLAG,
        **{
            f"{figure}{suffix}": _RUNS[figure]
            for figure in COMPARED_FIGURES
            for suffix in ("", "_baseline", "_difference")
        },
        # Of the final `price`, by time, with each zone against those that it came from, EUR/MWh.
        **columns(NUMBER, "mean_price_difference mean_abs_price_difference max_abs_price_difference"),
        # MWh that only one of the runs bids for, and the surplus on them, which the differences of welfare
        # leave out. Null where an earlier release kept no bids.
        **dict.fromkeys(demand.FIGURES, NUMBER),
    },
    # Where the two runs' zones differ: each new zone, with each zone of the baseline that it came from.
    "zone_pairs": {"baseline_run": TEXT, **ZONE_PAIRS},
    # Those figures of demand by owner, for those whose demand differs.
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
