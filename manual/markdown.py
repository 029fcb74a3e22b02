"""Turns docstrings into Markdown."""

import ast
import inspect
import itertools
import json
import re
from collections.abc import Iterable, Mapping, Sequence

_NAMES = r"[a-z_0-9<>]+(?:, [a-z_0-9<>]+)*"


def prose(text: str | None) -> str:
    """A docstring's paragraphs, each on one line."""
    paragraphs = inspect.cleandoc(text or "").replace("EUR/MWh", "€/MWh").split("\n\n")
    return "\n\n".join(" ".join(paragraph.split()) for paragraph in paragraphs)


def described(text: str | None) -> tuple[str, dict[str, str]]:
    """A docstring's prose, and the meanings that end it as lines of `name, name: meaning`."""
    start, *rest = re.split(rf"^({_NAMES}): ", inspect.cleandoc(text or ""), flags=re.MULTILINE)
    pairs = zip(rest[::2], rest[1::2], strict=True)
    return prose(start).strip(), {name: prose(it) for names, it in pairs for name in names.split(", ")}


def attribute_docs(owner: type) -> dict[str, str]:
    """The docstring below each of a class's fields."""
    (definition,) = ast.parse(inspect.getsource(owner)).body
    assert isinstance(definition, ast.ClassDef)
    return {
        ast.unparse(field.target): ast.literal_eval(below.value)
        for field, below in itertools.pairwise(definition.body)
        if isinstance(field, ast.AnnAssign) and isinstance(below, ast.Expr)
    }


def code(value: object) -> str:
    """A name, or a value as YAML spells it."""
    return f"`{value if isinstance(value, str) else json.dumps(value)}`"


def table(headers: Sequence[str], rows: Iterable[Sequence[str | None]]) -> str:
    """The last cell of a row describes the first, and must not be empty. With no rows there is no table."""
    lines = []
    for row in rows:
        if not row[-1]:
            raise ValueError(f"{row[0]} has no description")
        lines.append([" ".join(prose(cell).split()).replace("|", "\\|") for cell in row])
    whole = [headers, ["---"] * len(headers), *lines] if lines else []
    return "\n".join(f"| {' | '.join(cells)} |" for cells in whole)


def meanings(
    title: str,
    names: Iterable[str],
    own: Mapping[str, str],
    shared: Mapping[str, str] | None = None,
    defaults: Mapping[str, str] | None = None,
) -> str:
    """A table of `names`, in which those with one meaning and default share a row."""
    names = list(names)
    if stale := own.keys() - set(names):
        raise ValueError(f"{', '.join(sorted(stale))} is described, but does not exist")
    known, rows = {**(shared or {}), **own}, dict[tuple[str | None, ...], list[str]]()
    for name in names:
        rows.setdefault((*([defaults[name]] if defaults else []), known.get(name)), []).append(code(name))
    headers = [title, *["If empty"] * bool(defaults), "Meaning"]
    return table(headers, [(", ".join(alike), *cells) for cells, alike in rows.items()])
