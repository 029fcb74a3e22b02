"""Gathers a sweep's stored runs into its tables, a batch at a time, so that memory stays flat."""

import datetime as dt
import tempfile
import warnings
from dataclasses import replace
from functools import lru_cache, partial
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ...clearing.staging import Stage, writing
from ...clearing.tabular.csv_text import escape
from .comparison import CASE, Baselines, differences
from .damage import DAMAGED, file_hash, is_damaged
from .lock import lease
from .manifest import Manifest, read_manifest
from .run_tables import TABLES
from .run_tables.kinds import conformed
from .schemas import SCHEMAS, as_text, label_column, label_schema
from .store import Labels, Store

_BATCH_RUNS, _BATCH_ROWS = 250, 50_000
_OF_PAIRS = ("comparison", "zone_pairs", "demand_changes")


def refresh(folder: str | Path) -> None:
    """Write the tables of a sweep that is unfinished, or has a damaged one, from what it has stored."""
    store = Store(Path(folder))
    manifest = read_manifest(store.folder)
    damaged = [name for name in manifest.tables if is_damaged(store.folder, manifest, name)]
    if (damaged or not manifest.finished) and can_gather(store, manifest):
        aggregate(store)
        for name in damaged:
            warnings.warn(f"{name}.parquet was {DAMAGED}. It is rebuilt from the stored runs.", stacklevel=2)


def can_gather(store: Store, manifest: Manifest) -> bool:
    """Whether the store has the plan, and no fewer of its runs than the tables."""
    if not store.has_plan(manifest.plan):
        return False
    runs = store.planned_runs(manifest.plan)
    stored = (store.load_run(run["key"], keep_orders=manifest.keep_orders) is not None for run in runs)
    return not manifest.aggregated or sum(stored) >= manifest.done


def in_memory(store: Store, manifest: Manifest, only: str | None = None) -> tuple[Manifest, dict[str, bytes]]:
    """The manifest and the Parquet files that `aggregate` would write. The sweep's folder stays as it is."""
    with tempfile.TemporaryDirectory(prefix="clearrun-") as scratch:
        counts = _write_tables(store, manifest, Stage(Path(scratch), Path(scratch)))
        names = [name for name in counts["tables"] if only in (None, name)]
        files = {name: Path(scratch, f"{name}.parquet").read_bytes() for name in names}
    return replace(manifest, aggregated=utc_now(), hashes={}, **counts), files


def aggregate(store: Store) -> None:
    """Write the tables of the folder's current plan. Meanwhile the manifest says that there are none."""
    with lease(store.locks / "tables.lock"):
        while True:
            manifest = read_manifest(store.folder)
            with store.staging() as stage:
                counts = _write_tables(store, manifest, stage)
                if read_manifest(store.folder).plan != manifest.plan:
                    continue  # a changed sweep has started here meanwhile
                store.save_manifest(replace(manifest, aggregated=None))
                store.remove_outputs()
                hashes = {name: file_hash(stage.path / f"{name}.parquet") for name in counts["tables"]}
                for name in stage.names():
                    stage.publish(name)
            store.save_manifest(replace(manifest, aggregated=utc_now(), hashes=hashes, **counts))
            return


def utc_now() -> str:
    return dt.datetime.now(dt.UTC).isoformat(timespec="seconds")


def _tables(manifest: Manifest) -> list[str]:
    compares = (
        len(manifest.cases) > 1
        or bool(manifest.deviations)
        or any(len(values) > 1 for values in manifest.varied.values())
    )
    by_run = [table.name for table in TABLES if manifest.keep_orders or not table.by_order]
    return ["runs", *by_run, *_OF_PAIRS * compares]


def _write_tables(store: Store, manifest: Manifest, stage: Stage) -> dict[str, Any]:
    """Write every table aside, and return the manifest's counts."""
    labels = label_schema(manifest.varied)
    writers = {name: _TableWriter(stage, name, labels) for name in _tables(manifest)}
    by_run = [name for name in writers if name not in ("runs", *_OF_PAIRS)]
    load = lru_cache(maxsize=12)(partial(store.load_run, keep_orders=manifest.keep_orders))
    group_of = manifest.group_of
    done, failed, kinds = 0, 0, dict.fromkeys(("synthetic", "rebuilt"), False)

    for _, group in groupby(store.planned_runs(manifest.plan), key=lambda run: run["session"]):
        runs = list(group)
        baselines = Baselines(runs, manifest.varied)
        for run in runs:
            stored = load(run["key"])
            if stored is None:
                continue
            figures = stored.figures  # They have a `design` if the plan left it to the day.
            named = _label_values({**run, **figures}, labels)
            done, failed = done + 1, failed + (not figures["good"])
            kinds = {kind: seen or bool(figures.get(kind)) for kind, seen in kinds.items()}
            date = figures.get("date") and dt.date.fromisoformat(figures["date"])
            writers["runs"].add_row(
                named | figures | {"date": date, "key": run["key"], "group": group_of.get(run["session"])}
            )
            for name in by_run:
                writers[name].add_table(named, stored.table(name))
            for compared, baseline in baselines.of(run):
                if run["case"] in manifest.deviations and compared["compared"] != CASE:
                    continue  # A deviation counts only against the bids that it departs from.
                if (other := load(baseline["key"])) is not None:
                    row, details = differences(stored, other)
                    writers["comparison"].add_row(named | compared | {"baseline_run": baseline["run"]} | row)
                    for name, rows in details.items():
                        if rows.height:
                            writers[name].add_table(
                                named, rows.with_columns(baseline_run=pl.lit(baseline["run"]))
                            )

    for writer in writers.values():
        writer.finish()
    return {"done": done, "failed": failed, **kinds, "tables": list(writers)}


def _label_values(run: Labels, labels: dict[str, pl.DataType]) -> dict[str, Any]:
    named = {label_column(key): value for key, value in run["varied"].items()}
    named |= {name: run[name] for name in ("session", "case", "design", "run")}
    return {
        name: as_text(value) if value is not None and labels[name] == pl.String else value
        for name, value in named.items()
    }


class _TableWriter:
    """Writes one table as numbered parts, then streams those into a single file."""

    def __init__(self, stage: Stage, name: str, labels: dict[str, pl.DataType]) -> None:
        self._staging, self._name, self._labels = stage.path, name, labels
        self._target = stage.folder / f"{name}.parquet"
        self._schema = pl.Schema(labels | SCHEMAS[name])
        self._rows: list[dict[str, Any]] = []  # whole rows, or the labels of each of `_tables`
        self._tables: list[pl.DataFrame] = []
        self._height = 0
        self._parts = 0
        with writing(self._target):
            (stage.path / name).mkdir()

    def add_row(self, row: dict[str, Any]) -> None:
        self._rows.append(row)
        if len(self._rows) >= _BATCH_RUNS or self._height >= _BATCH_ROWS:
            self._flush()

    def add_table(self, labels: dict[str, Any], table: pl.DataFrame | None) -> None:
        if table is not None:
            self._tables.append(conformed(table, SCHEMAS[self._name]))
            self._height += table.height
            self.add_row(labels)

    def _flush(self) -> None:
        if self._tables:
            repeats = np.repeat(np.arange(len(self._tables)), [table.height for table in self._tables])
            labels = pl.DataFrame(self._rows, schema=self._labels)[repeats]
            batch = labels.hstack(pl.concat(self._tables, rechunk=True))
        else:
            batch = pl.DataFrame(self._rows, schema=self._schema)
        with writing(self._target), self._part(self._parts).open("wb") as file:
            batch.write_ipc(file, compression="lz4")
        self._rows, self._tables, self._height = [], [], 0
        self._parts += 1

    def _part(self, number: int) -> Path:
        return self._staging / self._name / f"{number}.arrow"

    def finish(self) -> None:
        self._flush()
        parts = [self._part(number) for number in range(self._parts)]
        table = pl.scan_ipc(parts, glob=False, hive_partitioning=False)
        with writing(self._target), (self._staging / f"{self._name}.parquet").open("wb") as file:
            table.sink_parquet(file, row_group_size=_BATCH_ROWS if self._name != "runs" else 8 * _BATCH_RUNS)
        if self._name == "runs":
            with writing(self._target.with_suffix(".csv")), (self._staging / "runs.csv").open("wb") as file:
                for number, part in enumerate(parts):
                    batch = pl.read_ipc(part.read_bytes())
                    file.write(escape(batch).write_csv(include_header=number == 0).encode())
        for part in parts:
            part.unlink()
