"""Finds the files under the paths that a user gives: in folders and zip archives, gzipped or not."""

import hashlib
import io
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path, PurePosixPath

from ....clearing.errors import InputError
from ....clearing.tabular.faults import refusal
from ....clearing.tabular.files import (
    PACKING_ERRORS,
    chunks,
    damaged,
    decode,
    file_chunks,
    too_large,
    unpacked_limit,
)

_PACKS = (".zip", ".xlsx", ".nc")
_HEAD_BYTES = 20_000
MAX_FILES = 100_000
MAX_ARCHIVE_DEPTH = 2  # an archive of archives, as a year of monthly ones is


@dataclass(frozen=True)
class Download:
    """A file, which is read only when it is needed."""

    place: str  # its path; inside an archive, the archive's path and then its own
    chunks: Callable[[], Iterator[bytes]]

    @property
    def name(self) -> str:
        """Its name in lower case, without `.gz`."""
        return Path(self.place).name.lower().removesuffix(".gz")

    @cached_property
    def head(self) -> str:
        """The start of its text, in lower case, to tell what it is. Empty if it is no text."""
        start = next(self.chunks(), b"")[:_HEAD_BYTES]
        try:
            return decode(start, self.place, whole=False).lower()
        except InputError:
            return ""

    def read(self) -> bytes:
        """Its content, unpacked."""
        return b"".join(self.chunks())

    def text(self) -> str:
        """Its content, from any common encoding."""
        return decode(self.read(), self.place)


def find_downloads(paths: Iterable[str | Path]) -> list[Download]:
    """Every file under the paths, each once. Hidden ones are passed over."""
    found: dict[str, Download] = {}
    for path in map(Path, paths):
        if not path.exists():
            raise refusal("there is no such file or folder", "Check the path", path)
        for file in _files(path) if path.is_dir() else [path]:
            for download in _opened(Download(str(file), partial(file_chunks, file)), _Allowance(file)):
                found.setdefault(str(Path(download.place).resolve()), download)
                if len(found) > MAX_FILES:
                    raise refusal(f"it is past the limit of {MAX_FILES:,} files", "Give fewer", path)
    return list(found.values())


def _hidden(parts: Iterable[str]) -> bool:
    return any(part.startswith((".", "~$", "__MACOSX")) for part in parts)


def _files(folder: Path) -> list[Path]:
    files = (file for file in folder.rglob("*") if not _hidden(file.relative_to(folder).parts))
    return sorted(file for file in files if file.is_file())


class _Allowance:
    """What one file on disk may unpack to, with all the archives inside it."""

    def __init__(self, file: Path) -> None:
        self.file, self.unpacked = file, 0

    def spend(self, size: int) -> None:
        self.unpacked += size
        if self.unpacked > (limit := unpacked_limit(self.file.stat().st_size, most=None)):
            raise too_large(str(self.file), limit)


def _opened(download: Download, allowance: _Allowance, depth: int = MAX_ARCHIVE_DEPTH) -> Iterator[Download]:
    """The download itself, or its members if it is an archive. Nothing is unpacked to disk."""
    if not download.name.endswith(".zip"):
        yield download
        return
    if not depth:
        problem = f"archives are nested past the limit of {MAX_ARCHIVE_DEPTH}"
        raise refusal(problem, "Unpack the outer one", download.place)
    try:
        archive = zipfile.ZipFile(io.BytesIO(download.read()))
    except PACKING_ERRORS as error:
        raise damaged(download.place, error) from None
    members = sorted(archive.infolist(), key=lambda member: member.filename)
    allowance.spend(sum(member.file_size for member in members))
    for member in members:
        parts = [part for part in PurePosixPath(member.filename.replace("\\", "/")).parts if part.strip("./")]
        if not member.is_dir() and not _hidden(parts):
            place = "/".join([download.place, *parts])
            if member.file_size > (limit := unpacked_limit(member.compress_size)):
                raise too_large(place, limit)
            yield from _opened(
                Download(place, partial(_member, archive, member, place)), allowance, depth - 1
            )


def _member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, place: str) -> Iterator[bytes]:
    try:
        with archive.open(member) as stream:
            yield from chunks(stream, place, unpacked_limit(member.compress_size))
    except PACKING_ERRORS as error:
        raise damaged(place, error) from None


def only_one(downloads: list[Download]) -> Download:
    """The one file that these copies all are."""
    for other in downloads[1:]:
        if _digest(other) != _digest(downloads[0]):
            raise refusal(f"it differs from {downloads[0].place}", "Give only one of the two", other.place)
    return downloads[0]


def _digest(download: Download) -> bytes:
    digest = hashlib.sha256()
    for chunk in download.chunks():
        digest.update(chunk)
    return digest.digest()


def folder_names(folders: Iterable[Path]) -> dict[Path, str]:
    """A name for each folder or file: its own, after as many of its parents' as set it apart."""
    parts = {
        path: [Path(p).stem if p.lower().endswith(_PACKS) else p for p in path.parts[1:]] for path in folders
    }

    def name(path: Path, count: int) -> str:
        return "-".join(parts[path][-count:])

    names, count = {path: name(path, 1) for path in parts}, 1
    while clashes := [path for path, n in names.items() if list(names.values()).count(n) > 1]:
        if (count := count + 1) > max(map(len, parts.values())):
            raise refusal(f"it would have the same name as {clashes[0]}", "Give one of the two", clashes[1])
        names |= {path: name(path, count) for path in clashes}
    return names
