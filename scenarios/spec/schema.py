"""What a scenario file may hold."""

import datetime as dt
from functools import partial, reduce
from operator import or_
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    SerializeAsAny,
    ValidationError,
    model_validator,
)

from clearrun.scenarios.spec.faults import Location, translate
from clearrun.scenarios.spec.values import Day, Days, Keys, Names, WholeNumbers, as_list
from clearrun.scenarios.whatif.change import Change
from clearrun.scenarios.whatif.changes import CHANGES, change_from
from clearrun.scenarios.whatif.filters import Filter


class Generate(Keys):
    """Synthetic sessions: one for each seed and date. Every other key is a parameter of the preset."""

    model_config = ConfigDict(extra="allow")

    preset: str | None = None
    """A shipped preset, or `file.py:function`. May be left to `vary`, as `generate.preset`."""
    seeds: WholeNumbers | None = None
    first: Day | None = Field(default=None, alias="from")
    last: Day | None = Field(default=None, alias="to")
    dates: Days = Field(default=[])
    """Single days, beside or instead of `from` and `to`."""
    exclude: Days = Field(default=[])
    """Days to leave out."""

    @model_validator(mode="after")
    def _days_make_sense(self) -> Self:
        if (self.first is None) != (self.last is None):
            raise ValueError("Give both `from` and `to`")
        if self.first and self.last and self.first > self.last:
            raise ValueError("Give a `from` that is not after `to`")
        if (self.first or self.dates or self.exclude) and not self.days():
            raise ValueError("Leave at least one day after `exclude`")
        return self

    def days(self) -> list[dt.date]:
        """The days asked for, in order."""
        days = set(self.dates)
        if self.first and self.last:
            days.update(map(dt.date.fromordinal, range(self.first.toordinal(), self.last.toordinal() + 1)))
        return sorted(days - set(self.exclude))


class Sessions(Keys):
    """Where the sessions come from: exactly one of these."""

    folders: Names | None = None
    """A glob, or a list of them, relative to the scenario file."""
    generate: Generate | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.folders is None) == (self.generate is None):
            raise ValueError("Give either `folders` or `generate`")
        return self


def _blank_is_empty(value: object) -> object:
    return {} if value is None else value


_Section = BeforeValidator(_blank_is_empty)
_AnyChange: Any = reduce(or_, CHANGES.values())
_Change = Annotated[Change, PlainValidator(change_from, json_schema_input_type=_AnyChange), SerializeAsAny()]
_Changes = Annotated[
    list[_Change],
    Field(min_length=1),
    BeforeValidator(as_list, json_schema_input_type=_AnyChange | list[_AnyChange]),
]


class ScenarioFile(Keys):
    """A clearrun scenario: which sessions to clear, and how."""

    sessions: Sessions
    settings: Annotated[dict[str, Any], _Section] = Field(default={})
    """Any option of `clearrun clear`, with underscores."""
    vary: Annotated[
        dict[str, Annotated[list[Any], Field(min_length=1), BeforeValidator(as_list)]], _Section
    ] = Field(default={})
    """Settings and `generate.` parameters, each with its values. Every combination is run."""
    cases: Annotated[dict[str, _Changes], _Section] = Field(default={})
    """What-if changes by name, each run beside the unchanged `base`."""


def _keys_at(content: Any, location: Location) -> list[str]:
    if location[0] != "cases":
        return list((ScenarioFile if len(location) == 1 else Sessions).model_fields)
    _, name, number, *keys = location
    if len(keys) > 1:
        return list(Filter.model_fields)
    changes: Any = as_list(next(value for key, value in content["cases"].items() if str(key) == str(name)))
    return list(next(change for key, change in CHANGES.items() if key in changes[number]).model_fields)


def parse(content: object) -> ScenarioFile:
    """Check a scenario's keys and values."""
    try:
        return ScenarioFile.model_validate(content)
    except ValidationError as error:
        raise translate(error, partial(_keys_at, content)) from None
