"""What a format must give to be listed in the registry."""

import datetime as dt
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from ....clearing.errors import InputError
from ....clearing.market.options import Borders
from ....clearing.market.session import Session
from .day import Days
from .downloads import Download


@dataclass(frozen=True, kw_only=True)
class Choices:
    """The options of an import."""

    borders: Borders = "curve"
    slope: float | None = None  # EUR/MWh for each GW, in place of each neighbour's own
    zone: str | None = None  # the sessions' name for the files' one zone
    drop: tuple[str, ...] = ()  # a model's components and attributes to leave out


@dataclass(frozen=True)
class Added:
    """Tables that replace a session's own, a few words on them, and what was dropped or assumed."""

    tables: dict[str, pl.DataFrame]
    done: str
    notes: list[str]
    options: dict[str, str] = field(default_factory=dict)  # for `session.yaml`, where it does not state them


@dataclass(frozen=True)
class Addition:
    """What some files can add to the sessions of their days."""

    what: str  # such as `prices`
    dates: Collection[dt.date]
    add: Callable[[Session, dt.date], Added]
    refused: Mapping[str, InputError] = field(default_factory=dict)  # files that could not be read
    passed_over: Collection[str] = ()  # files that are something else


@dataclass(frozen=True, kw_only=True)
class Importer:
    """A format of `clearrun import`. It makes sessions (`days`), adds to them (`addition`), or both."""

    name: str
    reads: str
    days: Callable[[list[Download], Choices], Days] | None = None
    addition: Callable[[list[Download], Choices], Addition] | None = None
    borders: tuple[Borders, ...] = ()  # the kinds that it can make; none if it has no outside
    template: Path | None = None  # a folder of made-up files, which `clearrun init` copies
