"""Apply a case that is given in Python to one session."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

import polars as pl

from ...clearing.market.fingerprint import session_hash
from ...clearing.market.session import Session
from ...clearing.result import Result
from ...clearing.settings import Settings
from ...clearing.tabular.faults import refusal
from ..whatif.borders import responding, responds
from ..whatif.cases import apply_case
from ..whatif.curves import expand
from .schema import parse

_NAME = "what-if"


@dataclass(frozen=True)
class _Origin:
    """The base of a case whose borders respond, and the case as other settings have needed it."""

    base: Session
    others: dict[Hashable, Session] = field(default_factory=dict)


_origins: WeakKeyDictionary[Session, _Origin] = WeakKeyDictionary()


def what_if(session: Session, changes: Sequence[object]) -> Session:
    """The session after these changes, each written as in a scenario's case, or a list of those."""
    steps = [step for item in changes for step in (item if isinstance(item, list | tuple) else [item])]
    cases = expand(parse({"sessions": {"folders": "."}, "cases": {_NAME: steps}}).cases)
    if len(cases) > 1:
        raise refusal("a list of numbers gives several sessions", "Give one number, or sweep the case")
    own = next(iter(cases.values())).changes
    case = apply_case(session, _NAME, own)
    if not own or not responds(case):
        return case
    case = responding(session, case, Settings(design=session.base_design))
    if session in _origins or session.base_design is None:
        _origins[case] = _Origin(_origins[session].base if session in _origins else session)
    return case


def under(session: Session, settings: Settings) -> Session:
    """The session to clear. The borders of one from `what_if` respond from its base under these settings."""
    if (origin := _origins.get(session)) is None:
        return session
    key = settings.on(origin.base).dispatch_key()
    if key == Settings().on(origin.base).dispatch_key():
        return session
    if key not in origin.others:
        unpriced = session.neighbours.with_columns(base_price=pl.lit(None, pl.Float64))
        origin.others[key] = responding(origin.base, replace(session, neighbours=unpriced), settings)
    return origin.others[key]


def behind(session: Session, result: Result) -> Session:
    """The session as it was cleared for that result."""
    others = _origins[session].others.values() if session in _origins else ()
    return next((other for other in others if session_hash(other) == result.summary.input_hash), session)
