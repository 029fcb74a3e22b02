"""Load a scenario, and check all that can be checked without opening its sessions."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from ...clearing.errors import InputError
from ...clearing.plugin import UserCode
from ...clearing.tabular.faults import refusal, suggestion
from ...clearing.tabular.yaml_file import load_yaml
from ..generators.presets import PRESETS
from ..shipped import shipped_scenario, shipped_scenarios
from ..whatif.change import Change
from ..whatif.changes.owners import Owners, read_owners
from ..whatif.curves import Case, expand
from .checks import BASE, check, one_type
from .faults import located
from .folders import find_sessions, paired, sessions_in
from .objects import with_code
from .schema import GENERATE, ScenarioFile, parse
from .sources import resolve
from .stored import Opened, opened

VERSION = "version"  # the varied key of `sessions.versions`


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A checked scenario."""

    name: str
    folder: Path  # what its relative paths start from
    content: ScenarioFile
    folders: dict[str, Path]  # the stored sessions by name, of the first version; empty if they are generated
    versions: dict[str, dict[str, Path]] = field(default_factory=dict)  # each one's `folders`
    skipped: Sequence[Path] = ()  # folders among the sessions that hold tables, and are no sessions
    functions: dict[str, UserCode] = field(default_factory=dict)  # those given as objects, by name

    @property
    def varied(self) -> dict[str, list[Any]]:
        """Each varied key with its values, which are of one type. The first is the baseline."""
        versions = {VERSION: list(self.versions)} if self.versions else {}
        return versions | {key: one_type(values) for key, values in self.content.vary.items()}

    @cached_property
    def _cases(self) -> dict[str, Case]:
        return {BASE: Case(()), **expand(self.content.cases)}

    @cached_property
    def cases(self) -> dict[str, tuple[Change, ...]]:
        """The changes of each case, `base` first. One written with a list is a case for each value."""
        return {name: case.changes for name, case in self._cases.items()}

    @cached_property
    def owners(self) -> Owners | None:
        """What every session gets, before any case."""
        return Owners(owners=self.content.owners) if self.content.owners else None

    @property
    def curves(self) -> dict[str, dict[str, Any]]:
        """For each case on a response curve: that `curve`, its `parameter`, and the case's `value`."""
        return {name: asdict(case.point) for name, case in self._cases.items() if case.point}

    @property
    def warnings(self) -> list[str]:
        """What a reader of the results should know of the sessions."""
        inputs = {
            resolve(self.folder, path) for steps in self.cases.values() for s in steps if (path := s.path())
        }
        warnings = [
            f"{path} was left out: it holds tables, but none called orders or blocks."
            for path in self.skipped
            if path not in inputs
        ]
        if generate := self.content.sessions.generate:
            given = {key: [value] for key, value in (generate.model_extra or {}).items()}
            given |= {key.removeprefix(GENERATE): values for key, values in self.varied.items()}
            shipped = any(preset in PRESETS for preset in given.get("preset", [generate.preset]))
            if shipped and min(given.get("scale", [1])) * min(given.get("block_scale", [1])) < 1:
                warnings.append(_SMALL_SCALE)
        return warnings

    def as_dict(self) -> dict[str, Any]:
        """The scenario as plain data for JSON."""
        return self.content.model_dump(mode="json", by_alias=True, exclude_unset=True)


_SMALL_SCALE = (
    "Below scale 1 a day has fewer blocks and units. Paradoxical orders, side payments and the differences"
    " between designs are then not those of a full day."
)


def load_scenario(scenario: str | Path | Mapping[str, Any]) -> Scenario:
    """A YAML file, a shipped scenario's name, a session, a folder of sessions, or a scenario's keys."""
    if isinstance(scenario, Mapping):
        return _checked(Opened("scenario", Path.cwd(), *with_code(scenario)))
    path = resolve(Path.cwd(), str(scenario))
    if (found := sessions_in([path])).sessions:
        sessions = list(found.sessions.values())
        content = parse({"sessions": {"folders": [session.name for session in sessions]}})
        name = path.name if path.is_dir() else path.stem
        return Scenario(
            name=name,
            folder=sessions[0].parent,
            content=content,
            folders=found.sessions,
            skipped=found.skipped,
        )
    if not path.is_file():
        path = _shipped(str(scenario), is_folder=path.is_dir())
    try:
        return _checked(opened(path, load_yaml(path, numerals=True) or {}))
    except InputError as error:
        raise located(error, str(scenario)) from None


def _shipped(name: str, *, is_folder: bool) -> Path:
    if found := shipped_scenario(name):
        return found
    if is_folder:
        raise refusal(
            "holds no session", "Name a folder whose sub-folders hold an orders or blocks table", name
        )
    raise refusal(
        "there is no such file, folder or shipped scenario", suggestion(name, shipped_scenarios()), name
    )


def _checked(given: Opened) -> Scenario:
    content, folder = parse(given.content), given.folder
    check(content, folder)
    if isinstance(content.owners, str):  # From here on the scenario holds the table, and needs no file.
        content = content.model_copy(update={"owners": read_owners(resolve(folder, content.owners))})
    written = content.sessions.versions or {"": content.sessions.folders or []}
    found = {version: find_sessions(folder, patterns) for version, patterns in written.items()}
    paired(found)
    scenario = Scenario(
        name=given.name,
        functions=given.functions,
        folder=folder,
        content=content,
        folders=next(iter(found.values())).sessions,
        versions={version: found[version].sessions for version in content.sessions.versions or ()},
        skipped=[path for each in found.values() for path in each.skipped],
    )
    _ = scenario.cases  # Faults in how cases combine show now.
    return scenario
