"""Find the things that a change names. `*` stands for any text, and `?` for one character."""

import re
from collections.abc import Iterable

import polars as pl

from ...clearing.errors import InputError, InputFault
from ...clearing.market.session import Session
from ...clearing.tabular.faults import refusal, suggestion


class NoMatchError(InputError):
    """The session lacks what a change names, which an `optional` change allows."""


def no_match(problem: str, cure: str) -> NoMatchError:
    """The error, with the way to allow it."""
    return NoMatchError(InputFault(problem=problem, cure=f"{cure}, or allow it with `optional: true`"))


def named(what: str, wanted: Iterable[str], known: pl.Series, *, optional: bool = False) -> list[str]:
    """The known names that are wanted. Each wanted name must match one; if `optional`, any one of them."""
    known = known.drop_nulls()
    found = {name: matches(name, known) for name in wanted}
    missing = [name for name, names in found.items() if not names]
    if missing and (not optional or len(missing) == len(found)):
        choices = known.unique(maintain_order=True).head(2000)
        raise no_match(f"the session has no {what} {missing[0]!r}", suggestion(missing[0], choices))
    return list(dict.fromkeys(name for names in found.values() for name in names))


def one_zone(session: Session, name: str) -> str:
    """The zone of that name."""
    zone, *others = named("zone", [name], session.zones["zone"])
    if others:
        raise refusal(f"{name!r} matches {len(others) + 1} zones", "Name one")
    return zone


def matches(name: str, known: pl.Series) -> list[str]:
    """The name itself if it is known, even with a `*` in it, or else the names that its wildcards match."""
    if (known == name).any():
        return [name]
    parts = {"*": ".*", "?": "."}
    pattern = "".join(parts.get(part) or pl.escape_regex(part) for part in re.split(r"([*?])", name))
    return known.filter(known.str.contains(f"(?s)^{pattern}$")).unique(maintain_order=True).to_list()
