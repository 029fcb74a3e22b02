"""Reads a session from a folder of tables or from a workbook."""

import os
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..process import refuse_after_fork
from ..tabular.delimited import read_chunked
from ..tabular.faults import Faults, Table, closest, refusal, shown
from ..tabular.files import decode, file_chunks, read_bytes
from ..tabular.headers import is_remark, known_as
from ..tabular.limits import MAX_YAML_BYTES
from ..tabular.parquet import read_parquet
from ..tabular.yaml_file import load_yaml
from .options import KEYS, Options, read_options
from .session import Session, design_run
from .tables import TABLES
from .validate import checked_fields

NOTES_FILE = "import-notes.md"  # what an importer dropped or assumed, as a list
_TABLE_ENDINGS = ("csv", "csv.gz", "tsv", "tsv.gz", "parquet", "xlsx")
_OPTIONS = "session"
_PARTS = (*TABLES, _OPTIONS)

_Source = tuple[str, Callable[[], Any]]  # what messages call it, and how to read it


def is_session(path: str | os.PathLike[str]) -> bool:
    """Whether the path is a workbook, or a folder with orders, blocks or a `session.yaml`. Reads no table."""
    path = Path(path)
    if not path.is_dir():
        return path.is_file() and path.suffix.lower() == ".xlsx" and not path.name.startswith((".", "~$"))
    if (path / "summary.json").exists() and not (path / "session.yaml").exists():
        return False  # a result has orders and blocks too
    return any(_split(file)[0] in ("orders", "blocks", _OPTIONS) for file in _files(path))


def read_session(path: str | os.PathLike[str]) -> Session:
    """The checked session in a folder or an .xlsx workbook. Raises InputError with every fault."""
    refuse_after_fork()
    faults = Faults()
    tables, options = read_tables(Path(path), faults)
    if not tables.keys() & {"orders", "blocks"}:
        cure = "Give a folder with orders.csv or blocks.csv, or a workbook with a sheet of that name"
        faults.add("this is not a session: it has neither orders nor blocks", cure, str(path))
        faults.raise_any()
    return Session(**checked_fields(tables, options, faults))


def read_own_design(path: Path) -> str | None:
    """The stored session's `own_design`, without its books. Faults are left for `read_session`."""
    try:
        tables, options = read_tables(path, Faults(), only=(_OPTIONS, "reference_prices"))
    except InputError:
        return None
    published = tables.get("reference_prices")
    return design_run(options, has_reference_prices=published is not None and not published.frame.is_empty())


def is_rebuilt(path: Path) -> bool:
    """The stored session's `rebuilt`, likewise."""
    try:
        return read_tables(path, Faults(), only=(_OPTIONS,))[1].rebuilt
    except InputError:
        return False


def read_tables(
    path: Path, faults: Faults, only: Collection[str] = _PARTS
) -> tuple[dict[str, Table | None], Options]:
    """The tables as they are written, unchecked. None stands for one that could not be read."""
    if not path.exists():
        raise refusal("there is no such folder or workbook", "Check the path", path)
    if not path.is_dir() and path.suffix.lower() != ".xlsx":
        raise refusal("a session is a folder of tables or an .xlsx workbook", "Give its folder", path)
    found = _in_folder(path, faults) if path.is_dir() else _in_workbook(path, faults)
    sources: dict[str, _Source] = {}
    for name, source in found:
        if name in sources:
            faults.add(f"{name} is there twice, also as {sources[name][0]}", "Keep one", source[0])
        sources.setdefault(name, source)
    parts: dict[str, Any] = {}
    for name in (name for name in sources if name in only):
        try:
            parts[name] = sources[name][1]()
        except InputError as error:
            faults.found.extend(error.args)
            parts[name] = None
    stated, file = parts.pop(_OPTIONS, None), sources.get(_OPTIONS, (None,))[0]
    if stated is not None and not isinstance(stated, dict):
        faults.add("this is not a list of keys and values", "Write lines such as `periods: 24`", file)
    options = read_options(stated if isinstance(stated, dict) else {}, file, faults)
    notes = (line[2:] for line in notes_lines(path) if line.startswith("- "))
    return parts, replace(options, notes=tuple(dict.fromkeys([*options.notes, *notes])))


def notes_lines(folder: Path) -> list[str]:
    file = folder / NOTES_FILE
    return decode(read_bytes(file, limit=MAX_YAML_BYTES), str(file)).splitlines() if file.is_file() else []


def session_files(folder: Path, name: str | None = None) -> list[Path]:
    """The files that are, by their names, a session's tables, options or notes; or just table `name`."""
    parts = [file for file in _files(folder) if _is_part(*_split(file)) and name in (None, _split(file)[0])]
    return parts + [file for file in [folder / NOTES_FILE] if name is None and file.is_file()]


def _files(folder: Path) -> list[Path]:
    try:
        files = sorted(folder.iterdir())
    except OSError as error:
        raise refusal(f"it cannot be read ({error.strerror})", "Check its rights", folder) from None
    return [file for file in files if not file.name.startswith((".", "~$", "_")) and not file.is_dir()]


def _split(file: Path) -> tuple[str | None, str]:
    """The part of a session that the file is named after, and its ending."""
    stem, _, ending = file.name.partition(".")
    return (stem if stem in _PARTS else known_as(stem, _PARTS)), ending.lower()


def _is_part(name: str | None, ending: str) -> bool:
    endings = ("yaml", "yml") if name == _OPTIONS else (*_TABLE_ENDINGS, "txt")
    return name is not None and ending in endings


def _in_folder(folder: Path, faults: Faults) -> list[tuple[str, _Source]]:
    found: list[tuple[str, _Source]] = []
    others = []
    for file in _files(folder):
        name, ending = _split(file)
        if name is None or not _is_part(name, ending):
            others.append(file)
        elif name == _OPTIONS:
            found.append((name, (str(file), partial(load_yaml, file))))
        else:
            found.append((name, (str(file), partial(read_table, file, name, ending))))
    books = [file for file in others if file.suffix.lower() == ".xlsx"]
    if len(books) == 1 and all(name == _OPTIONS for name, _ in found):
        others.remove(books[0])
        found += _in_workbook(books[0], faults)
    for file in others:
        stem, lower = file.name.partition(".")[0], file.name.lower()
        guess = closest(stem, _PARTS, cutoff=0.75)
        is_table = lower.endswith(tuple(f".{ending}" for ending in _TABLE_ENDINGS)) and not is_remark(stem)
        is_document = file.suffix.lower() in (".md", ".py", ".html", ".pdf", ".png", ".log")
        if is_table or (guess and guess not in dict(found) and not is_document):
            _note_unknown(f"file {shown(file.name)}", stem, str(file), faults)
    return found


def _note_unknown(what: str, name: str, file: str, faults: Faults) -> None:
    guess = closest(name, _PARTS)
    proper = "session.yaml" if guess == _OPTIONS else f"{guess}.csv"
    named = f"Did you mean {proper if what.startswith('file') else guess}? If not, start"
    cure = named if guess else f"Name it after one of {', '.join(TABLES)}; or start"
    faults.add(f"{what} is not a table of a session", f"{cure} its name with _ to have it passed over", file)


def read_table(path: Path, name: str, ending: str) -> Table:
    """One file as it is written, where the session table `name` says what its header may hold."""
    file = str(path)
    if ending == "parquet":
        return Table(read_parquet(read_bytes(path), file), file)
    if ending != "xlsx":
        return read_chunked(partial(file_chunks, path), file, TABLES[name])
    from ..tabular.workbook import Workbook

    book = Workbook(read_bytes(path), file)
    sheets = [sheet for sheet in book.sheets if not is_remark(sheet) and book.cells(sheet).height]
    if len(sheets) != 1:
        raise refusal(f"it has {len(sheets)} sheets with cells", f"Keep one, for {name}", file)
    return book.table(sheets[0], TABLES[name])


def _in_workbook(path: Path, faults: Faults) -> list[tuple[str, _Source]]:
    from ..tabular.workbook import Workbook

    book = Workbook(read_bytes(path), str(path))
    found: list[tuple[str, _Source]] = []
    for sheet in book.sheets:
        if is_remark(sheet):
            continue
        name = known_as(sheet.removesuffix(".csv").removesuffix(".yaml"), _PARTS)
        if name == _OPTIONS:
            found.append((name, (book.place(sheet), partial(book.pairs, sheet, KEYS))))
        elif name is not None:
            found.append((name, (book.place(sheet), partial(book.table, sheet, TABLES[name]))))
        elif book.cells(sheet).height:
            _note_unknown(f"sheet {shown(sheet)}", sheet, str(path), faults)
    return found
