"""`import-notes.md`: what an importer dropped or assumed, kept beside a session's tables."""

import re
from collections.abc import Iterable
from pathlib import Path

from clearrun.clearing.tabular.files import decode, read_bytes
from clearrun.clearing.tabular.limits import MAX_YAML_BYTES

NOTES_FILE = "import-notes.md"
_IMPORTED, _ADDED = "# Imported from", "# Added by clearrun import"
_DOUBT = "Check the files:"  # found anew whenever the session is read


def _lines(folder: Path) -> list[str]:
    file = folder / NOTES_FILE
    return decode(read_bytes(file, limit=MAX_YAML_BYTES), str(file)).splitlines() if file.is_file() else []


def read_notes(folder: Path) -> list[str]:
    """The file's list, if it is there."""
    return [line[2:] for line in _lines(folder) if line.startswith("- ") and not line[2:].startswith(_DOUBT)]


def is_imported(folder: Path) -> bool:
    """Whether an import made the whole session, and so may replace it."""
    return any(line.startswith(_IMPORTED) for line in _lines(folder)[:1])


def imported_notes(source: str | None, notes: Iterable[str]) -> str:
    """The file's text for a new session."""
    return _text([" ".join(f"{_IMPORTED} {source}".split()), ""], notes)


def added_notes(folder: Path, notes: list[str]) -> str:
    """The file's text with these too. A note replaces one that differs only in its figures."""
    renewed = {_gist(f"- {note}") for note in notes}
    return _text([line for line in _lines(folder) or [_ADDED, ""] if _gist(line) not in renewed], notes)


def _gist(line: str) -> str:
    return re.sub(r"\b[\d,.]+\b|\s+", "", line)


def _text(lines: list[str], notes: Iterable[str]) -> str:
    return "\n".join([*lines, *(f"- {' '.join(note.split())}" for note in notes)]) + "\n"
