"""One clearing of a sweep. Packed with its files' bytes, it opens on any node."""

import hashlib
import json
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

from ...clearing.errors import InputError, InputFault
from ...clearing.market.read import read_session
from ...clearing.market.session import Session
from ...clearing.plugin import UserCode, is_user_code
from ...clearing.settings import Settings
from ..generators import generate, generators_digest, own_topology
from ..whatif.borders import Solved, responding
from ..whatif.cases import apply_case
from ..whatif.change import Change
from ..whatif.changes.owners import Owners
from ..whatif.response import with_response
from ..whatif.structure.arrangements import Redrawing
from .sources import Generated, digest, files_of, plugin_parts, resolve, unreadable

_CODE_ROLES = ("generator", "rule")  # files that travel as `UserCode`
_last_base: dict[str, Session] = {}  # one at most


@dataclass(frozen=True)
class Parcel:
    """A file's bytes, or those of a folder's files by name."""

    path: Path  # where the user keeps it
    digest: str
    content: bytes | dict[str, bytes]

    @classmethod
    def of(cls, path: Path) -> Self:
        try:
            if path.is_dir():
                return cls(path, digest(path), {file.name: file.read_bytes() for file in files_of(path)})
            return cls(path, digest(path), path.read_bytes())
        except OSError as error:
            raise unreadable(path, error) from None

    @property
    def size(self) -> int:
        return len(self.content) if isinstance(self.content, bytes) else sum(map(len, self.content.values()))

    def unpack(self, folder: Path) -> Path:
        """Write a copy into a new folder."""
        copy = folder / self.path.name
        folder.mkdir()
        if isinstance(self.content, bytes):
            copy.write_bytes(self.content)
        else:
            copy.mkdir(exist_ok=True)
            for name, data in self.content.items():
                (copy / name).write_bytes(data)
        return copy


@dataclass(frozen=True, kw_only=True)
class Run:
    """A session, a case and settings. Paths in `settings` and `varied` are as the scenario wrote them."""

    session: str
    case: str
    varied: dict[str, Any]  # None where a setting means nothing to the design
    settings: Settings  # without a design if that is up to a day which a user's generator has yet to make
    source: Path | Generated
    changes: tuple[Change, ...]
    deviation: bool = False  # its case is one of `deviations`
    owners: Owners | None = None
    folder: Path  # what relative paths start from
    response: float = 1.0  # the factor on a rebuilt day's slopes
    other_responses: tuple[float, ...] = ()  # those at which it is cleared too
    key: str = ""  # under which a sweep stores its result
    parcels: dict[str, Parcel] = field(default_factory=dict)  # by role, once it is packed

    @property
    def id(self) -> str:
        """A short name for the run's labels. It stays the same when inputs or the engine change."""
        return "r" + short_hash(self.session, self.case, self.settings.design_name, self.varied)[:15]

    def labels(self) -> dict[str, Any]:
        """Its line in a sweep's stored plan."""
        return {
            "run": self.id,
            "key": self.key,
            "session": self.session.encode(errors="backslashreplace").decode(),  # A folder need not be UTF-8.
            "case": self.case,
            "design": self.settings.design_name,
            "varied": self.varied,
        }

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
        settings = vars(self.settings) | {"design": self._identity(self.settings.design or "")}
        identity: dict[str, object] = {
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
        if self.response != 1 or self.other_responses:
            identity["responses"] = [self.response, *self.other_responses]
        identity |= {"owners": self.owners.owners} if self.owners else {}
        identity |= {"deviation": True} if self.deviation else {}
        return hashlib.sha256(json.dumps(identity, sort_keys=True, default=str).encode()).hexdigest()

    def with_code(self) -> Self:
        """The run with the code of a user's generator and pricing rule in it."""
        source, settings = self.source, self.settings
        if isinstance(source, Generated) and is_user_code(source.preset):
            source = replace(source, preset=UserCode.of(source.preset, self.folder))
        if is_user_code(settings.design_name):
            settings = replace(settings, design=UserCode.of(settings.design_name, self.folder))
        return replace(self, source=source, settings=settings)

    def pack(self, known: Iterable[Parcel] = ()) -> Self:
        """With its code and its files, so that it needs no shared disk. `known` ones are not read again."""
        inputs = {role: path for role, path in self.inputs().items() if role not in _CODE_ROLES}
        read = {(parcel.path, parcel.digest): parcel for parcel in known}
        parcels = {role: read.get((path, digest(path))) or Parcel.of(path) for role, path in inputs.items()}
        return replace(self.with_code(), parcels=parcels)

    @contextmanager
    def open(
        self,
        made: Callable[[Session], None] | None = None,
        *,
        to_clear: bool = True,
        solved: Solved | None = None,
        redrawing: Redrawing | None = None,
    ) -> Iterator[tuple[Session, Settings]]:
        """A packed run's session, with its case applied, and settings. `made` sees a user's generator's day.

        The borders respond only if it is `to_clear`, since that takes clearings. The last stays in `solved`.
        `redrawing` follows the case's changes.
        """
        with tempfile.TemporaryDirectory(prefix="clearrun-") as scratch:
            copies = {role: str(parcel.unpack(Path(scratch, role))) for role, parcel in self.parcels.items()}
            source, changes = self._pointed_at(copies)
            try:
                session = self._base(source, made)
                settings = self.settings.with_design(session.own_design).effective()
                session = with_response(session, self.response)
                case = apply_case(session, self.case, changes, redrawing)
                if changes and to_clear:
                    case = responding(session, case, settings, solved)
                    if redrawing:
                        redrawing.respond(partial(responding, session, settings=settings))
                del session
                yield case, settings
            except InputError as error:
                raise InputError(*(self._at_home(fault, copies) for fault in error.args)) from None

    def _base(self, source: Path | Generated, made: Callable[[Session], None] | None) -> Session:
        """The day before the case. One that a case has needed is kept, since the next case will too."""
        own_code = isinstance(source, Generated) and is_user_code(source.preset)
        files = [parcel.digest for role, parcel in self.parcels.items() if role in ("session", "topology")]
        key = short_hash(self.source, files, self.owners)
        if (session := _last_base.pop(key, None)) is None:
            _last_base.clear()
            if isinstance(source, Path):
                session = read_session(source)
            else:
                session = generate(source.preset, source.seed, source.date, **source.parameters)
            if made and own_code:
                made(session)
            session = self.owners.apply(session) if self.owners else session
        if self.changes and not own_code:
            _last_base[key] = session
        return session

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

    def _at_home(self, fault: object, copies: dict[str, str]) -> object:
        """A fault that names the user's files, not their copies."""

        def rename(text: str) -> str:
            for role, copy in copies.items():
                text = text.replace(copy, str(self.parcels[role].path))
            return text

        if not isinstance(fault, InputFault):
            return rename(str(fault))
        file = fault.file and rename(fault.file)
        return replace(fault, file=file, problem=rename(fault.problem), cure=rename(fault.cure))


def short_hash(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:40]
