"""Finds the files under the paths that a user gives: in folders and zip archives, gzipped or not."""

import io
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath

from clearrun.clearing.tabular.faults import refusal
from clearrun.clearing.tabular.files import (
    PACKING_ERRORS,
    chunks,
    damaged,
    decode,
    file_chunks,
    too_large,
    unpacked_limit,
)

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
            for download in _opened(Download(str(file), partial(file_chunks, file)), MAX_ARCHIVE_DEPTH):
                found.setdefault(str(Path(download.place).resolve()), download)
                if len(found) > MAX_FILES:
                    raise refusal(f"it is past the limit of {MAX_FILES:,} files", "Give fewer", path)
    return list(found.values())


def _hidden(parts: Iterable[str]) -> bool:
    return any(part.startswith((".", "~$", "__MACOSX")) for part in parts)


def _files(folder: Path) -> list[Path]:
    files = (file for file in folder.rglob("*") if not _hidden(file.relative_to(folder).parts))
    return sorted(file for file in files if file.is_file())


def _opened(download: Download, depth: int) -> Iterator[Download]:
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
    limit = unpacked_limit(sum(member.compress_size for member in members), most=None)
    if sum(member.file_size for member in members) > limit:
        raise too_large(download.place, limit)
    for member in members:
        parts = [part for part in PurePosixPath(member.filename.replace("\\", "/")).parts if part.strip("./")]
        if not member.is_dir() and not _hidden(parts):
            place = "/".join([download.place, *parts])
            yield from _opened(Download(place, partial(_member, archive, member, place)), depth - 1)


def _member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, place: str) -> Iterator[bytes]:
    try:
        with archive.open(member) as stream:
            yield from chunks(stream, place, unpacked_limit(member.compress_size))
    except PACKING_ERRORS as error:
        raise damaged(place, error) from None


def only_one(downloads: list[Download]) -> Download:
    """The one file that these copies all are."""
    for other in downloads[1:]:
        if other.read() != downloads[0].read():
            raise refusal(f"it differs from {downloads[0].place}", "Give only one of the two", other.place)
    return downloads[0]
