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

from clearrun.clearing.errors import InputError, InputFault
from clearrun.clearing.overview import PrintsOverview, few
from clearrun.results import upgrade
from clearrun.results.day import demand
from clearrun.results.sweep.run_tables import COLUMNS, TABLES
from clearrun.results.sweep.run_tables.kinds import COUNT, FLAG, NUMBER, TEXT, Schema, columns

FORMAT = 1
MANIFEST = "manifest.json"
KIND = "clearrun sweep"
BASE_CASE = "base"
# Computed from the others, in `analysis` and `totals`.
ANALYSES = (
    *("spread", "league", "variants", "zone_changes"),
    *("response", "asset_totals", "constraint_totals", "owner_totals", "owner_changes"),
)

_RUNS: Schema = {
    **{name: dtype for group in COLUMNS for name, dtype in group.schema.items()},
    "limit_seconds": NUMBER,
    # The session. Null where it could not be loaded.
    "group": TEXT,  # null in a scenario without groups
    "synthetic": FLAG,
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
        # Of the final `price`, over the zones and periods that both runs have, EUR/MWh.
        **columns(NUMBER, "mean_price_difference mean_abs_price_difference max_abs_price_difference"),
        # MWh that only one of the runs bids for, and the surplus on them, which the differences of welfare
        # leave out. Null where an earlier release kept no bids.
        **dict.fromkeys(demand.FIGURES, NUMBER),
    },
    # The same by owner, for those whose demand differs.
    "demand_changes": dict.fromkeys(("baseline_run", *demand.OWNER), TEXT)
    | dict.fromkeys(demand.FIGURES, NUMBER),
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
    title: str | None = None
    groups: dict[str, list[str]] = field(default_factory=dict)  # group -> sessions
    curves: dict[str, dict[str, Any]] = field(default_factory=dict)  # case -> curve, parameter and value
    warnings: list[str] = field(default_factory=list)  # about the scenario as a whole
    selection: dict[str, Any] = field(default_factory=dict)  # `limit` and `only`, where given
    keep_orders: bool = False
    planned: int  # runs
    done: int = 0  # runs in the tables, the failed ones too
    failed: int = 0  # of those, the ones that are not `good`
    synthetic: bool = False  # some run in the tables is of a synthetic session
    started: str = ""  # UTC, ISO 8601
    aggregated: str | None = None  # when the tables were written; None if they are not there
    tables: list[str] = field(default_factory=lambda: ["runs"])  # those that were written then
    hashes: dict[str, str] = field(default_factory=dict)  # table -> the SHA-256 of its file
    plan: str = ""  # the hash of the list of runs
    versions: dict[str, str] = field(default_factory=dict)  # `engine` is a hash of the source
    inputs: dict[str, str] = field(default_factory=dict)  # file -> SHA-256

    @property
    def finished(self) -> bool:
        """Whether the tables hold every planned run."""
        return self.aggregated is not None and self.done == self.planned

    @property
    def group_of(self) -> dict[str, str]:
        """Each session's group."""
        return {session: group for group, sessions in self.groups.items() for session in sessions}

    def to_json(self) -> str:
        return json.dumps(asdict(self), indent=2, ensure_ascii=False, default=str) + "\n"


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


@dataclass(frozen=True, repr=False)
class Sweep(PrintsOverview):
    """A sweep's folder, opened for reading."""

    folder: Path
    manifest: Manifest

    @property
    def labels(self) -> list[str]:
        """The columns that name a run, without its id."""
        return list(label_schema(self.manifest.varied))[:-1]

    def scan(self, name: str) -> pl.LazyFrame:
        """A table, lazily. One that the sweep did not write has its columns and no rows."""
        if name in ANALYSES:
            from clearrun.results.sweep import analysis  # It reads sweeps.

            return analysis.TABLES[name](analysis.Variants(self)).lazy()
        if name not in SCHEMAS:
            cure = f"Ask for one of {', '.join([*SCHEMAS, *ANALYSES])}"
            raise InputError(InputFault(problem=f"A sweep has no table {name!r}", cure=cure))
        path = self.folder / f"{name}.parquet"
        schema = label_schema(self.manifest.varied) | SCHEMAS[name]
        if self.manifest.aggregated and name in self.manifest.tables:
            from clearrun.results.sweep import damage  # It needs this module.

            if not damage.is_intact(self, name):
                damage.mend(self.folder, name)
        if not (self.manifest.aggregated and path.is_file()):
            return pl.LazyFrame(schema=schema)
        return upgrade.sweep_table(name, pl.scan_parquet(path, glob=False, hive_partitioning=False), schema)

    def table(self, name: str) -> pl.DataFrame:
        """A table, in memory."""
        return self.scan(name).collect()

    @property
    def runs(self) -> pl.DataFrame:
        """A row for each run that has ended."""
        return self.table("runs")

    def _overview(self) -> tuple[str, dict[str, str]]:
        asked = self.manifest
        return f"Sweep {asked.title or asked.name}{', with synthetic days' * asked.synthetic}", {
            "folder": str(self.folder),
            "runs": f"{asked.done:,} of {asked.planned:,} done, {asked.failed:,} failed",
            "cases": few(asked.cases) * (len(asked.cases) > 1),
            **{key: few([str(value) for value in values]) for key, values in asked.varied.items()},
            "tables": ", ".join(asked.tables),
        }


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
    stored = upgrade.manifest(_stored_manifest(folder) or {}, folder, SCHEMAS)
    known = {item.name for item in fields(Manifest)}
    try:
        if stored["format"] <= FORMAT:
            return Sweep(folder, Manifest(**{key: value for key, value in stored.items() if key in known}))
        problem, cure = "a later release of clearrun wrote this sweep", "Upgrade clearrun"
    except (KeyError, TypeError):
        problem = "this is missing, or is not a sweep's manifest"
        cure = "Give the --out folder of a sweep, or run the sweep again"
    raise InputError(InputFault(file=str(folder / MANIFEST), problem=problem, cure=cure))
