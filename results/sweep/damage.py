"""Whether a sweep's table is as the sweep wrote it."""

import hashlib
from functools import lru_cache
from pathlib import Path

import polars as pl

from .manifest import Manifest

DAMAGED = "missing, damaged or edited"


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_damaged(folder: Path, manifest: Manifest, name: str) -> bool:
    """Whether a listed table lacks its manifest's hash or, without one there, cannot be read to its end."""
    if not manifest.aggregated or name not in manifest.tables:
        return False
    path = folder / f"{name}.parquet"
    try:
        status = path.stat()
        version = status.st_size, status.st_mtime_ns, status.st_ctime_ns
        return not _holds(path, manifest.hashes.get(name), version)
    except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return True


@lru_cache(maxsize=256)
def _holds(path: Path, expected: str | None, _version: object) -> bool:
    if expected is not None:
        return file_hash(path) == expected
    table = pl.scan_parquet(path, glob=False, hive_partitioning=False)
    return bool(table.select(pl.all().hash().max()).collect().width)
