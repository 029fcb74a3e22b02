"""Reads a file's bytes and text, within the size limits, whatever its packing and encoding."""

import codecs
import gzip
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from ..errors import InputError
from .faults import refusal
from .limits import FREE_BYTES, MAX_BYTES, MAX_PACKING

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
AGAIN = "Save or download it again"
CHUNK_BYTES = 1 << 20
PACKING_ERRORS = (OSError, EOFError, zlib.error, zipfile.BadZipFile, NotImplementedError, RuntimeError)


def read_bytes(path: Path, name: str | None = None, limit: int = MAX_BYTES) -> bytes:
    """The file's content, unpacked if it is gzipped. `name` is what messages call it."""
    return b"".join(file_chunks(path, name, limit))


def file_chunks(path: Path, name: str | None = None, limit: int = MAX_BYTES) -> Iterator[bytes]:
    """Like `read_bytes`, a piece at a time."""
    name = name or str(path)
    try:
        if path.is_dir() or (path.exists() and not path.is_file()):
            raise refusal("this is not a file", "Give the path of a file", name)
        if (size := path.stat().st_size) > limit:
            raise too_large(name, limit)
        with path.open("rb") as stream:
            yield from chunks(stream, name, min(limit, unpacked_limit(size)))
    except OSError as error:
        raise refusal(
            f"it cannot be read ({error.strerror})", "Check the path and its rights", name
        ) from None


def chunks(stream: IO[bytes], name: str, limit: int) -> Iterator[bytes]:
    """A stream's content, unpacked if it is gzipped, until it passes the limit."""
    size = 0
    try:
        gzipped = stream.read(2) == b"\x1f\x8b"
        stream.seek(0)
        source = gzip.GzipFile(fileobj=stream) if gzipped else stream
        while chunk := source.read(CHUNK_BYTES):
            if (size := size + len(chunk)) > limit:
                raise too_large(name, limit)
            yield chunk
    except PACKING_ERRORS as error:
        raise damaged(name, error) from None


def unpacked_limit(packed_size: int, most: int | None = MAX_BYTES) -> int:
    """The most bytes that a packed file of this size may hold."""
    limit = max(FREE_BYTES, MAX_PACKING * packed_size)
    return limit if most is None else min(limit, most)


def too_large(name: str, limit: int) -> InputError:
    """The error for a file past a size limit."""
    problem = f"its content is larger than the limit of {limit / 2**20:,.0f} MB"
    return refusal(problem, "Check that it is the right file, or split it", name)


def damaged(name: str, error: BaseException, cure: str = AGAIN) -> InputError:
    """The error for a file that its format's reader gave up on."""
    reason = (str(error).strip().splitlines() or [type(error).__name__])[0][:100]
    return refusal(f"the file is damaged or cut short ({reason})", cure, name)


def decode(data: bytes, name: str, whole: bool = True) -> str:
    """Text from UTF-8, UTF-16, UTF-32 or Windows-1252. Unless `whole`, it may end within a character."""
    head = data[:200]
    encoding = next((encoding for bom, encoding in _BOMS if data.startswith(bom)), None)
    if encoding is None and head.count(0) > len(head) // 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = codecs.getincrementaldecoder(encoding or "utf-8-sig")().decode(data, final=whole)
    except UnicodeDecodeError as error:
        if encoding or data.startswith(codecs.BOM_UTF8):
            raise damaged(name, error) from None
        try:
            text = data.decode("cp1252")
        except UnicodeDecodeError:
            text = data.decode("latin-1")
    if "\0" in text:
        raise refusal("this is not a text file", "Check that its name ends as its format does", name)
    return text.removesuffix("\x1a")
