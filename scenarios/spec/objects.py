"""Turns what a program hands to `sweep`, sessions and functions, into an ordinary scenario."""

from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ...clearing.market.session import Session
from ...clearing.market.write import write_session
from ...clearing.plugin import UserCode
from ...clearing.tabular.faults import refusal

_NOT_IN_NAMES = frozenset('/\\:*?"<>|[]')


def mapped(content: Any, change: Callable[[Any], Any]) -> Any:
    """Nested dicts and lists, with `change` made to every value in them."""
    if isinstance(content, Mapping):
        return {key: mapped(value, change) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [mapped(value, change) for value in content]
    return change(content)


def with_code(content: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, UserCode]]:
    """The content with a `UserCode` for each function, and those by name. In a case, one is a `call`."""
    by_id: dict[int, UserCode] = {}
    names = Counter[str]()

    def named(value: Any) -> Any:
        if not callable(value):
            return str(value) if isinstance(value, Path) else value
        if id(value) not in by_id:
            name = str(UserCode.of(value))
            names[name] += 1
            by_id[id(value)] = UserCode.of(value).called(name + f"-{names[name]}" * (names[name] > 1))
        return by_id[id(value)]

    content = dict(content)
    if isinstance(cases := content.get("cases"), Mapping):
        content["cases"] = {name: _steps(steps) for name, steps in cases.items()}
    return mapped(content, named), {str(code): code for code in by_id.values()}


def _steps(steps: object) -> object:
    if isinstance(steps, list | tuple):
        return [_steps(step) for step in steps]
    return {"call": steps} if callable(steps) else steps


def with_folders(given: object, scratch: Path) -> dict[str, Any] | None:
    """The scenario's keys, with its `Session` objects written into `scratch`. None if it has none.

    `given`, or its key `sessions`, is a session, a list of them, or a dict of them by name.
    """
    content: dict[str, Any] = {"sessions": given}
    if isinstance(given, Mapping) and ("sessions" in given or not _sessions(given)):
        content = dict(given)
    sessions = _sessions(content.get("sessions"))
    if not sessions:
        return None
    if len({name.casefold() for name in sessions}) < len(sessions):
        raise refusal("two sessions have names that differ only by capitals", "Rename one")
    for name, session in sessions.items():
        if not name.isprintable() or name != name.strip(". ") or not name or _NOT_IN_NAMES & set(name):
            raise refusal(f"a session cannot be called {name!r}", "Give a name that a folder could have")
        write_session(session, scratch / name, "parquet")
    return content | {"sessions": {"folders": [str(scratch / name) for name in sessions]}}


def _sessions(given: object) -> dict[str, Session]:
    """By name. Those of a list are called by their dates, if these tell them apart, or else numbered."""
    named = given if isinstance(given, Mapping) else None
    items: list[Any] = (
        list(named.values()) if named else list(given) if isinstance(given, list | tuple) else [given]
    )
    if not any(isinstance(item, Session) for item in items):
        return {}
    if strays := [item for item in items if not isinstance(item, Session)]:
        problem = f"among the sessions there is a {type(strays[0]).__name__}"
        raise refusal(problem, "Give sessions only: read_session makes one from a folder")
    if named:
        return {str(name): session for name, session in named.items()}
    dated = {str(session.date): session for session in items if session.date}
    if len(dated) == len(items):
        return dated
    return {f"session-{number:0{len(str(len(items)))}}": item for number, item in enumerate(items, 1)}
