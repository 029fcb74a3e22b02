"""Find stored sessions, and name them."""

import glob
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from ...clearing.errors import InputError, InputFault
from ...clearing.market.read import is_session
from ...clearing.tabular.faults import refusal
from .sources import files_of, resolve

_TABLE_ENDINGS = {".csv", ".tsv", ".txt", ".gz", ".parquet", ".xlsx", ".xls"}
_OUTPUTS = {"summary.json", "manifest.json"}  # mark a result's and a sweep's folder


@dataclass(frozen=True)
class Found:
    """Sessions by name, and the folders beside them that hold tables but are no sessions."""

    sessions: dict[str, Path]
    skipped: list[Path]


def _inside(path: Path) -> list[Path]:
    return (
        sorted(item for item in path.iterdir() if not item.name.startswith((".", "~$")))
        if path.is_dir()
        else []
    )


def sessions_in(paths: Iterable[Path]) -> Found:
    """The session at each path, or else the sessions directly inside it."""
    sessions, others = [], []
    for path in paths:
        inner = [path] if is_session(path) else _inside(path)
        own = [item for item in inner if is_session(item)]
        sessions += own
        others += sorted(set(inner) - set(own)) if own else [path]
    return Found(by_name(sessions), [path for path in dict.fromkeys(others) if _holds_tables(path)])


def _holds_tables(path: Path) -> bool:
    files = files_of(path) if path.is_dir() else []
    return any(f.suffix.lower() in _TABLE_ENDINGS for f in files) and not any(
        f.name in _OUTPUTS for f in files
    )


def find_sessions(folder: Path, patterns: Iterable[str]) -> Found:
    """The sessions that the globs match. Each must match one."""
    paths, faults = [], []
    for pattern in patterns:
        if resolve(folder, pattern).exists():
            names = [pattern]
        else:
            names = sorted(glob.glob(os.path.expanduser(pattern), root_dir=folder, recursive=True))  # noqa: PTH111, PTH207
        matched = [resolve(folder, name) for name in names]
        if not any(is_session(item) for path in matched for item in (path, *_inside(path))):
            cure = "Name folders that hold an orders or blocks table, or .xlsx workbooks"
            faults.append(InputFault(problem=f"no session matches {pattern!r} in {folder}", cure=cure))
        paths += matched
    if faults:
        raise InputError(*faults)
    return sessions_in(paths)


def by_name(paths: Iterable[Path]) -> dict[str, Path]:
    """Sessions under their folder's or workbook's name. Namesakes get the folders that tell them apart."""
    own = {path: path.name if path.is_dir() else path.stem for path in paths}
    namesakes = defaultdict(list)
    for path, name in own.items():
        namesakes[name].append(path)
    named: dict[str, Path] = {}
    for path, name in own.items():
        shared = os.path.commonpath([other.parent for other in namesakes[name]])
        longer = "-".join([*path.parent.relative_to(shared).parts, name])
        if named.setdefault(longer, path) != path:
            raise refusal(f"{named[longer]} and {path} would both be called {longer!r}", "Rename one of them")
    return named


def paired(versions: Mapping[str, Found]) -> None:
    """Refuse versions that do not hold the same days, since their means could not be compared."""
    holders = {name: version for version, found in versions.items() for name in found.sessions}
    faults = [
        InputFault(
            problem=f"version {version} has no session {missing[0]!r}, and {holders[missing[0]]} has",
            cure="Give every version the same days, under the same names",
        )
        for version, found in versions.items()
        if (missing := [name for name in holders if name not in found.sessions])
    ]
    if faults:
        raise InputError(*faults)
