"""Synthetic sessions. Each depends only on its preset, parameters, seed and date."""

import datetime as dt
import hashlib
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ...clearing.market.build import make_session
from ...clearing.market.session import Session
from ...clearing.plugin import is_user_code
from ...clearing.tabular.dates import parse_date
from ...clearing.tabular.faults import refusal, suggestion
from ..spec.faults import translate
from .day import Day
from .own import own_session
from .parts.curves import PRICE_MAX, PRICE_MIN
from .parts.near_price import with_blocks_near_price
from .parts.topology import SHIPPED_TOPOLOGIES
from .preset import Preset, Sizes
from .presets import PRESETS

DEFAULT_SEED = 1


def generate(
    preset: str, seed: int | None = None, date: dt.date | str | None = None, **parameters: Any
) -> Session:
    """A synthetic session from a shipped preset, or from one's own `file.py:function`.

    The seed is 1 by default. A preset for one year takes that year's day number `seed` if given no date.
    """
    seed = DEFAULT_SEED if seed is None else seed
    if type(seed) is not int or seed < 0:
        raise refusal(f"the seed cannot be {seed!r}", "Give a whole number, 0 or more")
    when = None if date is None else parse_date(date.date() if isinstance(date, dt.datetime) else date)
    if is_user_code(preset):
        return own_session(preset, seed, when, parameters)
    chosen, given = _preset(preset), check_parameters(preset, parameters)
    if when is None and chosen.year:
        when = dt.date(chosen.year, 1, 1) + dt.timedelta((seed - 1) % 365)
    check_dates(preset, [when] if when else [])
    day = Day(seed, when, given.period_minutes)
    session = make_session(
        **{"price_min": PRICE_MIN, "price_max": PRICE_MAX, **chosen.make(day, given)},
        periods=day.periods,
        period_minutes=day.period_minutes,
        date=when,
        synthetic=True,
        source=f"synthetic: preset {preset}, seed {seed}",
    )
    if given.near_price:
        return with_blocks_near_price(session, given.near_price, given.near_band, day.random("near"))
    return session


def _preset(name: str) -> Preset:
    if name not in PRESETS:
        raise refusal(f"there is no preset {name!r}", suggestion(name, [*PRESETS, "file.py:function"]))
    return PRESETS[name]


def check_parameters(preset: str, parameters: Mapping[str, Any], other_keys: Iterable[str] = ()) -> Sizes:
    """A shipped preset's parameters in full. `other_keys` may also be what a misspelt one meant."""
    chosen = _preset(preset)
    try:
        return chosen.parameters.model_validate({**chosen.defaults, **parameters})
    except ValidationError as error:
        raise translate(error, lambda _: [*chosen.parameters.model_fields, *other_keys]) from None


def expected_rows(preset: str, parameters: Mapping[str, Any]) -> int:
    """About how many rows of orders and blocks a shipped preset makes. A block lasts a third of the day."""
    given = check_parameters(preset, parameters)
    day = Day(DEFAULT_SEED, None, given.period_minutes)
    orders, blocks = _preset(preset).counts(day, given)
    return orders + blocks * day.periods // 3


def check_dates(preset: str, dates: Iterable[dt.date]) -> None:
    """Refuse a date that a shipped preset does not know."""
    year = _preset(preset).year
    years = range(year, year + 1) if year else range(1900, 3000)
    if stray := next((date for date in dates if date.year not in years), None):
        raise refusal(f"{preset} has no day {stray}", f"Give a date in {year or 'the years 1900 to 2999'}")


def own_topology(preset: str, parameters: Mapping[str, Any]) -> str | None:
    """The folder of the user's own topology, if these parameters of a shipped preset name one."""
    topology = parameters.get("topology")
    is_own = preset in PRESETS and isinstance(topology, str) and topology not in SHIPPED_TOPOLOGIES
    return topology if is_own else None


@cache
def generators_digest() -> str:
    """A hash of the generators' code and data: with other ones, the same seed gives another session."""
    files = sorted(file for file in Path(__file__).parent.rglob("*") if file.suffix in (".py", ".csv"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
