"""Loads YAML safely and within limits. `NO`, `NA`, `007` and `1:30` stay text; a key may not repeat."""

import re
from pathlib import Path
from typing import Any, ClassVar

import yaml

from ..errors import InputError
from .faults import refusal, shown
from .files import decode, read_bytes
from .limits import MAX_YAML_BYTES, MAX_YAML_DEPTH, MAX_YAML_VALUES

_TAG = "tag:yaml.org,2002:"
_WHOLE = r"[-+]?(?:0|[1-9][0-9]{0,30})"


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}  # type: ignore[misc]


for _kind, _pattern in {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": _WHOLE,
    "float": rf"(?:{_WHOLE}(?:\.[0-9]*)?|[-+]?\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[-+]?\.inf|\.nan",
    "timestamp": r"[0-9]{4}-[0-9]{2}-[0-9]{2}",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(_TAG + _kind, re.compile(rf"(?:{_pattern})\Z"), None)


class Numeral(str):
    """A number as it was written, without quotes. As a name, `1.10` is not `1.1`."""


class _NumeralLoader(_Loader):
    pass


for _kind in ("int", "float"):
    _NumeralLoader.add_constructor(_TAG + _kind, lambda _, node: Numeral(node.value))


def number_in(text: str) -> int | float | None:
    """The number that the text would be without quotes, if any."""
    tags = (tag for tag, pattern in _Loader.yaml_implicit_resolvers[None] if pattern.match(text))
    number: int | float | None = (
        yaml.load(text, _Loader) if next(tags, None) in (_TAG + "int", _TAG + "float") else None
    )
    return number


def load_yaml(path: str | Path, *, numerals: bool = False) -> Any:
    """The file's content: None if it is empty. With `numerals`, each number is one. Raises InputError."""
    name = str(path)
    return parse_yaml(decode(read_bytes(Path(path), name, MAX_YAML_BYTES), name), name, numerals=numerals)


def parse_yaml(text: str, name: str, *, numerals: bool = False) -> Any:
    """Like `load_yaml`, for text. `name` is what messages call it."""
    # No-break spaces come with text copied from a web page, and would end up in keys and names.
    text = re.sub(r"(?m)^[ \xa0]+|[:,-]\xa0+", lambda found: found[0].replace("\xa0", " "), text)
    try:
        _check_events(text, name)
        return yaml.load(text, _NumeralLoader if numerals else _Loader)
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        row = error.problem_mark.line + 1 if error.problem_mark else None
        cure = "Indent with spaces, not tabs, close every bracket, and quote text that holds : or #"
        raise refusal(f"this is not valid YAML ({error.problem})", cure, name, row) from None
    except (yaml.YAMLError, ValueError, KeyError, AttributeError) as error:
        reason = str(error).splitlines()[0]
        raise refusal(f"a value cannot be read ({reason})", "Check its dates and characters", name) from None


class _Open:
    """A list or mapping that is being read."""

    def __init__(self, event: yaml.CollectionStartEvent, values_before: int) -> None:
        self.anchor, self.values_before, self.children, self.depth = event.anchor, values_before, 0, 1
        self.keys = set[str]() if isinstance(event, yaml.MappingStartEvent) else None


def _check_events(text: str, name: str) -> None:
    """Measures the document as if its aliases were written out, before anything is built."""
    stack: list[_Open] = []
    anchors: dict[str | None, tuple[int, int]] = {}  # how many values each holds, and how deep
    values = 0
    for event in yaml.parse(text, _Loader):
        row, size, depth = (event.start_mark.line + 1 if event.start_mark else None), 1, 0
        if isinstance(event, yaml.CollectionEndEvent):
            done = stack.pop()
            size, depth = 0, done.depth
            anchors[done.anchor] = (values - done.values_before, depth)
        elif not isinstance(event, yaml.NodeEvent):
            continue
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                problem = f"the alias {shown(event.anchor)} names no value that is complete before it"
                raise refusal(problem, "Define it first, or quote text that starts with *", name, row)
            size, depth = anchors[event.anchor]
        elif isinstance(event, yaml.ScalarEvent):
            anchors[event.anchor] = (1, 0)
        if stack:
            parent = stack[-1]
            parent.depth = max(parent.depth, depth + 1)
            if parent.keys is not None and parent.children % 2 == 0 and isinstance(event, yaml.ScalarEvent):
                if event.value in parent.keys:
                    raise refusal(f"the key {shown(event.value)} is there twice", "Keep one", name, row)
                parent.keys.add(event.value)
            parent.children += size > 0
        if isinstance(event, yaml.CollectionStartEvent):
            stack.append(_Open(event, values))
        if (values := values + size) > MAX_YAML_VALUES:
            problem = f"with its aliases written out, it is past the limit of {MAX_YAML_VALUES:,} values"
            raise refusal(problem, "Use fewer values and aliases", name, row)
        if len(stack) + depth > MAX_YAML_DEPTH:
            raise refusal(f"it is nested past the limit of {MAX_YAML_DEPTH} levels", "Flatten it", name, row)
