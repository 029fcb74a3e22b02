"""Writes a session as a folder that reads back exactly."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import polars as pl
import yaml

from clearrun.clearing.errors import InputError
from clearrun.clearing.market.notes import NOTES_FILE, added_notes, imported_notes
from clearrun.clearing.market.options import FORMAT_VERSION, KEYS
from clearrun.clearing.market.read import session_files
from clearrun.clearing.market.session import Session
from clearrun.clearing.market.tables import TABLES
from clearrun.clearing.staging import Stage, staging
from clearrun.clearing.tabular.csv_text import escape
from clearrun.clearing.tabular.faults import refusal
from clearrun.clearing.tabular.files import decode, read_bytes
from clearrun.clearing.tabular.yaml_file import parse_yaml

FORMATS = ("csv", "csv.gz", "parquet")


def write_session(session: Session, folder: str | os.PathLike[str], format: str = "csv") -> Path:
    """Write the session into the folder, in place of any session there. Other files stay.

    Tables with no rows, and optional columns that hold only their default, are left out.
    """
    if format not in FORMATS:
        raise refusal(f"format cannot be {format!r}", f"Give {', '.join(FORMATS)}")
    folder = Path(folder)
    with _replacing(folder) as stage:
        stage_session(session, stage, format)
    return folder


def stage_session(session: Session, stage: Stage, format: str, prefix: str = "") -> None:
    """Write the session's files aside, each under a name that starts with `prefix`."""
    for name in TABLES:
        if getattr(session, name).height:
            stage.write(f"{prefix}{name}.{format}", partial(_write_table, name, getattr(session, name)))
    stage.write(f"{prefix}session.yaml", _options(session).encode())


def write_imported(session: Session, folder: Path, notes: list[str]) -> None:
    """Like `write_session`, with the importer's notes in a file of their own."""
    with _replacing(folder) as stage:
        stage.write(NOTES_FILE, imported_notes(session.source, notes).encode())
        stage_session(session, stage, "csv")


def replace_tables(
    folder: Path, frames: Mapping[str, pl.DataFrame], new_options: Mapping[str, str], notes: list[str]
) -> None:
    """Write checked tables into a session's folder, and add options and notes. Its other files stay."""
    if not folder.is_dir() or not session_files(folder, "orders") + session_files(folder, "blocks"):
        raise refusal("a workbook is never rewritten", "Save its sheets as a folder of CSV files", folder)
    with _replacing(folder, list(frames)) as stage:
        for name, frame in frames.items():
            stage.write(f"{name}.csv", partial(_write_table, name, frame))
        if new_options:
            file = next(iter(session_files(folder, "session")), folder / "session.yaml")
            stage.write(file.name, _with_options(file, new_options).encode())
        if notes:
            stage.write(NOTES_FILE, added_notes(folder, notes).encode())


def _with_options(file: Path, options: Mapping[str, str]) -> str:
    """The file's text with these keys too. Lines are added where that is valid, so that remarks stay."""
    old = decode(read_bytes(file), str(file)) if file.exists() else ""
    wanted = {**(parse_yaml(old, str(file)) or {}), **options}
    longer = f"{old.rstrip()}\n{yaml.safe_dump(dict(options))}".lstrip("\n")
    with suppress(InputError):
        if parse_yaml(longer, str(file)) == wanted:
            return longer
    return yaml.safe_dump(wanted, sort_keys=False, allow_unicode=True)


@contextmanager
def _replacing(folder: Path, names: Sequence[str | None] = (None,)) -> Iterator[Stage]:
    """A stage. Once all its files are complete, they replace the session, or those tables."""
    try:
        with staging(folder) as stage:
            yield stage
            old = [file for name in names for file in session_files(folder, name)]
            new = [stage.publish(file) for file in stage.names()]
            for file in old:
                if not any(file.exists() and file.samefile(kept) for kept in new):
                    file.unlink()
    except OSError as error:
        problem = f"it cannot be written ({error.strerror or error})"
        raise refusal(problem, "Choose another folder", error.filename or folder) from None


def _write_table(name: str, frame: pl.DataFrame, path: Path) -> None:
    """Write one checked table, in the format that the path ends in."""
    frame = _shortest(name, frame)
    if path.suffix == ".parquet":
        frame.write_parquet(path)
    else:
        escape(frame).write_csv(path, compression="gzip" if path.suffix == ".gz" else "uncompressed")


def _shortest(name: str, frame: pl.DataFrame) -> pl.DataFrame:
    if name == "lines":
        steady = pl.struct(pl.exclude("period")).n_unique().over("id") == 1
        frame = frame.with_columns(pl.when(~steady).then("period")).unique(maintain_order=True)
    return frame.drop(
        key
        for key, column in TABLES[name].items()
        if not column.required and frame.select(pl.col(key).eq_missing(column.default).all()).item()
    )


def _options(session: Session) -> str:
    stated = {key: getattr(session, key) for key in KEYS if getattr(session, key) not in (None, ())}
    texts = {key: stated.pop(key) for key in ("exchange_design", "source", "notes") if key in stated}
    text = yaml.safe_dump({"format_version": FORMAT_VERSION, **stated}, sort_keys=False)
    for key, value in texts.items():
        quoted = yaml.safe_dump(value, default_style='"', allow_unicode=True, width=float("inf"))
        text += f"{key}:{' ' if isinstance(value, str) else chr(10)}{quoted}"
    return text
