"""What makes two runs the same run, and two nodes the same installation."""

import hashlib
import platform
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from ...clearing.errors import InputError
from ...scenarios.generators import generators_digest
from ...scenarios.spec.run import Run, short_hash

_ROOT = Path(__file__).parents[2]
# The code that decides what is stored for a run. The generators' hash is in a generated run's fingerprint.
_ENGINE_SOURCE = (
    "clearing/**/*.py",
    "scenarios/whatif/**/*.py",
    "results/sweep/run_tables/*.py",
    "results/day/concentration.py",
    "results/day/import_room.py",
)
_ENGINE_LIBRARIES = ("highspy", "numpy", "scipy", "polars")
_TASK_SOURCE = (
    "cluster/pools/task.py",
    "cluster/pools/worker.py",
    "results/sweep/store.py",
    "results/sweep/manifest.py",
    "scenarios/spec/run.py",
)


def source_hash(root: Path, patterns: Iterable[str]) -> str:
    """A hash of the names and bytes of the files that match. Each pattern must match one."""
    found = {pattern: list(root.glob(pattern)) for pattern in patterns}
    if lost := [pattern for pattern, paths in found.items() if not paths]:
        raise FileNotFoundError(f"clearrun's source {lost[0]} is not in {root}. Install clearrun again.")
    digest = hashlib.sha256()
    for path in sorted({path for paths in found.values() for path in paths}):
        digest.update(path.relative_to(root).as_posix().encode())
        digest.update(hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).digest())
    return digest.hexdigest()[:16]


@cache
def versions() -> dict[str, str]:
    """All that must be equal on every node. Those of clearrun's own parts are hashes of their source."""
    return {
        "clearrun": version("clearrun"),
        "python": platform.python_version(),
        **{name: version(name) for name in _ENGINE_LIBRARIES},
        **({"ray": version("ray")} if find_spec("ray") else {}),
        "engine": source_hash(_ROOT, _ENGINE_SOURCE),
        "generators": generators_digest()[:16],
        "task": source_hash(_ROOT, _TASK_SOURCE),
    }


def run_key(run: Run) -> str:
    """A hash of the run's input and settings, and of the engine. Raises `InputError` for unreadable files."""
    engine = [versions()[name] for name in ("engine", *_ENGINE_LIBRARIES)]
    return short_hash(run.session, run.case, run.fingerprint(), engine)


def keyed(run: Run) -> Run:
    """The run with its key. Files that cannot be read fail that run later, not the sweep now."""
    try:
        return replace(run, key=run_key(run))
    except InputError:
        return replace(run, key=short_hash("unreadable", run.id))
