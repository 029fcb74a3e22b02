"""The files of a sweep's folder: their schemas, the manifest, and `open_sweep` to read them.

Every table starts with the labels of its run: session, case, design, a column for each other varied
setting (null where it means nothing to the design), and `run`, an id to join on. `SCHEMAS` gives the
columns after those. Rows are in the order of the plan. A run that has not ended has no row anywhere,
and one without a result has a row in `runs` only. Money is in euros and energy in MWh.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import polars as pl

from clearrun.clearing import result
from clearrun.clearing.errors import InputError, InputFault

FORMAT = 1
MANIFEST = "manifest.json"
KIND = "clearrun sweep"
BASE_CASE = "base"

# `unit` is a unit's sub-order. `tso` is a line's contribution, put in the zone that sends.
ORDER_KINDS = ("step", "interpolated", "pun", "unit", "block", "flexible", "tso")
ORDER_TABLES = ("orders", "blocks", "flexible", "units")  # written only with `--keep orders`

_TEXT, _PERIOD, _COUNT, _NUMBER, _FLAG = pl.String(), pl.Int32(), pl.Int64(), pl.Float64(), pl.Boolean()


def _columns(kind: pl.DataType, names: str) -> dict[str, pl.DataType]:
    return dict.fromkeys(names.split(), kind)


_RUNS: dict[str, pl.DataType] = {
    # The scalars of `clearing.result.Summary`. `seconds` is the engine's chain.
    **_columns(_TEXT, "status audit"),
    **_columns(_NUMBER, "welfare welfare_at_declared_cost gap bound"),
    "proven": _FLAG,
    **_columns(_NUMBER, "volume buyer_price payments revenue side_payments congestion_rent tso_contribution"),
    **_columns(_NUMBER, "max_uplift max_price_move"),
    **_columns(_NUMBER, "buyer_surplus seller_surplus buyer_surplus_change seller_surplus_change"),
    **_columns(_COUNT, "pab prb pamic prmic removed pun_iterations pun_simplex_iterations solves"),
    **_columns(_NUMBER, "seconds first_valid_seconds"),
    # `good`: settled, and passed its audit. `within_limit`: `optimal`, and in `limit_seconds`.
    **_columns(_FLAG, "good within_limit"),
    "limit_seconds": _NUMBER,
    # The session. Null where it could not be loaded.
    "synthetic": _FLAG,
    "source": _TEXT,
    "date": pl.Date(),
    **_columns(_COUNT, "period_minutes zones lines periods orders blocks flexible units"),
    # `mcp` against reference prices; null without any. How many were compared, lie within 0.01 of `mcp`,
    # and (with `price_ranges`) lie within 0.01 of its range; then the absolute errors, EUR/MWh.
    **_columns(_COUNT, "reference_prices reference_matched reference_in_range"),
    **_columns(_NUMBER, "reference_mean_error reference_max_error"),
    # `load_seconds`: reading or generating. Wall and CPU seconds cover the whole task, but not its queueing.
    **_columns(_NUMBER, "load_seconds wall_seconds cpu_seconds peak_mb"),
    "node": _TEXT,
    "attempts": _COUNT,
    # `failure` says why a run with status `error` has no result: input, exception, crash, memory, or
    # overtime (cancelled by force; `seconds` is then how long it had run). `warnings` has one a line.
    # `key` is the hash of the run's input, its settings and the engine.
    **_columns(_TEXT, "failure error warnings key"),
}

COMPARED_FIGURES = tuple(
    _columns(
        _NUMBER,
        "welfare welfare_at_declared_cost buyer_price volume payments revenue congestion_rent side_payments"
        " max_uplift seconds pab prb pamic prmic",
    )
)

SCHEMAS: dict[str, dict[str, pl.DataType]] = {
    "runs": _RUNS,
    # `mcp_low` and `mcp_high` are null without `price_ranges`, and `start` without a date.
    "prices": {
        **result.SCHEMAS["prices"],
        **_columns(_NUMBER, "mcp_low mcp_high"),
        "start": pl.Datetime("us", "UTC"),
        "reference_price": _NUMBER,
    },
    # A row for each zone, period and kind with accepted energy. Sums are 0 or more; `buyers_*` is the
    # buyers' part of them. `max_uplift` is the largest contribution per MWh.
    "uplifts": {
        "zone": _TEXT,
        "period": _PERIOD,
        "kind": _TEXT,
        **_columns(_NUMBER, "contributed compensated max_uplift"),
        **_columns(_NUMBER, "energy buyers_contributed buyers_compensated"),
    },
    # `energy` is `bought` plus `sold`. `payment` is paid less received, uplifts included. `uplift` is
    # contributed less compensated. `surplus` is against the participant's own bids, after settlement.
    "participants": {"participant": _TEXT, **_columns(_NUMBER, "energy payment uplift surplus bought sold")},
    "flows": result.SCHEMAS["flows"],
    "pun": result.SCHEMAS["pun"],
    "timings": {"step": _TEXT, "seconds": _NUMBER},
    # A row for each pair of ended runs that differ in one thing; the labels are those of the run that
    # is not the baseline. `compared` is a varied key, or `case`; `value` and `baseline` are its values as
    # text. Differences are the run's figure less the baseline's, and null unless `both_good`.
    "comparison": {
        **_columns(_TEXT, "compared value baseline baseline_run"),
        "both_good": _FLAG,
        **{
            f"{figure}{suffix}": _RUNS[figure]
            for figure in COMPARED_FIGURES
            for suffix in ("", "_baseline", "_difference")
        },
        # Of the final `price`, over the zones and periods that both runs have, EUR/MWh.
        **_columns(_NUMBER, "mean_price_difference mean_abs_price_difference max_abs_price_difference"),
    },
    **{name: result.SCHEMAS[name] for name in ORDER_TABLES},
}


@dataclass(frozen=True, kw_only=True)
class Manifest:
    """`manifest.json`: what was asked for, and how much of it the tables hold."""

    kind: str = KIND
    format: int = FORMAT
    name: str
    scenario: dict[str, Any]  # as in its YAML file
    varied: dict[str, list[Any]]  # key -> values; the first is the baseline
    cases: list[str]  # `base` first
    selection: dict[str, Any] = field(default_factory=dict)  # `limit` and `only`, where given
    keep_orders: bool = False
    planned: int  # runs
    done: int = 0  # runs in the tables, the failed ones too
    failed: int = 0  # of those, the ones that are not `good`
    synthetic: bool = False  # some run in the tables is of a synthetic session
    started: str = ""  # UTC, ISO 8601
    aggregated: str | None = None  # when the tables were written; None if they are not there
    plan: str = ""  # the hash of the list of runs
    versions: dict[str, str] = field(default_factory=dict)  # `engine` is a hash of the source
    inputs: dict[str, str] = field(default_factory=dict)  # file -> SHA-256

    @property
    def finished(self) -> bool:
        """Whether the tables hold every planned run."""
        return self.aggregated is not None and self.done == self.planned

    def to_json(self) -> str:
        return json.dumps(asdict(self), indent=2, ensure_ascii=False, default=str) + "\n"


def conformed(table: pl.DataFrame, name: str) -> pl.DataFrame:
    """`table` with just the columns of `SCHEMAS[name]`. One that it lacks is null."""
    if table.schema == SCHEMAS[name] and table.columns == list(SCHEMAS[name]):
        return table
    return table.select(
        (pl.col(column) if column in table.columns else pl.lit(None)).cast(dtype).alias(column)
        for column, dtype in SCHEMAS[name].items()
    )


def label_column(key: str) -> str:
    """The column of a varied key: the key, or `settings.<key>` where a result has that name (`gap`)."""
    return f"settings.{key}" if any(key in schema for schema in SCHEMAS.values()) else key


def as_text(value: object) -> str:
    """A setting's value, as a scenario would spell it."""
    return value if isinstance(value, str) else json.dumps(value, sort_keys=True, default=str).strip('"')


def label_schema(varied: Mapping[str, Sequence[Any]]) -> dict[str, pl.DataType]:
    """The columns that every table starts with."""
    settings = {label_column(key): _type_of(values) for key, values in varied.items() if key != "design"}
    return {**_columns(_TEXT, "session case design"), **settings, "run": _TEXT}


def _type_of(values: Sequence[Any]) -> pl.DataType:
    types = {type(value) for value in values if value is not None}
    for allowed, dtype in (({bool}, _FLAG), ({int}, _COUNT), ({int, float}, _NUMBER)):
        if types <= allowed:
            return dtype
    return _TEXT


@dataclass(frozen=True)
class Sweep:
    """A sweep's folder, opened for reading."""

    folder: Path
    manifest: Manifest

    @property
    def labels(self) -> list[str]:
        """The columns that name a run, without its id."""
        return list(label_schema(self.manifest.varied))[:-1]

    def scan(self, name: str) -> pl.LazyFrame:
        """A table, lazily. One that the sweep did not write has its columns and no rows."""
        if name not in SCHEMAS:
            cure = f"Ask for one of {', '.join(SCHEMAS)}"
            raise InputError(InputFault(problem=f"A sweep has no table {name!r}", cure=cure))
        path = self.folder / f"{name}.parquet"
        if self.manifest.aggregated and path.is_file():
            return pl.scan_parquet(path, glob=False, hive_partitioning=False)
        return pl.LazyFrame(schema=label_schema(self.manifest.varied) | SCHEMAS[name])

    def table(self, name: str) -> pl.DataFrame:
        """A table, in memory."""
        return self.scan(name).collect()

    @property
    def runs(self) -> pl.DataFrame:
        """A row for each run that has ended."""
        return self.table("runs")


def _stored_manifest(folder: Path) -> dict[str, Any] | None:
    try:
        stored = json.loads((folder / MANIFEST).read_bytes())
    except (OSError, ValueError):
        return None
    return stored if isinstance(stored, dict) and stored.get("kind") == KIND else None


def is_sweep(folder: str | Path) -> bool:
    """Whether `folder` holds a sweep's manifest."""
    return _stored_manifest(Path(folder)) is not None


def open_sweep(folder: str | Path) -> Sweep:
    """Open a sweep's tables as they stand. `results.aggregate.refresh` first brings them up to date."""
    folder = Path(folder).absolute()
    stored = _stored_manifest(folder) or {}
    known = {item.name for item in fields(Manifest)}
    try:
        if stored["format"] <= FORMAT:
            return Sweep(folder, Manifest(**{key: value for key, value in stored.items() if key in known}))
        problem, cure = "a later release of clearrun wrote this sweep", "Upgrade clearrun"
    except (KeyError, TypeError):
        problem = "this is missing, or is not a sweep's manifest"
        cure = "Give the --out folder of a sweep, or run the sweep again"
    raise InputError(InputFault(file=str(folder / MANIFEST), problem=problem, cure=cure))
