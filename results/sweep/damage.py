"""Finds a sweep's table damaged, and builds it again from the stored runs."""

import hashlib
import warnings
from functools import lru_cache
from pathlib import Path

import polars as pl

from clearrun.clearing.tabular.faults import refusal
from clearrun.results.sweep.store import Store
from clearrun.results.sweep.tables import Sweep, open_sweep


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_intact(sweep: Sweep, name: str) -> bool:
    """Whether the table has its manifest's hash or, if that lists none, can be read to its end."""
    path = sweep.folder / f"{name}.parquet"
    try:
        status = path.stat()
        version = status.st_size, status.st_mtime_ns, status.st_ctime_ns
        return _holds(path, sweep.manifest.hashes.get(name), version)
    except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return False


@lru_cache(maxsize=256)
def _holds(path: Path, expected: str | None, _version: object) -> bool:
    if expected is not None:
        return file_hash(path) == expected
    table = pl.scan_parquet(path, glob=False, hive_partitioning=False)
    return bool(table.select(pl.all().hash().max()).collect().width)


def mend(folder: Path, name: str) -> None:
    """Write the tables again if that one is damaged. Raises `InputError` if the runs are not all there."""
    from clearrun.results.sweep.aggregate import aggregate  # It reads tables, and so needs this module.

    sweep, store, path = open_sweep(folder), Store(folder), folder / f"{name}.parquet"
    manifest = sweep.manifest
    if not manifest.aggregated or name not in manifest.tables or is_intact(sweep, name):
        return  # A later command has written it.
    runs = store.planned_runs(manifest.plan) if store.has_plan(manifest.plan) else ()
    stored = sum(store.load_run(run["key"], keep_orders=manifest.keep_orders) is not None for run in runs)
    problem = "this table is missing, damaged or edited"
    if stored < max(manifest.done, 1):
        cure = "Restore it, or run the sweep again"
        raise refusal(f"{problem}, and run-store lacks the runs to build it again", cure, path)
    try:
        aggregate(store)
    except OSError as error:
        cure = "Copy the folder to where you can write, and open that"
        raise refusal(f"{problem}, and cannot be built again here ({error.strerror})", cure, path) from None
    warnings.warn(f"{path} was missing, damaged or edited. It is rebuilt from the stored runs.", stacklevel=3)
