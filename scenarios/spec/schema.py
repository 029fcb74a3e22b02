"""What a scenario file may hold."""

import datetime as dt
import re
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from clearrun.scenarios.spec.faults import Location, translate

MAX_RUNS = 1_000_000
_SPAN = re.compile(r"\s*(\d{1,18})\s*\.\.\s*(\d{1,18})\s*")


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _whole_numbers(value: object) -> list[int]:
    """7, "1..100", or a list of either, as distinct whole numbers."""
    numbers: list[int] = []
    for item in value if isinstance(value, list | tuple) else [value]:
        if type(item) is int and item >= 0:
            span = range(item, item + 1)
        elif isinstance(item, str) and (ends := _SPAN.fullmatch(item)) and int(ends[1]) <= int(ends[2]):
            span = range(int(ends[1]), int(ends[2]) + 1)
        else:
            raise ValueError("Give a whole number from 0 up, a rising span such as 1..24, or a list of them")
        if len(numbers) + len(span) > MAX_RUNS:
            raise ValueError(f"Give at most {MAX_RUNS:,} numbers, which is the most runs in a sweep")
        numbers.extend(span)
    return list(dict.fromkeys(numbers))


def _not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("Give a number")
    return value


def _day(value: object) -> object:
    if not isinstance(value, str | dt.date):
        raise ValueError("Write a date as YYYY-MM-DD")
    return value


Kind = Literal["hourly", "step", "interpolated", "pun", "unit", "block", "flexible"]
Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_not_a_flag)]
Amount = Annotated[float, Field(ge=0, allow_inf_nan=False), BeforeValidator(_not_a_flag)]
Day = Annotated[dt.date, BeforeValidator(_day)]
Days = Annotated[list[Day], BeforeValidator(_as_list, json_schema_input_type=dt.date | list[dt.date])]
Names = Annotated[
    list[str], Field(min_length=1), BeforeValidator(_as_list, json_schema_input_type=str | list[str])
]
Kinds = Annotated[
    list[Kind], Field(min_length=1), BeforeValidator(_as_list, json_schema_input_type=Kind | list[Kind])
]
WholeNumbers = Annotated[
    list[int],
    Field(min_length=1),
    BeforeValidator(_whole_numbers, json_schema_input_type=int | str | list[int | str]),
]


class _Keys(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, use_attribute_docstrings=True
    )


class _Filled(_Keys):
    """Keys that may be left out, but not left blank: a blank filter would match everything."""

    @model_validator(mode="after")
    def _no_blank(self) -> Self:
        if blank := sorted(key for key in self.model_fields_set if getattr(self, key) is None):
            raise ValueError(f"Give {blank[0]} a value, or leave it out")
        return self


class Filter(_Filled):
    """The orders that meet every condition given. `{}` is every order."""

    zone: Names | None = None
    side: Literal["buy", "sell"] | None = None
    kind: Kinds | None = None
    """`hourly` is the whole orders table; `unit` is the units' sub-orders."""
    period: WholeNumbers | None = None
    above: Number | None = None
    """A price strictly above this, EUR/MWh."""
    below: Number | None = None
    """A price strictly below this, EUR/MWh."""
    id: Names | None = None
    participant: Names | None = None
    unit: Names | None = None


LINE_VALUES = ("capacity", "capacity_forward", "capacity_backward", "loss", "tariff", "ramp_up", "ramp_down")
_COMPANIONS = {
    "scale": ("by",),
    "shift_price": ("by",),
    "remove": (),
    "line": ("by", "period", *LINE_VALUES),
    "add": (),
}


class Change(_Filled):
    """One step of a what-if case: exactly one of scale, shift_price, remove, line and add."""

    scale: Filter | None = None
    """Multiply the quantities of these orders `by` a factor."""
    shift_price: Filter | None = None
    """Move the prices of these orders `by` EUR/MWh."""
    remove: Filter | None = None
    line: Names | None = None
    """Set values of this line, or multiply its capacities `by` a factor."""
    add: str | None = None
    """A folder of session tables, relative to the scenario file."""
    by: Number | None = None
    period: WholeNumbers | None = None
    """The periods in which a line changes; all by default."""
    capacity: Amount | None = None
    """MW, in both directions."""
    capacity_forward: Number | None = None
    capacity_backward: Number | None = None
    loss: Annotated[float, Field(ge=0, lt=1)] | None = None
    tariff: Amount | None = None
    ramp_up: Amount | None = None
    ramp_down: Amount | None = None

    @model_validator(mode="after")
    def _one_action(self) -> Self:
        given = self.model_fields_set
        actions = [action for action in _COMPANIONS if action in given]
        if len(actions) != 1:
            raise ValueError(f"Give exactly one of {', '.join(_COMPANIONS)} in each change")
        action = actions[0]
        if stray := sorted(given - {action, *_COMPANIONS[action]}):
            raise ValueError(f"Remove {stray[0]}, which does not go beside {action}")
        if action in ("scale", "shift_price") and self.by is None:
            raise ValueError("Say how much, as in `by: 1.1`")
        if action != "shift_price" and self.by is not None and self.by < 0:
            raise ValueError("Give a factor of 0 or more")
        if action == "line" and not given & {"by", *LINE_VALUES}:
            raise ValueError(f"Say what changes: by, {', '.join(LINE_VALUES)}")
        ways = ({"by"}, {"capacity"}, {"capacity_forward", "capacity_backward"})
        if sum(bool(given & way) for way in ways) > 1:
            raise ValueError("Change the capacity in one way: by, capacity, or a capacity for each direction")
        return self


class Generate(_Keys):
    """Synthetic sessions: one for each seed and date. Every other key is a parameter of the preset."""

    model_config = ConfigDict(extra="allow")

    preset: str | None = None
    """A shipped preset, or `file.py:function`. May be left to `vary`, as `generate.preset`."""
    seeds: WholeNumbers | None = None
    first: Day | None = Field(default=None, alias="from")
    last: Day | None = Field(default=None, alias="to")
    dates: Days = []
    """Single days, beside or instead of `from` and `to`."""
    exclude: Days = []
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


class Sessions(_Keys):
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
_Changes = Annotated[
    list[Change], Field(min_length=1), BeforeValidator(_as_list, json_schema_input_type=Change | list[Change])
]


class ScenarioFile(_Keys):
    """A clearrun scenario: which sessions to clear, and how."""

    sessions: Sessions
    settings: Annotated[dict[str, Any], _Section] = {}
    """Any option of `clearrun clear`, with underscores."""
    vary: Annotated[
        dict[str, Annotated[list[Any], Field(min_length=1), BeforeValidator(_as_list)]], _Section
    ] = {}
    """Settings and `generate.` parameters, each with its values. Every combination is run."""
    cases: Annotated[dict[str, _Changes], _Section] = {}
    """What-if changes by name, each run beside the unchanged `base`."""


def _keys_at(location: Location) -> list[str]:
    if len(location) == 1:
        return list(ScenarioFile.model_fields)
    if location[0] == "sessions":
        return list(Sessions.model_fields)
    return list((Filter if isinstance(location[-2], str) else Change).model_fields)


def parse(content: object) -> ScenarioFile:
    """Check a scenario's keys and values."""
    try:
        return ScenarioFile.model_validate(content)
    except ValidationError as error:
        raise translate(error, _keys_at) from None
