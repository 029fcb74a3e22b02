"""A sweep's store: one checksummed file per ended run, and the list of the runs that are wanted.

run-store/runs/ab/ab12....zip    `run.json` and an Arrow file per table, named by the run's key
run-store/plans/<hash>.jsonl     a line per planned run; the manifest names the current plan
run-store/locks/                 who is at work here
run-store/partial/               files being written
"""

import hashlib
import io
import json
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import polars as pl

from ...clearing.errors import InputError, InputFault
from ...clearing.staging import Stage, staging, write_file
from .. import upgrade
from .contention import was_starved
from .manifest import FORMAT, MANIFEST, Manifest, is_sweep, read_manifest
from .schemas import ANALYSES, SCHEMAS

STORE = "run-store"
OUTPUTS = (
    *(f"{name}.parquet" for name in (*SCHEMAS, *ANALYSES)),
    *(f"{name}.csv" for name in ("runs", *ANALYSES)),
    "report.html",
    "report.xlsx",
)

_RECORD = "run.json"
_LARGE = 10_000  # rows, from which zstd packs a table better than the archive does
_DIGEST_BYTES = 64  # a SHA-256 in hexadecimal, which is the ZIP file's comment and so its last bytes


Labels = Mapping[str, Any]  # a line of the plan: a run's id, key, session, case, design and varied values


def encode_run(
    key: str, figures: Mapping[str, Any], tables: Mapping[str, pl.DataFrame], *, keep_orders: bool
) -> bytes:
    """The stored form of a run. `figures` are its columns of `runs`."""
    record = {"format": FORMAT, "key": key, "keep_orders": keep_orders, "figures": figures}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.comment = bytes(_DIGEST_BYTES)
        archive.writestr(_RECORD, json.dumps(record))
        for name, table in tables.items():
            large = table.height > _LARGE
            content = table.write_ipc(None, compression="zstd" if large else "uncompressed").getvalue()
            archive.writestr(f"{name}.arrow", content, zipfile.ZIP_STORED if large else None)
    body = buffer.getvalue()[:-_DIGEST_BYTES]
    return body + _digest(body)


def _digest(body: bytes) -> bytes:
    return hashlib.sha256(body).hexdigest().encode()


class StoredResult:
    """What an ended run has left, read back whole."""

    def __init__(self, encoded: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(encoded))
        self.record: dict[str, Any] = json.loads(self._archive.read(_RECORD))
        self.figures: dict[str, Any] = upgrade.figures(self.record["figures"])

    def table(self, name: str) -> pl.DataFrame | None:
        """The run's rows of a table, or None if it has none."""
        member = f"{name}.arrow"
        if member not in self._archive.namelist():
            return None
        return upgrade.table(name, pl.read_ipc(self._archive.read(member)))


class Store:
    """The files of one sweep's folder. Each appears whole or not at all."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self.root = self.folder / STORE
        self.locks = self.root / "locks"
        self.partial = self.root / "partial"

    def check(self) -> None:
        """Raise `InputError` unless the folder is new, is empty or is a sweep's that this release can use."""
        nearest = next(path for path in (self.folder, *self.folder.parents) if path.exists())
        cure = "Choose a new or empty folder with --out"
        if not nearest.is_dir():
            raise InputError(InputFault(file=str(nearest), problem="this is a file, not a folder", cure=cure))
        if nearest != self.folder:
            return
        self.manifest()
        names = sorted(path.name for path in self.folder.iterdir() if not path.name.startswith("."))
        others = [name for name in names if name != STORE]
        if others and not self.locks.is_dir() and not is_sweep(self.folder):
            problem = f"this folder holds files that are not a sweep's, such as {others[0]}"
            raise InputError(InputFault(file=str(self.folder), problem=problem, cure=cure))

    def create(self) -> None:
        """Make the store."""
        self.check()
        self.locks.mkdir(parents=True, exist_ok=True)

    def manifest(self) -> Manifest | None:
        """The manifest, or None if it is missing or damaged. One of a later release raises `InputError`."""
        if not is_sweep(self.folder):
            return None
        try:
            return read_manifest(self.folder)
        except InputError:
            stored = json.loads((self.folder / MANIFEST).read_bytes()).get("format")
            if isinstance(stored, int) and stored > FORMAT:
                raise
            return None

    def save_manifest(self, manifest: Manifest) -> None:
        write_file(self.folder / MANIFEST, manifest.to_json().encode(errors="backslashreplace"), self.partial)

    def remove_outputs(self) -> None:
        """Remove the tables and the report, which the store can always make again."""
        for name in OUTPUTS:
            (self.folder / name).unlink(missing_ok=True)

    def run_path(self, key: str) -> Path:
        return self.root / "runs" / key[:2] / f"{key}.zip"

    def save_run(self, key: str, encoded: bytes) -> None:
        write_file(self.run_path(key), encoded, self.partial)

    def load_run(self, key: str, *, keep_orders: bool = False) -> StoredResult | None:
        """The run, or None if it is missing, damaged, or lacks the order tables that are asked for."""
        try:
            encoded = self.run_path(key).read_bytes()
        except OSError:
            return None
        if _digest(encoded[:-_DIGEST_BYTES]) != encoded[-_DIGEST_BYTES:]:
            return None
        record = (stored := StoredResult(encoded)).record
        if record["format"] > FORMAT or record["key"] != key or (keep_orders and not record["keep_orders"]):
            return None
        return stored

    def is_finished(self, key: str, *, keep_orders: bool) -> bool:
        """Whether a good, undamaged result is stored, which a busy machine has not cut short."""
        stored = self.load_run(key, keep_orders=keep_orders)
        return stored is not None and bool(stored.figures["good"]) and not was_starved(stored.figures)

    def plan_path(self, plan: str) -> Path:
        return self.root / "plans" / f"{plan}.jsonl"

    def save_plan(self, runs: Iterable[Labels]) -> str:
        """Store the list of runs, and return its hash."""

        def write(path: Path) -> None:
            with path.open("wb") as file:
                file.write(json.dumps({"format": FORMAT}).encode() + b"\n")
                file.writelines(json.dumps(run, default=str).encode() + b"\n" for run in runs)

        with staging(self.root / "plans", self.partial) as stage:
            stage.write("plan.jsonl", write)
            plan = _plan_hash(stage.path / "plan.jsonl")
            stage.publish("plan.jsonl", self.plan_path(plan).name)
        return plan

    def has_plan(self, plan: str) -> bool:
        """Whether that list of runs is here, undamaged."""
        path = self.plan_path(plan)
        return path.is_file() and _plan_hash(path) == plan

    def planned_runs(self, plan: str) -> Iterator[Labels]:
        with self.plan_path(plan).open("rb") as file:
            next(file)
            yield from map(json.loads, file)

    def staging(self) -> AbstractContextManager[Stage]:
        """A stage for files that go into the sweep's folder."""
        return staging(self.folder, self.partial)


def _plan_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]
