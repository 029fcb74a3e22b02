"""Files that appear whole or not at all: each is written aside, on the same disk, and then moved in."""

import errno
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import polars as pl

_PREFIX = ".clearrun-staging-"
_ABANDONED_SECONDS = 24 * 3600
_WINDOWS_PAUSES = (0.01, 0.05, 0.2, 0.5, 1.0)  # a reader or a virus scanner holds a file for a moment


class WriteError(OSError):
    """A file could not be written. What was there before is as it was."""

    def __str__(self) -> str:
        if self.errno in (errno.ENOSPC, errno.EDQUOT):
            cure = "Free some space, or choose another folder"
            return f"The disk is full: cannot write {self.filename} ({self.strerror}). {cure}."
        cure = "Close any program that has it open, or choose another folder"
        return f"Cannot write {self.filename} ({self.strerror}). {cure}."


@contextmanager
def writing(target: Path) -> Iterator[None]:
    """Report a failed write as a `WriteError` that names `target`. Polars has errors of its own for some."""
    try:
        yield
    except WriteError:
        raise
    except (OSError, pl.exceptions.PolarsError) as error:
        number = getattr(error, "errno", None)
        if number is None and (found := str(error).partition("(os error ")[2].partition(")")[0]).isdecimal():
            number = int(found)
        if number is None and not isinstance(error, OSError):
            raise
        reason = getattr(error, "strerror", None) or (os.strerror(number) if number else str(error))
        raise WriteError(number, reason, str(target)) from error


@dataclass(frozen=True)
class Stage:
    """Files on their way into `folder`. Until they are published, they lie in `path`."""

    folder: Path
    path: Path

    def write(self, name: str, content: bytes | Callable[[Path], object]) -> None:
        """Write a file aside, from its bytes or with a function that is given its path."""
        with writing(self.folder / name):
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, bytes):
                (self.path / name).write_bytes(content)
            else:
                content(self.path / name)

    def names(self) -> list[str]:
        """The files that wait."""
        return sorted(
            path.relative_to(self.path).as_posix() for path in self.path.rglob("*") if path.is_file()
        )

    def publish(self, name: str, target: str | None = None) -> Path:
        """Move a file in, under the same name or as `target`, once it has reached the disk."""
        staged, final = self.path / name, self.folder / (target or name)
        with writing(final):
            with staged.open("r+b") as file:
                os.fsync(file.fileno())
            final.parent.mkdir(parents=True, exist_ok=True)
            for pause in _WINDOWS_PAUSES * (sys.platform == "win32"):
                with suppress(PermissionError):
                    return staged.replace(final)
                time.sleep(pause)
            return staged.replace(final)


@contextmanager
def staging(folder: Path, within: Path | None = None) -> Iterator[Stage]:
    """A stage for `folder`, kept in it or `within` another folder. What is not published is removed."""
    within = within or folder
    with writing(folder):
        within.mkdir(parents=True, exist_ok=True)
        path = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=within))
    try:
        yield Stage(folder, path)
    finally:
        for left in within.glob(f"{_PREFIX}*"):  # That of a killed process too.
            with suppress(OSError):
                if left == path or time.time() - left.stat().st_mtime > _ABANDONED_SECONDS:
                    shutil.rmtree(left, ignore_errors=True)


def write_file(target: Path, content: bytes | Callable[[Path], object], within: Path | None = None) -> Path:
    """Write one file, in place of any that is there."""
    with staging(target.parent, within) as stage:
        stage.write(target.name, content)
        return stage.publish(target.name)
