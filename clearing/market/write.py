"""Writes a session as a folder that reads back exactly."""

import os
import tempfile
from pathlib import Path

import polars as pl
import yaml

from clearing.market.csv_text import escape
from clearing.market.faults import refusal
from clearing.market.options import FORMAT_VERSION, KEYS
from clearing.market.read import session_files
from clearing.market.session import Session
from clearing.market.tables import TABLES

FORMATS = ("csv", "csv.gz", "parquet")


def write_session(session: Session, folder: str | os.PathLike[str], format: str = "csv") -> Path:
    """Write the session into the folder, in place of any session there. Other files stay.

    Tables with no rows, and optional columns that hold only their default, are left out.
    """
    if format not in FORMATS:
        raise refusal(f"format cannot be {format!r}", f"Give {', '.join(FORMATS)}")
    folder = Path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # The old session stays whole until every new file is complete.
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as scratch:
            for name in TABLES:
                if getattr(session, name).height:
                    write_table(name, getattr(session, name), Path(scratch, f"{name}.{format}"))
            Path(scratch, "session.yaml").write_text(_options(session), encoding="utf-8")
            old = session_files(folder)
            new = [file.replace(folder / file.name) for file in sorted(Path(scratch).iterdir())]
            for file in old:
                if not any(file.samefile(kept) for kept in new):
                    file.unlink()
    except OSError as error:
        raise refusal(
            f"it cannot be written ({error.strerror or error})", "Choose another folder", folder
        ) from None
    return folder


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
    stated = {key: getattr(session, key) for key in KEYS if getattr(session, key) is not None}
    source = stated.pop("source", None)
    text = yaml.safe_dump({"format_version": FORMAT_VERSION, **stated}, sort_keys=False)
    if source is not None:
        text += "source: " + yaml.safe_dump(source, default_style='"', allow_unicode=True, width=float("inf"))
    return text
