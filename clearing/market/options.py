"""What `session.yaml` says of a session."""

import datetime as dt
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args

from ..errors import InputError
from ..options import FlowBased
from ..tabular.columns import FLAGS
from ..tabular.dates import as_date
from ..tabular.faults import Faults, refusal, shown, suggestion
from ..tabular.headers import known_as
from ..tabular.limits import MAX_MAGNITUDE, MAX_PERIODS
from .clock import periods_in

FORMAT_VERSION = 1


Borders = Literal["fixed", "curve", "priced", "none"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Keys:
    """The keys that a session keeps as they are stated.

    period_minutes: The length of a period.
    date: The delivery day, such as `2025-04-01`. It runs from midnight to midnight, Central European time,
        and gives each period its UTC start.
    synthetic: Marks generated data in every result.
    rebuilt: Whether its orders are inferred from published results.
    explained: Of a rebuilt day: the share of its zones' distances from the mean price that named limits
        explain.
    source: Whom to credit.
    borders: How its importer stood in for trade with the outside.
    base_design: Set by a what-if case: the design of the base result that its borders respond from.
    exchange_design: The design that its exchange runs, which clears it unless you name another. By default
        `conventional` on a real day, and else `none`. A day is real if it has reference prices or
        `borders`, and is not synthetic.
    max_block_mw: Its market's limit on a block, for screening; 600 by default.
    max_income_ratio: How many times its whole offer's income a unit may ask for; 1 by default.
    notes: What was dropped or assumed. These, and the list in `import-notes.md`, are among every result's
        warnings.
    flow_based: The day's own rule: `intuitive` by default, or `plain` with long-term allocations. An
        option overrides it.
    """

    period_minutes: int = 60
    date: dt.date | None = None
    synthetic: bool = False
    rebuilt: bool = False
    explained: float | None = None
    source: str | None = None
    borders: Borders | None = None
    base_design: str | None = None
    exchange_design: str | None = None
    max_block_mw: float | None = None
    max_income_ratio: float | None = None
    notes: tuple[str, ...] = ()
    flow_based: FlowBased | None = None


@dataclass(frozen=True, kw_only=True)
class Options(Keys):
    """With those that follow from the orders where they are None.

    periods: How many there are; by default the end of the shortest order among those that start last. With
        a date, at most the day's own number: 23, 24 or 25 hours, or 92, 96 or 100 quarter-hours.
    price_min, price_max: The floor and the cap; by default -500 and 3000, widened to cover the orders. A
        price outside a stated limit is a fault.
    """

    periods: int | None = None
    price_min: float | None = None
    price_max: float | None = None


def no_designs(day: str) -> InputError:
    """The refusal to compare designs on a rebuilt day."""
    return refusal(
        f"designs cannot be compared, since {day} is rebuilt from published results. Such a day has no "
        "blocks or other indivisible orders, so every design gives the same prices and no side payments",
        "Compare designs on real order books, or on synthetic days",
    )


def _number(value: object, least: float = -MAX_MAGNITUDE, most: float = MAX_MAGNITUDE) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real | str):
        raise ValueError(value)
    if not least <= float(value) <= most:
        raise ValueError(value)
    return float(value)


def _whole(value: object, most: int) -> int:
    number = _number(value, 1, most)
    if not number.is_integer():
        raise ValueError(value)
    return int(number)


def _flag(value: object) -> bool:
    return FLAGS[str(value).strip().casefold()]


def _source(value: object) -> str:
    if isinstance(value, list | dict):
        raise ValueError(value)
    return str(value)


def _notes(value: object) -> tuple[str, ...]:
    return tuple(map(_source, value if isinstance(value, list | tuple) else [value]))


_RULES = {"plain": "plain", "intuitive": "intuitive"}
_READERS: dict[str, tuple[Callable[[Any], Any], str]] = {
    "date": (as_date, "a date as year-month-day, such as 2025-04-01"),
    "periods": (lambda value: _whole(value, MAX_PERIODS), f"a whole number from 1 to {MAX_PERIODS:,}"),
    "period_minutes": (lambda value: _whole(value, 1440), "whole minutes from 1 to 1440, such as 60 or 15"),
    "price_min": (_number, "a price in EUR/MWh, such as -500"),
    "price_max": (_number, "a price in EUR/MWh, such as 4000"),
    "synthetic": (_flag, "true or false"),
    "rebuilt": (_flag, "true or false"),
    "explained": (lambda value: _number(value, 0, 1), "a share from 0 to 1"),
    "source": (_source, "a line of text"),
    "borders": (
        lambda value: {kind: kind for kind in get_args(Borders)}[str(value)],
        " or ".join(get_args(Borders)),
    ),
    "base_design": (_source, "the name of a design"),
    "exchange_design": (_source, "the name of a design, or none"),
    "max_block_mw": (lambda value: _number(value, 1e-9), "MW above 0"),
    "max_income_ratio": (lambda value: _number(value, 1), "a number from 1 up"),
    "notes": (_notes, "a list of lines of text"),
    "flow_based": (lambda value: _RULES[str(value).strip().casefold()], "plain or intuitive"),
    "format_version": (lambda value: _whole(value, FORMAT_VERSION), "the session to a newer clearrun"),
}
KEYS = tuple(key for key in _READERS if key != "format_version")


def read_options(given: Mapping[Any, Any], file: str | None, faults: Faults) -> Options:
    """The options that are valid. The others are noted."""
    values: dict[str, Any] = {}
    for name, value in given.items():
        key = name if name in _READERS else known_as(str(name), _READERS)
        if key is None:
            faults.add(f"{shown(name)} is not a known key", suggestion(str(name), KEYS), file)
        elif key in values:
            faults.add(f"{key} is there twice", "Keep one", file)
        elif value is not None:
            reader, wanted = _READERS[key]
            try:
                values[key] = reader(value)
            except (ValueError, KeyError, OverflowError):
                faults.add(f"{key} cannot be {shown(value)}", f"Give {wanted}", file)
    values.pop("format_version", None)
    if values.get("price_min", -float("inf")) >= values.get("price_max", float("inf")):
        low, high = shown(values.pop("price_min")), shown(values.pop("price_max"))
        faults.add(f"price_min ({low}) is not below price_max ({high})", "Correct one of them", file)
    options = Options(**values)
    if options.date and options.periods:
        most = periods_in(options.date, options.period_minutes)
        if options.periods > most:
            problem = f"{options.date} has {most} periods of {options.period_minutes} minutes"
            faults.add(f"{problem}, not {options.periods}", "Correct date, periods or period_minutes", file)
    return options
