"""`manifest.json`, which makes a folder a sweep's."""

import json
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from ...clearing.errors import InputError, InputFault
from .. import upgrade
from .schemas import SCHEMAS

FORMAT = 1
MANIFEST = "manifest.json"
KIND = "clearrun sweep"


@dataclass(frozen=True, kw_only=True)
class Manifest:
    """What was asked for, and how much of it the tables hold."""

    kind: str = KIND
    format: int = FORMAT
    name: str
    scenario: dict[str, Any]  # as in its YAML file
    varied: dict[str, list[Any]]  # key -> values; the first is the baseline
    cases: list[str]  # `base` first, and without those of `deviations`
    title: str | None = None
    groups: dict[str, list[str]] = field(default_factory=dict)  # group -> sessions
    curves: dict[str, dict[str, Any]] = field(default_factory=dict)  # case -> curve, parameter and value
    deviations: dict[str, dict[str, str]] = field(default_factory=dict)  # case -> owner, strategy and kind
    warnings: list[str] = field(default_factory=list)  # about the scenario as a whole
    selection: dict[str, Any] = field(default_factory=dict)  # `limit` and `only`, where given
    keep_orders: bool = False
    planned: int  # runs
    done: int = 0  # runs in the tables, the failed ones too
    failed: int = 0  # of those, the ones that are not `good`
    synthetic: bool = False  # some run in the tables is of a synthetic session
    rebuilt: bool = False  # likewise, of a rebuilt one
    started: str = ""  # UTC, ISO 8601
    aggregated: str | None = None  # when the tables were written; None if they are not there
    tables: list[str] = field(default_factory=lambda: ["runs"])  # those that were written then
    hashes: dict[str, str] = field(default_factory=dict)  # table -> the SHA-256 of its file
    plan: str = ""  # the hash of the list of runs
    versions: dict[str, str] = field(default_factory=dict)  # `engine` is a hash of the source
    inputs: dict[str, str] = field(default_factory=dict)  # file -> SHA-256

    @property
    def finished(self) -> bool:
        """Whether the tables hold every planned run."""
        return self.aggregated is not None and self.done == self.planned

    @property
    def group_of(self) -> dict[str, str]:
        """Each session's group."""
        return {session: group for group, sessions in self.groups.items() for session in sessions}

    def to_json(self) -> str:
        return json.dumps(asdict(self), indent=2, ensure_ascii=False, default=str) + "\n"


def _stored_manifest(folder: Path) -> dict[str, Any] | None:
    try:
        stored = json.loads((folder / MANIFEST).read_bytes())
    except (OSError, ValueError):
        return None
    return stored if isinstance(stored, dict) and stored.get("kind") == KIND else None


def is_sweep(folder: str | Path) -> bool:
    """Whether `folder` holds a sweep's manifest."""
    return _stored_manifest(Path(folder)) is not None


def read_manifest(folder: Path) -> Manifest:
    """Raises `InputError` if there is none that this release can read."""
    stored = upgrade.manifest(_stored_manifest(folder) or {}, folder, SCHEMAS)
    known = {item.name for item in fields(Manifest)}
    try:
        if stored["format"] <= FORMAT:
            return Manifest(**{key: value for key, value in stored.items() if key in known})
        problem, cure = "a later release of clearrun wrote this sweep", "Upgrade clearrun"
    except (KeyError, TypeError):
        problem = "this is missing, or is not a sweep's manifest"
        cure = "Give the --out folder of a sweep, or run the sweep again"
    raise InputError(InputFault(file=str(folder / MANIFEST), problem=problem, cure=cure))
