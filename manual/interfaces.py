"""The pages on the commands and on the Python API."""

import html
import inspect
import re
import textwrap
from collections.abc import Iterator
from importlib import import_module
from typing import Any

import typer

from clearrun.results.compare import Differences
from clearrun.runner import api
from clearrun.runner.cli import COMMANDS, app

from .markdown import code, described, meanings, prose, table

# The members that are public, beside the tables and keys that have pages of their own.
_TYPES: dict[type, tuple[str, ...]] = {
    api.Session: ("replace", "hours"),
    api.Result: ("good",),
    api.Sweep: ("runs", "table", "scan"),
    Differences: ("same",),
}
_PAGES = {"Session": "session-tables.md", "Result": "results.md", "Sweep": "sweep-tables.md"}
_PAGES |= {"Summary": "results.md#the-summary", "Settings": "commands.md#clear"}


def commands() -> Iterator[str]:
    root: Any = typer.main.get_command(app)
    yield "# Commands"
    yield from _help(root.help)
    yield table(
        ["Command", "What it does"], [(f"[{n}](#{n})", c.short_help) for n, c in root.commands.items()]
    )
    yield _options(root)
    for module, (name, command) in zip(COMMANDS, root.commands.items(), strict=True):
        yield f"## {name}"
        yield from _help(command.help)
        yield _options(command)
        if listing := getattr(import_module(f"clearrun.runner.commands.{module}"), "listing", None):
            title, summaries = listing()
            yield table([title, ""], [(code(key), text) for key, text in summaries.items()])


def _help(text: str) -> Iterator[str]:
    for paragraph in text.replace("\b\n", "").split("\n\n"):
        examples = paragraph.removeprefix("Examples:\n")
        yield prose(paragraph) if examples == paragraph else f"```console\n{textwrap.dedent(examples)}\n```"


def _options(command: Any) -> str:
    return table(["Give", "Default", "Meaning"], map(_option, command.params))


def _option(option: Any) -> tuple[str, str, str]:
    text, *stated = re.split(r" +\[default: (.*)\]| Default: (.*)\.$", option.help or "")
    value = option.metavar or ("CHOICE" if option.type_descriptor.choices else option.name.upper())
    choices = option.type_descriptor.choices or ()
    if any(f"{choice} " not in text for choice in choices):
        text += f" One of {', '.join(map(code, choices))}."
    if option.param_type_name == "option":
        value = option.opts[0] if option.is_flag else f"{option.opts[0]} {value}"
    default = option.show_default if isinstance(option.show_default, str) else next(filter(None, stated), "")
    if option.default not in (None, "") and option.default is not False:
        default = code(str(option.default).removesuffix(".0"))
    return code(value), "required" if option.required else html.escape(default, quote=False), text


def python() -> Iterator[str]:
    yield "# Python API"
    yield (
        "All that `import clearrun` offers. [Work in Python](../how-to/python.md) has examples. What the "
        "manual documents keeps working in later releases, unless the [changelog](../../CHANGELOG.md) gives "
        "a step to upgrade. Other attributes, and subpackages such as `clearrun.clearing`, may change."
    )
    public = {name: thing for name, thing in sorted(vars(api).items()) if not name.startswith("_")}
    yield "## Functions"
    for name, function in public.items():
        if inspect.isfunction(function):
            yield from (
                f"### {name}",
                code(f"clearrun.{name}{_signature(function)}"),
                prose(function.__doc__),
            )
    yield "## Types"
    for kind in [*filter(inspect.isclass, public.values()), Differences]:
        text, fields = described(kind.__doc__)
        page = _PAGES.get(kind.__name__)
        yield f"### {kind.__name__}"
        yield f"{text} [Its fields]({page}) have their own page." if page else text
        yield "" if page else meanings("Table", fields, fields)
        members = {name: getattr(kind, name) for name in _TYPES.get(kind, ())}
        yield table(["Member", "Meaning"], [(code(n + _signature(m)), m.__doc__) for n, m in members.items()])


def _signature(member: Any) -> str:
    if isinstance(member, property):
        return ""
    parameters = inspect.signature(member).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters if p.name != "self"]))
