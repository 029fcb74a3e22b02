"""Cases as they are written: a number may be a list or a range, and a case may include other cases."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import reduce
from operator import or_
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator

from ...clearing.plugin import is_user_code
from ...clearing.tabular.faults import refusal, suggestion
from ..spec.values import as_list, as_number
from .change import Change
from .changes import CHANGES, change_from, kind_of

MAX_CASES = 1000
_NUMBER = r"\s*(-?\d{1,12}(?:\.\d{1,12})?)\s*"
RANGE = re.compile(rf"{_NUMBER}\.\.{_NUMBER}(?:step{_NUMBER})?")


@dataclass(frozen=True)
class Step:
    """A change for each value of its list, which is at `key`; or one change, if it has no list."""

    changes: tuple[Change, ...]
    key: str | None = None
    values: tuple[float, ...] = ()

    def written(self) -> dict[str, Any]:
        """The keys that give this step again."""
        keys = self.changes[0].model_dump(mode="json", by_alias=True, exclude_unset=True)
        return keys | ({self.key: list(self.values)} if self.key else {})


@dataclass(frozen=True)
class Point:
    """A case's place on a response curve."""

    curve: str
    parameter: str
    value: float


@dataclass(frozen=True)
class Case:
    """The changes of one run."""

    changes: tuple[Change, ...]
    point: Point | None = None


def step_from(given: object) -> Step | str:
    """An item of a case: a change's keys, a function, or another case's name. Raises ValueError."""
    if isinstance(given, Step):
        return given
    if isinstance(given, str) and not is_user_code(given):
        return str(given)
    keys = given if isinstance(given, Mapping) else {"call": given}
    if not (isinstance(given, Mapping | str) or callable(given)):
        raise ValueError("Give a change's keys and values, as in {key: value}, or another case's name")
    kind = kind_of(keys)
    lists = {
        key: values for key, value in keys.items() if kind.takes_number(key) and (values := _values(value))
    }
    if len(lists) > 1:
        raise ValueError(
            f"Give a list to {' or to '.join(lists)}, not to both. Combine cases to cross two lists"
        )
    for key, values in lists.items():
        return Step(tuple(change_from({**keys, key: value}) for value in values), key, values)
    return Step((change_from(keys),))


def _values(given: object) -> tuple[float, ...]:
    """The numbers of a list, or of a range such as `0..10 step 2.5`; none for anything else."""
    if isinstance(given, str) and (found := RANGE.fullmatch(given)):
        first, last, step = (Decimal(part or 1) for part in found.groups())
        if step <= 0 or last < first or (last - first) / step >= MAX_CASES:
            raise ValueError(
                f"Give a rising range of at most {MAX_CASES:,} values, such as 0..10000 step 2000"
            )
        given = [str(first + number * step) for number in range(int((last - first) / step) + 1)]
    given = given.tolist() if hasattr(given, "tolist") else given
    if not isinstance(given, list | tuple | range):
        return ()
    values: tuple[Any, ...] = tuple(map(as_number, given[: MAX_CASES + 1]))
    if not all(type(value) in (int, float) for value in values):
        return ()
    if len(set(values)) < len(values) or len(values) > MAX_CASES:
        raise ValueError(f"Give each value of a list once, and at most {MAX_CASES:,}")
    return values


_AnyStep: Any = reduce(or_, CHANGES.values(), str)
_Step = Annotated[
    Step | str,
    PlainValidator(step_from, json_schema_input_type=_AnyStep),
    PlainSerializer(lambda step: step if isinstance(step, str) else step.written()),
]
Steps = Annotated[
    list[_Step],
    Field(min_length=1),
    BeforeValidator(as_list, json_schema_input_type=_AnyStep | list[_AnyStep]),
]


def expand(written: Mapping[str, Sequence[Step | str]]) -> dict[str, Case]:
    """Every case by name. The lists of one case move together, and those of combined cases are crossed."""
    cases: dict[str, Case] = {}
    for name in written:
        steps = _steps(written, (name,))
        axes: dict[str, Step] = {}  # the first list of each case that has one
        for owner, step in steps:
            if step.key and len(axes.setdefault(owner, step).values) != len(step.values):
                cure = "Make them equally long, or put each in a case of its own and combine those"
                raise refusal(f"the lists of case {owner} differ in length", cure)
        if len(cases) + math.prod(len(axis.values) for axis in axes.values()) > MAX_CASES:
            raise refusal(f"with {name} there are over {MAX_CASES:,} cases", "Give fewer values")
        for places in itertools.product(*(range(len(axis.values)) for axis in axes.values())):
            place = dict(zip(axes, places, strict=True))
            changes = tuple(step.changes[place[owner] if step.key else 0] for owner, step in steps)
            label, point = _label(name, axes, place)
            if label in cases:
                raise refusal(f"two cases would be called {label!r}", "Rename one of them")
            cases[label] = Case(changes, point)
    return cases


def _steps(written: Mapping[str, Sequence[Step | str]], path: tuple[str, ...]) -> list[tuple[str, Step]]:
    """The steps of the last case of `path`, each with the case that wrote it."""
    steps = []
    for item in written[path[-1]]:
        if isinstance(item, Step):
            steps.append((path[-1], item))
        elif item not in written:
            raise refusal(f"case {path[-1]} includes {item!r}, which is no case", suggestion(item, written))
        elif item in path:
            raise refusal(f"case {item} includes itself", "Remove it from its own list")
        else:
            steps += _steps(written, (*path, item))
        if len(steps) > MAX_CASES:
            raise refusal(f"case {path[0]} has over {MAX_CASES:,} changes", "Use wildcards or lists of names")
    return steps


def _label(name: str, axes: dict[str, Step], place: dict[str, int]) -> tuple[str, Point | None]:
    """`solar=2000`, or `both (solar=2000, battery=500)`, which lies on the curve `both (battery=500)`."""
    if not axes:
        return name, None
    parts = [f"{owner}={axis.values[place[owner]]:.12g}" for owner, axis in axes.items()]
    owner, axis = next(iter(axes.items()))
    curve = f"{name} ({', '.join(parts[1:])})" if parts[1:] else name
    point = Point(curve, f"{axis.changes[0].key()} {axis.key}", float(axis.values[place[owner]]))
    return parts[0] if list(axes) == [name] else f"{name} ({', '.join(parts)})", point
