"""`import-notes.md`: what an importer dropped or assumed, kept beside a session's tables."""

import re
from collections.abc import Iterable
from pathlib import Path

from ....clearing.market.read import notes_lines

_IMPORTED, _ADDED = "# Imported from", "# Added by clearrun import"


def is_imported(folder: Path) -> bool:
    """Whether an import made the whole session, and so may replace it."""
    return any(line.startswith(_IMPORTED) for line in notes_lines(folder)[:1])


def imported_notes(source: str | None, notes: Iterable[str]) -> str:
    """The file's text for a new session."""
    return _text([" ".join(f"{_IMPORTED} {source}".split()), ""], notes)


def added_notes(folder: Path, notes: list[str]) -> str:
    """The file's text with these too. A note replaces one that differs only in its figures."""
    new = {_gist(f"- {note}"): note for note in notes}
    lines = [_item(new.pop(_gist(line))) if _gist(line) in new else line for line in notes_lines(folder)]
    return _text(lines or [_ADDED, ""], new.values())


def _gist(line: str) -> str:
    return re.sub(r"\b[\d,.]+\b|\s+", "", line)


def _item(note: str) -> str:
    return f"- {' '.join(note.split())}"


def _text(lines: list[str], notes: Iterable[str]) -> str:
    return "\n".join([*lines, *map(_item, notes)]) + "\n"
