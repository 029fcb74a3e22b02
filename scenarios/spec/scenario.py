"""Load a scenario, and check all that can be checked without opening its sessions."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any

from clearrun.clearing.errors import InputError, InputFault
from clearrun.clearing.settings import Settings
from clearrun.clearing.tabular.faults import refusal, suggestion
from clearrun.clearing.tabular.yaml_file import load_yaml
from clearrun.scenarios.generators import check_dates, check_parameters, own_topology
from clearrun.scenarios.generators.presets import PARAMETERS
from clearrun.scenarios.shipped import shipped_scenario, shipped_scenarios
from clearrun.scenarios.spec.faults import located
from clearrun.scenarios.spec.schema import Generate, ScenarioFile, parse
from clearrun.scenarios.spec.sources import by_name, find_sessions, plugin_parts, resolve, sessions_at
from clearrun.scenarios.whatif.change import Change

BASE = "base"
GENERATE = "generate."
SETTING_NAMES = tuple(item.name for item in fields(Settings))
_SESSION_KEYS = tuple(item.alias or name for name, item in Generate.model_fields.items())


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A checked scenario."""

    name: str
    folder: Path  # what its relative paths start from
    content: ScenarioFile
    folders: dict[str, Path]  # the stored sessions by name; empty if they are generated

    @property
    def varied(self) -> dict[str, list[Any]]:
        """Each varied key with its values, which are of one type. The first is the baseline."""
        return {key: _one_type(values) for key, values in self.content.vary.items()}

    @property
    def cases(self) -> dict[str, tuple[Change, ...]]:
        """The changes of each case, `base` first."""
        return {BASE: (), **{name: tuple(changes) for name, changes in self.content.cases.items()}}

    def as_dict(self) -> dict[str, Any]:
        """The scenario as plain data for JSON."""
        return self.content.model_dump(mode="json", by_alias=True, exclude_unset=True)


def load_scenario(scenario: str | Path | Mapping[str, Any]) -> Scenario:
    """A YAML file, a shipped scenario's name, a session, a folder of sessions, or a scenario's keys."""
    if isinstance(scenario, Mapping):
        return _checked("scenario", Path.cwd(), dict(scenario))
    path = resolve(Path.cwd(), str(scenario))
    if sessions := sessions_at(path):
        content = parse({"sessions": {"folders": [session.name for session in sessions]}})
        name = path.name if path.is_dir() else path.stem
        return Scenario(name=name, folder=sessions[0].parent, content=content, folders=by_name(sessions))
    if not path.is_file():
        path = _shipped(str(scenario), is_folder=path.is_dir())
    try:
        return _checked(path.stem, path.parent, load_yaml(path) or {})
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


def _checked(name: str, folder: Path, raw: object) -> Scenario:
    content = parse(raw)
    faults = [
        *_setting_faults(content, folder),
        *_vary_faults(content),
        *_generator_faults(content, folder),
        *_case_faults(content, folder),
    ]
    if faults:
        raise InputError(*dict.fromkeys(faults))
    folders = find_sessions(folder, content.sessions.folders or [])
    return Scenario(name=name, folder=folder, content=content, folders=folders)


def _one_type(values: list[Any]) -> list[Any]:
    if any(isinstance(value, float) for value in values):
        return [float(value) if type(value) is int else value for value in values]
    return list(values)


def _raised_by(check: partial[Any]) -> tuple[InputFault, ...]:
    try:
        check()
    except InputError as error:
        return error.args
    return ()


def _missing_file(folder: Path, written: str, what: str) -> Iterator[InputFault]:
    if not resolve(folder, written).exists():
        yield InputFault(
            problem=f"{what} {resolve(folder, written)} does not exist",
            cure="Give its path relative to the scenario file",
        )


def _setting_faults(content: ScenarioFile, folder: Path) -> Iterator[InputFault]:
    fixed = {key: [value] for key, value in content.settings.items()}
    varied = {key: values for key, values in content.vary.items() if not key.startswith(GENERATE)}
    for section, given in (("settings", fixed), ("vary", varied)):
        for key, values in given.items():
            if key not in SETTING_NAMES:
                is_parameter = given is varied and key in ("preset", *PARAMETERS)
                cure = suggestion(key, SETTING_NAMES)
                if is_parameter:
                    cure = f"Did you mean {GENERATE}{key}? Correct or remove it"
                yield InputFault(problem=f"unknown key {section}.{key}", cure=cure)
                continue
            for value in values:
                yield from _raised_by(partial(Settings, **{key: value}))
                if key == "design" and (rule := plugin_parts(str(value))):
                    yield from _missing_file(folder, rule[0], "the pricing rule's file")


def _vary_faults(content: ScenarioFile) -> Iterator[InputFault]:
    for key, values in content.vary.items():
        kinds = {type(value) for value in _one_type(values) if value is not None}
        if len(kinds) > 1 or not kinds <= {bool, int, float, str}:
            yield InputFault(
                problem=f"vary.{key} holds values that cannot share a column of the results",
                cure="Give numbers, or names, or true and false",
            )
        elif len(set(values)) < len(values):
            yield InputFault(problem=f"vary.{key} repeats a value", cure="Give each value once")
        elif any(isinstance(value, float) and not math.isfinite(value) for value in values):
            yield InputFault(problem=f"vary.{key} holds a number that is not finite", cure="Remove it")
        if key.startswith(GENERATE) and content.sessions.generate is None:
            yield InputFault(
                problem=f"vary.{key} needs generated sessions", cure="Remove it, or use sessions.generate"
            )


def _generator_faults(content: ScenarioFile, folder: Path) -> Iterator[InputFault]:
    generate = content.sessions.generate
    if generate is None:
        return
    given: dict[str, list[Any]] = {key: [value] for key, value in (generate.model_extra or {}).items()}
    given |= {key.removeprefix(GENERATE): v for key, v in content.vary.items() if key.startswith(GENERATE)}
    presets = given.pop("preset", [generate.preset])
    for key in [key for key in given if key in ("seed", "date", *_SESSION_KEYS)]:
        del given[key]
        yield InputFault(
            problem=f"{key} is not a parameter of a generator",
            cure="Choose the sessions in sessions.generate, with seeds, dates, or from and to",
        )
    days: list[dt.date] = generate.days()
    for preset in presets:
        if not isinstance(preset, str):
            yield InputFault(problem="sessions.generate names no preset", cure="Add `preset: artificial`")
        elif own := plugin_parts(preset):
            yield from _missing_file(folder, own[0], "the generator's file")
        else:
            yield from _raised_by(partial(check_dates, preset, days))
            for key, values in given.items():
                for value in values:
                    yield from _raised_by(partial(check_parameters, preset, {key: value}, _SESSION_KEYS))
                    if topology := own_topology(preset, {key: value}):
                        yield from _missing_file(folder, topology, "the topology's folder")


def _case_faults(content: ScenarioFile, folder: Path) -> Iterator[InputFault]:
    if BASE in content.cases:
        yield InputFault(problem=f"a case is called {BASE}, as the unchanged session is", cure="Rename it")
    for name, changes in content.cases.items():
        for change in changes:
            if path := change.path():
                yield from _missing_file(folder, path, f"case {name}:")
