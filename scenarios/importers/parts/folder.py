"""Writes what an import made or added into a session's folder."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

import polars as pl
import yaml

from ....clearing.errors import InputError
from ....clearing.market.read import NOTES_FILE, session_files
from ....clearing.market.session import Session
from ....clearing.market.write import replacing, stage_session, write_table
from ....clearing.tabular.faults import refusal
from ....clearing.tabular.files import decode, read_bytes
from ....clearing.tabular.yaml_file import parse_yaml
from .notes import added_notes, imported_notes


def write_imported(session: Session, folder: Path, notes: list[str]) -> None:
    """Like `write_session`, with the importer's notes in a file of their own."""
    with replacing(folder) as stage:
        stage.write(NOTES_FILE, imported_notes(session.source, notes).encode())
        stage_session(session, stage, "csv")


def replace_tables(
    folder: Path, frames: Mapping[str, pl.DataFrame], new_options: Mapping[str, str], notes: list[str]
) -> None:
    """Write checked tables into a session's folder, and add options and notes. Its other files stay."""
    if not folder.is_dir() or not session_files(folder, "orders") + session_files(folder, "blocks"):
        raise refusal("a workbook is never rewritten", "Save its sheets as a folder of CSV files", folder)
    with replacing(folder, list(frames)) as stage:
        for name, frame in frames.items():
            stage.write(f"{name}.csv", partial(write_table, name, frame))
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
