"""Writes a session as a folder that reads back exactly."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import polars as pl
import yaml

from ..staging import Stage, staging
from ..tabular.csv_text import escape
from ..tabular.faults import refusal
from .options import FORMAT_VERSION, KEYS
from .read import session_files
from .session import Session
from .tables import TABLES

FORMATS = ("csv", "csv.gz", "parquet")


def write_session(session: Session, folder: str | os.PathLike[str], format: str = "csv") -> Path:
    """Write the session into the folder, in place of any session there. Other files stay.

    Tables with no rows, and optional columns that hold only their default, are left out.
    """
    if format not in FORMATS:
        raise refusal(f"format cannot be {format!r}", f"Give {', '.join(FORMATS)}")
    folder = Path(folder)
    with replacing(folder) as stage:
        stage_session(session, stage, format)
    return folder


def stage_session(session: Session, stage: Stage, format: str, prefix: str = "") -> None:
    """Write the session's files aside, each under a name that starts with `prefix`."""
    for name in TABLES:
        if getattr(session, name).height:
            stage.write(f"{prefix}{name}.{format}", partial(write_table, name, getattr(session, name)))
    stage.write(f"{prefix}session.yaml", _options(session).encode())


@contextmanager
def replacing(folder: Path, names: Sequence[str | None] = (None,)) -> Iterator[Stage]:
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


def write_table(name: str, frame: pl.DataFrame, path: Path) -> None:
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
    if not session.rebuilt:
        del stated["rebuilt"]
    texts = {key: stated.pop(key) for key in ("exchange_design", "source", "notes") if key in stated}
    text = yaml.safe_dump({"format_version": FORMAT_VERSION, **stated}, sort_keys=False)
    for key, value in texts.items():
        quoted = yaml.safe_dump(value, default_style='"', allow_unicode=True, width=float("inf"))
        text += f"{key}:{' ' if isinstance(value, str) else chr(10)}{quoted}"
    return text
