"""What a scenario file may hold."""

import datetime as dt
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    WrapValidator,
    model_validator,
)

from ...clearing.plugin import UserCode
from ..generators.presets import PARAMETERS
from ..whatif.changes import kind_of
from ..whatif.changes.owners import Companies
from ..whatif.changes.price_limits import Limits, PriceLimits
from ..whatif.curves import Steps
from ..whatif.filters import Filter
from .deviations import Deviations
from .faults import Location, translate
from .values import Day, Days, Keys, Name, Names, Spans, as_list, as_number, as_written

GENERATE = "generate."
RESPONSE = "response"  # the varied key that multiplies the slopes of rebuilt days
MAX_YEARS = 50


def _parameter(name: str, value: object) -> object:
    return as_number(value) if name in PARAMETERS - {"topology"} else as_written(value)


def _with_its_code(value: object, as_text: Callable[[object], object]) -> object:
    return value if isinstance(value, UserCode) else as_text(value)


class Generate(Keys):
    """Synthetic sessions: one for each seed and date. Every other key is a parameter of the preset."""

    model_config = ConfigDict(extra="allow")

    preset: Annotated[str | None, WrapValidator(_with_its_code)] = None
    """A shipped preset, or `file.py:function`. May be left to `vary`, as `generate.preset`."""
    seeds: Spans | None = None
    """`7`, `1..100`, or a list of those; 1 by default. Another seed gives another day."""
    first: Day | None = Field(default=None, alias="from")
    """The first day."""
    last: Day | None = Field(default=None, alias="to")
    """The last day, at most 50 years later."""
    dates: Days = Field(default=[])
    """Single days, beside or instead of `from` and `to`."""
    exclude: Days = Field(default=[])
    """Days to leave out."""

    @model_validator(mode="before")
    @classmethod
    def _with_numbers(cls, given: Any) -> Any:
        return {key: _parameter(key, v) for key, v in given.items()} if isinstance(given, dict) else given

    @model_validator(mode="after")
    def _days_make_sense(self) -> Self:
        if (self.first is None) != (self.last is None):
            raise ValueError("Give both `from` and `to`")
        if self.first and self.last and self.first > self.last:
            raise ValueError("Give a `from` that is not after `to`")
        if self.first and self.last and self.last.year - self.first.year > MAX_YEARS:
            years = f"{self.first.year} to {self.last.year}"
            raise ValueError(f"Check the years: {years} is past the limit of {MAX_YEARS} years")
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
    """Where the sessions come from: exactly one of these.

    A session is named after its folder or workbook, its date, or `seed-N`; with both dates and seeds,
    `2017-02-01-seed-N`. Stored sessions of one name get the folders that tell them apart.
    """

    folders: Names | None = None
    """A glob such as `books/2025-04-*`, or a list of them. Each must match a session's folder, a workbook,
    or a folder of those."""
    generate: Generate | None = None
    """Synthetic days."""
    versions: Annotated[dict[Name, Names], Field(min_length=1)] | None = None
    """The same days under other assumptions: each version's globs, as in `{fixed: fixed/*, priced:
    priced/*}`. `version` becomes a column, and each is compared with the first."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(source is not None for source in (self.folders, self.generate, self.versions)) != 1:
            raise ValueError("Give either `folders` or `generate` or `versions`")
        return self


def _section(value: object) -> object:
    return {} if value is None else value


def _options(given: object) -> object:
    if not isinstance(given, dict):
        return _section(given)
    return {
        key: _parameter(key.removeprefix(GENERATE), value)
        if str(key).startswith(GENERATE)
        else as_number(value)
        for key, value in given.items()
    }


_Values = Annotated[list[Any], Field(min_length=1), BeforeValidator(as_list)]


class ScenarioFile(Keys):
    """A scenario says which sessions to clear, with which settings, and with which what-if cases.

    An unknown key is an error that names the nearest known one. Paths are relative to the scenario file. A
    number may be quoted, and a name keeps its digits: `1.10` is not `1.1`.
    """

    title: Name | None = None
    """The heading of the report."""
    sessions: Sessions
    """The days to clear."""
    groups: Annotated[dict[Name, Names], BeforeValidator(_section)] = Field(default={})
    """Sessions that are summed up apart, such as markets or seasons: each group's names or paths, with `*`
    and `?` as wildcards. A session belongs to the first group that names it, or else to `other`."""
    settings: Annotated[dict[str, Any], BeforeValidator(_options)] = Field(default={})
    """Any option of `clearrun clear`, with underscores."""
    vary: Annotated[dict[str, _Values], BeforeValidator(_options)] = Field(default={})
    """Settings, `generate.preset` and `generate.` parameters, each with a list of values. Every
    combination is run. A varied key overrides a fixed one and becomes a column of the results, and its
    first value is the baseline of comparisons. A setting that means nothing to a design does not multiply
    its runs, unless the design is left to a day of your own generator.

    `response` multiplies the MW by which each zone of a rebuilt day follows its price.
    """
    cases: Annotated[dict[Name, Steps], BeforeValidator(_section)] = Field(default={})
    """Each case's name, and its what-if changes or other cases' names. The unchanged session always runs
    too, as `base`."""
    owners: Companies | None = None
    """The companies: each one's participants or units, as names or patterns. Or a CSV file with the columns
    owner, and participant or unit. `owner` then works in filters and totals."""
    deviations: Annotated[Deviations | None, BeforeValidator(_section)] = None
    """A search for what each large owner could gain by bidding otherwise, under each design."""


def _keys_at(content: Any, location: Location) -> list[str]:
    if location[:2] == ("deviations", "strategies"):
        return _keys_at({"cases": content["deviations"]["strategies"]}, ("cases", *location[2:]))
    if location[0] != "cases":
        within = Deviations if location[0] == "deviations" else Sessions
        return list((ScenarioFile if len(location) == 1 else within).model_fields)
    _, name, number, *keys = location
    if len(keys) > 1:
        return list((Limits if keys[0] == PriceLimits.key() else Filter).model_fields)
    steps: Any = as_list(next(v for key, v in content["cases"].items() if str(name) in (str(key), repr(key))))
    kind = kind_of(steps[number])
    return list(dict.fromkeys([kind.key(), *(f.alias or key for key, f in kind.model_fields.items())]))


def parse(content: object) -> ScenarioFile:
    """Check a scenario's keys and values."""
    try:
        return ScenarioFile.model_validate(content)
    except ValidationError as error:
        raise translate(error, partial(_keys_at, content)) from None
