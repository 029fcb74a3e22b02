"""The `stored` key of the scenario in a sweep's folder: its name, and where its files and functions are."""

import platform
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from ...clearing.plugin import UserCode
from ...clearing.tabular.faults import refusal
from .objects import mapped
from .sources import resolve, unreadable

KEY = "stored"
PYTHON = ".".join(platform.python_version_tuple()[:2])


class Stored(BaseModel):
    """Paths start at the scenario file."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    name: str
    folder: str  # what the scenario's own relative paths start from
    functions: dict[str, str] = {}  # name -> its pickle, whose stem is its fingerprint
    python: str = PYTHON  # the version that can load those


@dataclass(frozen=True)
class Opened:
    """A scenario file's keys, and what they refer to."""

    name: str
    folder: Path
    content: object
    functions: dict[str, UserCode] = field(default_factory=dict)


def opened(path: Path, content: object) -> Opened:
    """Follow the `stored` key, where the file has one."""
    if not isinstance(content, dict) or KEY not in content:
        return Opened(path.stem, path.parent, content)
    try:
        stored = Stored.model_validate(content[KEY])
    except ValidationError:
        raise refusal(
            f"its key `{KEY}` is damaged", "Restore it as the sweep wrote it, or remove it"
        ) from None
    if stored.functions and stored.python != PYTHON:
        problem = f"its functions were stored by Python {stored.python}, and this is {PYTHON}"
        raise refusal(problem, f"Use Python {stored.python}, or the program that defines them")
    functions = {name: _function(name, path.parent / file) for name, file in stored.functions.items()}

    def with_function(value: Any) -> Any:
        return functions.get(value, value) if isinstance(value, str) else value

    rest = mapped({key: value for key, value in content.items() if key != KEY}, with_function)
    return Opened(stored.name, resolve(path.parent, stored.folder), rest, functions)


def _function(name: str, file: Path) -> UserCode:
    try:
        return UserCode.from_pickle(name, file.read_bytes(), file.stem)
    except OSError as error:
        raise unreadable(file, error) from None
