"""The kinds of value that a scenario's keys take."""

import datetime as dt
import re
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

MAX_RUNS = 1_000_000
_SPAN = re.compile(r"\s*(\d{1,18})\s*\.\.\s*(\d{1,18})\s*")


def as_list(value: object) -> object:
    """One value stands for a list of one."""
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


def _factor(value: float) -> float:
    if value < 0:
        raise ValueError("Give a factor of 0 or more")
    return value


def _day(value: object) -> object:
    if not isinstance(value, str | dt.date):
        raise ValueError("Write a date as YYYY-MM-DD")
    return value


Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_not_a_flag)]
Amount = Annotated[float, Field(ge=0, allow_inf_nan=False), BeforeValidator(_not_a_flag)]
Factor = Annotated[Number, AfterValidator(_factor)]
Day = Annotated[dt.date, BeforeValidator(_day)]
Days = Annotated[list[Day], BeforeValidator(as_list, json_schema_input_type=dt.date | list[dt.date])]
Names = Annotated[
    list[str], Field(min_length=1), BeforeValidator(as_list, json_schema_input_type=str | list[str])
]
WholeNumbers = Annotated[
    list[int],
    Field(min_length=1),
    BeforeValidator(_whole_numbers, json_schema_input_type=int | str | list[int | str]),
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
