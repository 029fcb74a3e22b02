"""Runs an importer over any number of days. A day that is refused does not stop the others."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ...clearing.errors import InputError
from ...clearing.market.read import is_session, read_session
from ...clearing.market.session import Session
from ...clearing.market.warnings import likely_mistakes
from ...clearing.tabular.dates import as_date
from ...clearing.tabular.faults import refusal
from ...clearing.tabular.yaml_file import load_yaml
from .parts.day import counted
from .parts.downloads import find_downloads
from .parts.folder import replace_tables, write_imported
from .parts.importer import Added, Choices
from .parts.notes import is_imported
from .registry import importer_of


@dataclass(frozen=True)
class Outcome:
    """What became of one session. It was written unless there is an error, or `done` says otherwise."""

    folder: Path
    done: str = ""
    notes: list[str] = field(default_factory=list)
    error: InputError | None = None
    counts: bool = True  # false for a word on a file


def import_sessions(
    format: str, paths: Iterable[str | Path], out: Path, choices: Choices
) -> Iterator[Outcome]:
    """Write a session for each day under `out`, with its notes beside its tables."""
    importer = importer_of(format)
    if importer.days is None:
        raise refusal(f"{format} makes no session of its own", "Add it to existing sessions with --into DIR")
    if importer.borders and choices.borders not in importer.borders:
        cure = f"Give --borders {' or '.join(importer.borders)}"
        raise refusal(f"the files of {format} lack what {choices.borders} borders need", cure)
    if out.exists() and not out.is_dir():
        raise refusal("this is a file", "Give --out a folder", out)
    for name, build in importer.days(find_downloads(paths), choices).items():
        folder = out / name
        try:
            _check_replaceable(folder)
            imported = build()
            write_imported(imported.session, folder, imported.notes)
        except InputError as error:
            yield Outcome(folder, error=error)
        else:
            sizes = imported.session.sizes()
            held = [
                counted(sizes[f"{thing}s"], thing)
                for thing in ("zone", "period", "order", "block", "unit")
                if sizes[f"{thing}s"]
            ]
            if (share := imported.session.explained) is not None:
                held.append(f"rebuilt; named limits explain {share:.1%} of the price spreads")
            warnings = [f"Check the files: {mistake}" for mistake in likely_mistakes(imported.session)]
            yield Outcome(folder, ", ".join(held), imported.notes + warnings)


def _check_replaceable(folder: Path) -> None:
    if folder.exists() and not is_imported(folder) and (folder.is_file() or any(folder.iterdir())):
        raise refusal(
            "this is there already, and was not made by an import", "Move it, or choose another --out", folder
        )


def import_into(format: str, paths: Iterable[str | Path], into: Path, choices: Choices) -> Iterator[Outcome]:
    """Add what the files hold to the session `into`, or to each one in it."""
    importer = importer_of(format)
    if importer.addition is None:
        raise refusal(f"{format} makes new sessions", "Say where with --out DIR")
    addition = importer.addition(find_downloads(paths), choices)
    if not addition.dates:
        nothing = refusal(
            f"no {format} {addition.what} were found in the files", "Check the paths and the format"
        )
        raise InputError(*(fault for error in addition.refused.values() or [nothing] for fault in error.args))
    for place, why in addition.refused.items():
        yield Outcome(Path(place), error=why)
    for place in addition.passed_over:
        yield Outcome(Path(place), f"passed over: it has no {format} {addition.what}", counts=False)
    inside = sorted(into.iterdir()) if into.is_dir() and not is_session(into) else [into]
    if not (folders := [path for path in inside if is_session(path)]):
        raise refusal("there is no session here", "Give --into a session, or a folder of sessions", into)
    covered = False
    for folder in folders:
        try:
            date = _date(folder)
            if date is None or date not in addition.dates:
                lack = f"no {addition.what} for {date}" if date else "it has no date"
                yield Outcome(folder, f"unchanged: {lack}")
                continue
            covered, session = True, read_session(folder)
            added = addition.add(session, date)
            _store(folder, session, added)
        except InputError as error:
            yield Outcome(folder, error=error)
        else:
            yield Outcome(folder, added.done, added.notes)
    if not covered:
        problem = (
            f"the {addition.what} run from {min(addition.dates)} to {max(addition.dates)}, and fit no session"
        )
        cure = f"Give the {addition.what} of the sessions' days, and each session a date in session.yaml"
        raise refusal(problem, cure, into)


def _store(folder: Path, session: Session, added: Added) -> None:
    checked = session.replace(**added.tables)
    options = {key: value for key, value in added.options.items() if getattr(session, key) is None}
    replace_tables(folder, {name: getattr(checked, name) for name in added.tables}, options, added.notes)


def _date(folder: Path) -> dt.date | None:
    """The session's date, or else its folder's name. Its tables are read only if need be."""
    stated = load_yaml(folder / "session.yaml") if (folder / "session.yaml").is_file() else None
    date = stated.get("date") if isinstance(stated, dict) else None
    if type(date) is not dt.date:
        date = read_session(folder).date
    try:
        return date or as_date(folder.resolve().name)
    except ValueError:
        return None
