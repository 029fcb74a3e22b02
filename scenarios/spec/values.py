"""The kinds of value that a scenario's keys take."""

import datetime as dt
import re
from itertools import chain
from pathlib import PurePath
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from ...clearing.tabular.yaml_file import Numeral, number_in

MAX_RUNS = 1_000_000
_SPAN = re.compile(r"\s*(\d{1,18})\s*\.\.\s*(\d{1,18})\s*")


def as_list(value: object) -> object:
    """One value stands for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def as_number(value: Any, written_as: type[str] = str) -> Any:
    """The value with each text that spells a number as that number, in lists and mappings too."""
    if isinstance(value, dict):
        return {str(k) if isinstance(k, Numeral) else k: as_number(v, written_as) for k, v in value.items()}
    if isinstance(value, list):
        return [as_number(item, written_as) for item in value]
    number = number_in(value.strip()) if isinstance(value, written_as) else None
    return value if number is None else number


def as_written(value: Any) -> Any:
    """The value for a user's own function, which alone knows what it wants: quoted text stays text."""
    return as_number(value, Numeral)


def spans(value: object) -> list[range]:
    """7, "1..100", or a list of either."""
    found = []
    for item in map(as_number, value if isinstance(value, list | tuple) else [value]):
        if type(item) is int and item >= 0:
            found.append(range(item, item + 1))
        elif isinstance(item, range) and item and item.step == 1 and item.start >= 0:
            found.append(item)
        elif isinstance(item, str) and (ends := _SPAN.fullmatch(item)) and int(ends[1]) <= int(ends[2]):
            found.append(range(int(ends[1]), int(ends[2]) + 1))
        else:
            raise ValueError("Give a whole number from 0 up, a rising span such as 1..24, or a list of them")
    if sum(map(len, found)) > MAX_RUNS:
        raise ValueError(f"Give at most {MAX_RUNS:,} numbers, which is the most runs in a sweep")
    return found


def _whole_numbers(value: object) -> list[int]:
    return list(dict.fromkeys(chain(*spans(value))))


def _short_spans(value: object) -> list[int | str]:
    return [span[0] if len(span) == 1 else f"{span[0]}..{span[-1]}" for span in spans(value)]


def _name(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("Put the name in quotes")
    return str(value) if isinstance(value, dt.date | PurePath | Numeral) else value


def _not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("Give a number")
    return value


def _factor(value: float) -> float:
    if value < 0:
        raise ValueError("Give a factor of 0 or more")
    return value


def _day(value: object) -> object:
    if not isinstance(as_number(value), str | dt.date):
        raise ValueError("Write a date as YYYY-MM-DD")
    return value


Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_not_a_flag)]
Amount = Annotated[float, Field(ge=0, allow_inf_nan=False), BeforeValidator(_not_a_flag)]
Factor = Annotated[Number, AfterValidator(_factor)]
Day = Annotated[dt.date, BeforeValidator(_day)]
Days = Annotated[list[Day], BeforeValidator(as_list, json_schema_input_type=dt.date | list[dt.date])]
Name = Annotated[str, BeforeValidator(_name)]
Names = Annotated[
    list[Name], Field(min_length=1), BeforeValidator(as_list, json_schema_input_type=str | list[str])
]
WholeNumbers = Annotated[
    list[int],
    Field(min_length=1),
    BeforeValidator(_whole_numbers, json_schema_input_type=int | str | list[int | str]),
]
Spans = Annotated[
    list[int | str],
    Field(min_length=1),
    BeforeValidator(_short_spans, json_schema_input_type=int | str | list[int | str]),
]


class Keys(BaseModel):
    """A mapping that takes no key but its fields."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, use_attribute_docstrings=True
    )


class Filled(Keys):
    """Keys that may be left out, but not left blank: a blank filter would match everything."""

    @model_validator(mode="after")
    def _no_blank(self) -> Self:
        if blank := sorted(key for key in self.model_fields_set if getattr(self, key) is None):
            raise ValueError(f"Give {blank[0]} a value, or leave it out")
        return self
