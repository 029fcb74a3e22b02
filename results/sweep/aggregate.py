"""Gathers a sweep's stored runs into its tables, a batch at a time, so that memory stays flat."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from polars.io.plugins import register_io_source

from clearrun.clearing.staging import Stage, writing
from clearrun.clearing.tabular.csv_text import escape
from clearrun.results import upgrade
from clearrun.results.sweep.comparison import Baselines, differences
from clearrun.results.sweep.damage import file_hash
from clearrun.results.sweep.lock import lease
from clearrun.results.sweep.run_tables import TABLES
from clearrun.results.sweep.run_tables.kinds import conformed
from clearrun.results.sweep.store import Labels, Store
from clearrun.results.sweep.tables import (
    SCHEMAS,
    Manifest,
    Sweep,
    as_text,
    label_column,
    label_schema,
    open_sweep,
)

_BATCH_RUNS, _BATCH_ROWS = 250, 50_000
_OF_PAIRS = ("comparison", "demand_changes")


def refresh(folder: str | Path) -> Sweep:
    """Open a sweep. If it is unfinished, or still running, first gather what it has stored so far."""
    sweep, store = open_sweep(folder), Store(Path(folder))
    manifest = sweep.manifest
    whole = manifest.finished and all((sweep.folder / f"{n}.parquet").is_file() for n in manifest.tables)
    return sweep if whole or not store.has_plan(manifest.plan) else aggregate(store)


def aggregate(store: Store) -> Sweep:
    """Write the tables of the folder's current plan. Meanwhile the manifest says that there are none."""
    with lease(store.locks / "tables.lock"):
        while True:
            manifest = open_sweep(store.folder).manifest
            with store.staging() as stage:
                counts = _write_tables(store, manifest, stage)
                if open_sweep(store.folder).manifest.plan != manifest.plan:
                    continue  # a changed sweep has started here meanwhile
                store.save_manifest(replace(manifest, aggregated=None))
                store.remove_outputs()
                hashes = {name: file_hash(stage.path / f"{name}.parquet") for name in counts["tables"]}
                for name in stage.names():
                    stage.publish(name)
            store.save_manifest(replace(manifest, aggregated=utc_now(), hashes=hashes, **counts))
            return open_sweep(store.folder)


def utc_now() -> str:
    return dt.datetime.now(dt.UTC).isoformat(timespec="seconds")


def _tables(manifest: Manifest) -> list[str]:
    compares = len(manifest.cases) > 1 or any(len(values) > 1 for values in manifest.varied.values())
    by_run = [table.name for table in TABLES if manifest.keep_orders or not table.by_order]
    return ["runs", *by_run, *_OF_PAIRS * compares]


def _write_tables(store: Store, manifest: Manifest, stage: Stage) -> dict[str, Any]:
    """Write every table aside, and return the manifest's counts."""
    labels = label_schema(manifest.varied)
    writers = {name: _TableWriter(stage, name, labels) for name in _tables(manifest)}
    by_run = [name for name in writers if name not in ("runs", *_OF_PAIRS)]
    load = lru_cache(maxsize=4)(partial(store.load_run, keep_orders=manifest.keep_orders))
    group_of = manifest.group_of
    done, failed, synthetic = 0, 0, False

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
            synthetic = synthetic or bool(figures.get("synthetic"))
            date = figures.get("date") and dt.date.fromisoformat(figures["date"])
            writers["runs"].add_row(
                named | figures | {"date": date, "key": run["key"], "group": group_of.get(run["session"])}
            )
            for name in by_run:
                writers[name].add_table(named, stored.table(name))
            for compared, baseline in baselines.of(run):
                if (other := load(baseline["key"])) is not None:
                    row, demand = differences(stored, other)
                    writers["comparison"].add_row(named | compared | {"baseline_run": baseline["run"]} | row)
                    if demand is not None and demand.height:
                        rows = demand.with_columns(baseline_run=pl.lit(baseline["run"]))
                        writers["demand_changes"].add_table(named, rows)

    for writer in writers.values():
        writer.finish()
    return {"done": done, "failed": failed, "synthetic": synthetic, "tables": list(writers)}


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
            current = upgrade.table(self._name, table)  # An earlier release may have stored it.
            self._tables.append(conformed(current, SCHEMAS[self._name]))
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

    def _batches(self, *_: object) -> Iterator[pl.DataFrame]:
        return (pl.read_ipc(self._part(number).read_bytes()) for number in range(self._parts))

    def finish(self) -> None:
        self._flush()
        table = register_io_source(self._batches, schema=self._schema)
        with writing(self._target), (self._staging / f"{self._name}.parquet").open("wb") as file:
            table.sink_parquet(file, row_group_size=_BATCH_ROWS if self._name != "runs" else 8 * _BATCH_RUNS)
        if self._name == "runs":
            with writing(self._target.with_suffix(".csv")), (self._staging / "runs.csv").open("wb") as file:
                for number, batch in enumerate(self._batches()):
                    file.write(escape(batch).write_csv(include_header=number == 0).encode())
        for number in range(self._parts):
            self._part(number).unlink()
