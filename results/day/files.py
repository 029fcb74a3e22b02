"""A result's folder: `summary.json`, a file per table and, where given, a copy of the session.

`summary.json` lists the files that belong to the result. Only those are ever replaced or removed.
"""

import json
import math
import re
from dataclasses import asdict, fields
from functools import partial
from pathlib import Path
from typing import Any, Literal

import polars as pl

from ...clearing.errors import InputError, InputFault
from ...clearing.market.session import Session
from ...clearing.market.write import stage_session
from ...clearing.result import SCHEMAS, Result, Summary
from ...clearing.staging import Stage, staging
from ...clearing.tabular.faults import refusal
from .. import upgrade
from .table_files import read_csv, read_parquet, write_csv

__all__ = ["check_writable", "is_result", "read_csv", "read_result", "write_csv", "write_result"]

FORMAT_VERSION = upgrade.RESULT_FORMAT
SUMMARY = "summary.json"
SESSION_COPY = "session"
REPORT, WORKBOOK = "report.html", "report.xlsx"
TableFormat = Literal["csv", "parquet"]

_KIND = "clearrun-result"
_OWN_FILE = re.compile(rf"({SESSION_COPY}/)?[a-z_]+\.(csv|parquet|yaml)")


def is_result(folder: str | Path) -> bool:
    """Whether `write_result` has written to `folder`."""
    return _stored_summary(Path(folder)) is not None


def check_writable(folder: str | Path) -> None:
    """Raise `InputError` unless `folder` is new, is empty or holds an earlier result."""
    folder = Path(folder)
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise refusal("this is a file, not a folder", "Choose another place for the result", nearest)
    if folder.exists() and not is_result(folder):
        others = sorted(path.name for path in folder.iterdir() if not path.name.startswith("."))
        if others:
            problem = f"this folder holds files that are not a result of clearrun, such as {others[0]}"
            raise refusal(problem, "Choose a new or empty folder", folder)


def write_result(
    result: Result, folder: str | Path, format: TableFormat = "csv", session: Session | None = None
) -> Path:
    """Store `result` in `folder`, in place of an earlier one. With `session`, a report can draw its curves.

    Everything is written aside first, so a full disk leaves the earlier result as it was.
    """
    if format not in ("csv", "parquet"):
        raise InputError(InputFault(problem=f"format cannot be {format!r}", cure="Give csv or parquet"))
    folder = Path(folder)
    check_writable(folder)
    with staging(folder) as stage:
        for name, table in result.tables().items():
            if table.height:
                write = partial(write_csv, table) if format == "csv" else table.write_parquet
                stage.write(f"{name}.{format}", write)
        if session is not None:
            stage_session(session, stage, "parquet", f"{SESSION_COPY}/")
        _move_in(stage, summary_as_dict(result.summary))
    return folder


def _move_in(stage: Stage, summary: dict[str, Any]) -> None:
    """Swap the files. Meanwhile the summary says `incomplete`, so two results are never read as one."""
    folder, new = stage.folder, stage.names()
    stored = _stored_summary(folder)
    old = _own_files(stored) if stored else []
    for name in new:
        if name not in old and (folder / name).exists():
            problem = "the result would overwrite this file, which clearrun did not write"
            raise refusal(problem, "Move it, or choose another folder", folder / name)

    header = {"format": _KIND, "format_version": FORMAT_VERSION}
    for name, content in (
        ("incomplete", {**header, "incomplete": True, "files": sorted({*old, *new})}),
        ("complete", {**summary, **header, "files": new}),
    ):
        stage.write(f"{SUMMARY}.{name}", json.dumps(content, indent=2).encode() + b"\n")

    stage.publish(f"{SUMMARY}.incomplete", SUMMARY)
    for name in (*old, REPORT, WORKBOOK):
        (folder / name).unlink(missing_ok=True)
    copy = folder / SESSION_COPY
    if old and copy.is_dir() and not any(copy.iterdir()):
        copy.rmdir()
    for name in new:
        stage.publish(name)
    stage.publish(f"{SUMMARY}.complete", SUMMARY)


def read_result(folder: str | Path) -> Result:
    """The result that `write_result` stored in `folder`."""
    folder = Path(folder)
    stored = _stored_summary(folder)
    if stored is None:
        problem = f"there is no result here ({SUMMARY} is missing or damaged)"
        raise refusal(problem, "Give a folder that `clearrun clear` wrote", folder)
    version = stored.get("format_version")
    if not isinstance(version, int) or version > FORMAT_VERSION:
        problem = f"its format version is {version}, and this release reads up to {FORMAT_VERSION}"
        raise refusal(problem, "Upgrade clearrun", folder / SUMMARY)
    if stored.get("incomplete"):
        raise refusal("the writing of this result was interrupted", "Clear the session again", folder)
    for key, kind in (("status", str), ("design", str), ("settings", dict)):
        if not isinstance(stored.get(key), kind):
            raise refusal(f"the key {key} is missing or damaged", "Clear the session again", folder / SUMMARY)

    tables = {}
    for name in _own_files(stored):
        if (table := name.partition(".")[0]) in SCHEMAS:
            tables[table] = _read_table(folder / name, table, version)
    if "prices" in tables:
        tables["prices"] = tables["prices"].with_columns(
            pl.col("^mcp_(low|high)$").cast(pl.Float64, strict=False)
        )
    stored = upgrade.summary(stored, version, tables)
    summary = Summary(**{item.name: stored[item.name] for item in fields(Summary) if item.name in stored})
    return upgrade.scored(Result(summary=summary, **tables), folder / SESSION_COPY)


def _read_table(path: Path, name: str, version: int) -> pl.DataFrame:
    schema, newer = SCHEMAS[name], upgrade.added_columns(name, version)
    read = read_csv if path.suffix == ".csv" else read_parquet
    table = upgrade.table(name, read(path, {key: kind for key, kind in schema.items() if key not in newer}))
    return table.select(*(pl.col(key).cast(kind) for key, kind in schema.items()), pl.exclude(*schema))


def summary_as_dict(summary: Summary) -> dict[str, Any]:
    """The summary as plain JSON values. JSON has no infinity, so an unknown bound or gap is null."""
    return {
        key: None if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in asdict(summary).items()
    }


def _stored_summary(folder: Path) -> dict[str, Any] | None:
    try:
        stored = json.loads((folder / SUMMARY).read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    return stored if isinstance(stored, dict) and stored.get("format") == _KIND else None


def _own_files(stored: dict[str, Any]) -> list[str]:
    """The files that a summary lists. A name that could point outside the folder is not ours."""
    listed = stored.get("files")
    names = listed if isinstance(listed, list) else []
    return [name for name in names if isinstance(name, str) and _OWN_FILE.fullmatch(name)]
