"""Where a run's session comes from, and the local files behind it."""

import datetime as dt
import hashlib
import os
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from ...clearing.errors import InputError
from ...clearing.tabular.faults import refusal


@dataclass(frozen=True)
class Generated:
    """A generator's call. Paths in it are as the scenario wrote them."""

    preset: str
    seed: int | None
    date: dt.date | None
    parameters: dict[str, Any]


def plugin_parts(spec: str) -> tuple[str, str] | None:
    """The file and function of `file.py:function`, or None for any other name."""
    file, _, function = spec.rpartition(":")
    return (file, function) if file.endswith(".py") else None


def files_of(path: Path) -> list[Path]:
    """A file itself, or the visible files directly in a folder."""
    if not path.is_dir():
        return [path]
    return sorted(file for file in path.iterdir() if file.is_file() and not file.name.startswith((".", "~$")))


def unreadable(path: Path, error: OSError) -> InputError:
    """The error for an input that has gone, or may not be read."""
    return refusal(f"cannot be read ({error.strerror})", "Check that it is there and readable", str(path))


def digest(path: Path) -> str:
    """A hash of a file's bytes, or of the names and bytes of a folder's files."""
    try:
        if path.is_dir():
            return hashlib.sha256(repr([(f.name, digest(f)) for f in files_of(path)]).encode()).hexdigest()
        status = path.stat()
        return _file_digest(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except OSError as error:
        raise unreadable(path, error) from None


@lru_cache(maxsize=4096)
def _file_digest(path: Path, *_version: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def resolve(folder: Path, written: str) -> Path:
    """A path as a scenario in `folder` means it. A link keeps its own name."""
    return Path(os.path.abspath(folder / os.path.expanduser(written)))  # noqa: PTH100, PTH111
