"""The memory that a worker needs for a sweep, from the size of its largest day."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import polars as pl

from ...clearing.errors import InputError
from ...clearing.market.read import session_files
from ...clearing.tabular.files import file_chunks
from ...scenarios.generators import expected_rows
from ...scenarios.generators.presets import PRESETS
from ...scenarios.spec.run import Run
from ...scenarios.spec.sources import files_of

# Set by `peak_mb`: over many days of `europe-2026`, each of 1.1 million rows, a worker grows to 1.8 GiB.
_BASE_BYTES, _ROW_BYTES, _LEAST_BYTES = 700 * 2**20, 1200, 2**30
_WORKBOOK_ROW_BYTES = 25  # packed
_UNKNOWN = "europe-2026"  # A user's own generator counts as the largest preset.


def worker_bytes(runs: Iterable[Run]) -> int:
    """What a worker may grow to on these runs. No day is loaded or generated."""
    paths, generated = set(), {}
    for run in runs:
        if isinstance(source := run.source, Path):
            paths.add(source)
        else:
            call = (source.preset, source.parameters) if source.preset in PRESETS else (_UNKNOWN, {})
            generated[repr(call)] = call
    rows = [_most_rows(paths), *(expected_rows(*call) for call in generated.values())]
    return max(_BASE_BYTES + _ROW_BYTES * max(rows), _LEAST_BYTES)


def largest_input(inputs: Iterable[Path]) -> int:
    """The bytes of the largest of these files and folders."""
    sizes = [0]
    for path in inputs:
        with suppress(OSError):
            sizes.append(sum(file.stat().st_size for file in files_of(path)))
    return max(sizes)


def _most_rows(sessions: Iterable[Path]) -> int:
    """The rows of the largest session. Only the largest in each format is counted."""
    largest: dict[frozenset[str], tuple[int, list[Path]]] = {}
    for session in sessions:
        with suppress(OSError, InputError):  # Its own runs will say what is wrong.
            files = [*session_files(session), *session.glob("*.xlsx")] if session.is_dir() else [session]
            files = sorted(set(files))
            form, size = frozenset(file.suffix for file in files), sum(file.stat().st_size for file in files)
            largest[form] = max(largest.get(form, (0, [])), (size, files))
    return max((sum(map(_rows, files)) for _, files in largest.values()), default=0)


def _rows(file: Path) -> int:
    with suppress(OSError, InputError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
        if file.suffix.lower() == ".parquet":
            return int(pl.scan_parquet(file, glob=False).select(pl.len()).collect().item())
        if file.suffix.lower() == ".xlsx":
            return file.stat().st_size // _WORKBOOK_ROW_BYTES
        return sum(chunk.count(b"\n") for chunk in file_chunks(file))
    return 0
