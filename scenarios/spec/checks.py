"""The faults of a scenario that show without opening its sessions."""

import datetime as dt
import math
from collections.abc import Iterator
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

from ...clearing.errors import InputError, InputFault
from ...clearing.plugin import UserCode
from ...clearing.settings import Settings
from ...clearing.tabular.faults import suggestion
from ..generators import check_dates, check_parameters, own_topology
from ..generators.presets import PARAMETERS
from ..whatif.curves import Step
from .schema import GENERATE, RESPONSE, Generate, ScenarioFile
from .sources import plugin_parts, resolve

BASE = "base"
SETTING_NAMES = tuple(item.name for item in fields(Settings))
_SESSION_KEYS = tuple(item.alias or name for name, item in Generate.model_fields.items())


def check(content: ScenarioFile, folder: Path) -> None:
    """Raise InputError with every fault."""
    faults = [
        *_setting_faults(content, folder),
        *_vary_faults(content),
        *_generator_faults(content, folder),
        *_case_faults(content, folder),
    ]
    if faults:
        raise InputError(*dict.fromkeys(faults))


def one_type(values: list[Any]) -> list[Any]:
    """Whole numbers among fractions become fractions."""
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
    varied = {
        key: values
        for key, values in content.vary.items()
        if not key.startswith(GENERATE) and key != RESPONSE
    }
    for section, given in (("settings", fixed), ("vary", varied)):
        for key, values in given.items():
            if key not in SETTING_NAMES:
                is_parameter = given is varied and key in ("preset", *PARAMETERS)
                cure = suggestion(key, [*SETTING_NAMES, *[RESPONSE] * (given is varied)])
                if key == RESPONSE:
                    cure = "Put it under `vary`"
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
        kinds = {
            str if isinstance(value, str) else type(value) for value in one_type(values) if value is not None
        }
        if len(kinds) > 1 or not kinds <= {bool, int, float, str}:
            yield InputFault(
                problem=f"vary.{key} holds values that cannot share a column of the results",
                cure="Give numbers, or names, or true and false",
            )
        elif len(set(values)) < len(values):
            yield InputFault(problem=f"vary.{key} repeats a value", cure="Give each value once")
        elif any(isinstance(value, float) and not math.isfinite(value) for value in values):
            yield InputFault(problem=f"vary.{key} holds a number that is not finite", cure="Remove it")
        elif key == RESPONSE and not all(type(v) in (int, float) and 0.01 <= v <= 100 for v in values):
            cure = "Give factors from 0.01 to 100, such as [1, 0.5, 2]"
            yield InputFault(problem=f"vary.{key} holds a value that is no factor", cure=cure)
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
        elif not isinstance(preset, UserCode):
            yield from _raised_by(partial(check_dates, preset, days))
            for key, values in given.items():
                for value in values:
                    yield from _raised_by(partial(check_parameters, preset, {key: value}, _SESSION_KEYS))
                    if topology := own_topology(preset, {key: value}):
                        yield from _missing_file(folder, topology, "the topology's folder")


def _case_faults(content: ScenarioFile, folder: Path) -> Iterator[InputFault]:
    if BASE in content.cases:
        yield InputFault(problem=f"a case is called {BASE}, as the unchanged session is", cure="Rename it")
    for name, steps in content.cases.items():
        for step in steps:
            if isinstance(step, Step) and (path := step.changes[0].path()):
                yield from _missing_file(folder, path, f"case {name}:")
