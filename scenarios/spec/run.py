"""One clearing of a sweep: a small description, and the same with its files' bytes, for any node."""

import hashlib
import json
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from clearrun.clearing.errors import InputError, InputFault
from clearrun.clearing.market.read import read_session
from clearrun.clearing.market.session import Session
from clearrun.clearing.plugin import UserCode, is_user_code
from clearrun.clearing.settings import Settings
from clearrun.scenarios.generators import generate, generators_digest, own_topology
from clearrun.scenarios.spec.sources import Generated, digest, files_of, plugin_parts, resolve, unreadable
from clearrun.scenarios.whatif.borders import responding
from clearrun.scenarios.whatif.cases import apply_case
from clearrun.scenarios.whatif.change import Change

_CODE_ROLES = ("generator", "rule")  # files that travel as `UserCode`


@dataclass(frozen=True, kw_only=True)
class Run:
    """A session, a case and settings. Paths in `settings` and `varied` are as the scenario wrote them."""

    session: str
    case: str
    varied: dict[str, Any]  # None where a setting means nothing to the design
    settings: Settings
    source: Path | Generated
    changes: tuple[Change, ...]
    folder: Path  # what relative paths start from

    def inputs(self) -> dict[str, Path]:
        """The local files and folders that the run needs, by their role in it."""
        written = {f"add-{number}": change.path() for number, change in enumerate(self.changes)}
        if rule := plugin_parts(self.settings.design_name):
            written["rule"] = rule[0]
        if isinstance(self.source, Path):
            written["session"] = str(self.source)
        elif generator := plugin_parts(self.source.preset):
            written["generator"] = generator[0]
        else:
            written["topology"] = own_topology(self.source.preset, self.source.parameters)
        return {role: resolve(self.folder, path) for role, path in written.items() if path is not None}

    def input_files(self) -> list[Path]:
        """Every local file that the run needs."""
        return [file for path in self.inputs().values() for file in files_of(path)]

    def fingerprint(self) -> str:
        """A hash of all that decides the result but the engine's version. Files count by content."""
        hashes = {role: digest(path) for role, path in self.inputs().items()}
        source, changes = self._pointed_at(hashes)
        made_by: object = str(source)
        if isinstance(source, Generated):
            made_by = [vars(source) | {"preset": self._identity(source.preset)}, generators_digest()]
        settings = vars(self.settings) | {"design": self._identity(self.settings.design_name)}
        identity = {
            "source": made_by,
            "changes": [
                change.model_dump(exclude_none=True)
                | {
                    key: value.fingerprint
                    for key, value in vars(change).items()
                    if isinstance(value, UserCode)
                }
                for change in changes
            ],
            "settings": {key: float(v) if type(v) is int else v for key, v in settings.items()},
        }
        return hashlib.sha256(json.dumps(identity, sort_keys=True, default=str).encode()).hexdigest()

    def pack(self, known: Iterable["Parcel"] = ()) -> "PackedRun":
        """The run with its files' bytes, so that it needs no shared disk. `known` ones are not read again."""
        inputs = {role: path for role, path in self.inputs().items() if role not in _CODE_ROLES}
        by_digest = {parcel.digest: parcel for parcel in known}
        parcels = {role: by_digest.get(digest(path)) or Parcel.of(path) for role, path in inputs.items()}
        source = self.source
        if isinstance(source, Generated) and is_user_code(source.preset):
            source = replace(source, preset=UserCode.of(source.preset, self.folder))
        run = replace(self, source=source, settings=self.packed_settings())
        return PackedRun(run=run, origins=inputs, parcels=parcels)

    def packed_settings(self) -> Settings:
        """The settings, with the code of a user's pricing rule in them."""
        design = self.settings.design_name
        if not is_user_code(design):
            return self.settings
        return replace(self.settings, design=UserCode.of(design, self.folder))

    def _identity(self, name: str) -> str:
        return UserCode.of(name, self.folder).fingerprint if is_user_code(name) else name

    def _pointed_at(self, places: dict[str, str]) -> tuple[Path | Generated, list[Change]]:
        """The source and the changes, with the path in each role replaced."""
        source = self.source
        if isinstance(source, Path):
            source = Path(places["session"])
        elif "topology" in places:
            source = replace(source, parameters={**source.parameters, "topology": places["topology"]})
        changes = [
            change if change.path() is None else change.reading(places[f"add-{number}"])
            for number, change in enumerate(self.changes)
        ]
        return source, changes


@dataclass(frozen=True)
class Parcel:
    """A file's bytes, or those of a folder's files by name."""

    digest: str
    content: bytes | dict[str, bytes]

    @classmethod
    def of(cls, path: Path) -> "Parcel":
        try:
            if path.is_dir():
                return cls(digest(path), {file.name: file.read_bytes() for file in files_of(path)})
            return cls(digest(path), path.read_bytes())
        except OSError as error:
            raise unreadable(path, error) from None

    @property
    def size(self) -> int:
        return len(self.content) if isinstance(self.content, bytes) else sum(map(len, self.content.values()))


@dataclass(frozen=True, kw_only=True)
class PackedRun:
    """A run that carries its files."""

    run: Run
    origins: dict[str, Path]  # by role: where the user keeps each, for messages
    parcels: dict[str, Parcel]  # by role

    @contextmanager
    def open(
        self, own_days: list[Session] | None = None, *, to_clear: bool = True
    ) -> Iterator[tuple[Session, Settings]]:
        """The session with its case applied, and the settings. `own_days` gets a user's generator's day.

        The borders respond only if it is `to_clear`, since that takes clearings.
        """
        with tempfile.TemporaryDirectory(prefix="clearrun-") as scratch:
            copies = {role: self._unpack(role, Path(scratch)) for role in self.parcels}
            source, changes = self.run._pointed_at({role: str(copy) for role, copy in copies.items()})
            try:
                if isinstance(source, Path):
                    session = read_session(source)
                else:
                    session = generate(source.preset, source.seed, source.date, **source.parameters)
                    if own_days is not None and is_user_code(source.preset):
                        own_days.append(session)
                case = apply_case(session, self.run.case, changes)
                if changes and to_clear:
                    case = responding(session, case, self.run.settings)
                del session
                yield case, self.run.settings
            except InputError as error:
                raise InputError(*(self._at_home(fault, copies) for fault in error.args)) from None

    def _unpack(self, role: str, scratch: Path) -> Path:
        copy, content = scratch / role / self.origins[role].name, self.parcels[role].content
        copy.parent.mkdir()
        if isinstance(content, bytes):
            copy.write_bytes(content)
        else:
            copy.mkdir(exist_ok=True)
            for name, data in content.items():
                (copy / name).write_bytes(data)
        return copy

    def _at_home(self, fault: object, copies: dict[str, Path]) -> object:
        """A fault that names the user's files, not their copies."""

        def rename(text: str) -> str:
            for role, copy in copies.items():
                text = text.replace(str(copy), str(self.origins[role]))
            return text

        if not isinstance(fault, InputFault):
            return rename(str(fault))
        file = fault.file and rename(fault.file)
        return replace(fault, file=file, problem=rename(fault.problem), cure=rename(fault.cure))
