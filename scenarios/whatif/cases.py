"""Apply a what-if case to a session."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ...clearing.errors import InputError, InputFault
from ...clearing.market.session import Session
from .asset import Asset
from .borders import responds, without_response
from .change import Change, Redraw, noting
from .names import NoMatchError
from .structure.arrangements import Redrawing

_BORDERS = {
    "fixed": "The exchanges are fixed. They cannot respond to the case, and so exaggerate its effect.",
    "priced": "The borders trade at fixed prices. They absorb the case, and so hide its effect.",
}


def apply_case(
    session: Session, name: str, changes: Sequence[Change], redrawing: Redrawing | None = None
) -> Session:
    """The session after each change in turn. Only an optional one may find nothing to change."""
    borders = session.borders or ("fixed" if session.exchanges.height else "")
    if changes and responds(session):
        session = without_response(session)
    elif changes and borders in _BORDERS and not session.rebuilt:
        cure = "Import the day again without --borders" if session.borders else "Add a `neighbours` table"
        session = noting(session, f"{_BORDERS[borders]} {cure}, and they respond.")
    if any(isinstance(change, Redraw) for change in changes):  # Zones are traced back to this session's.
        session = replace(session, origins=session.origins.clear())
    for number, change in enumerate(changes, 1):
        try:
            before, session = session, change.apply(session)
        except InputError as error:
            if not (change.optional and isinstance(error, NoMatchError)):
                context = InputFault(problem=f"case {name}, change {number}, does not fit", cure="See below")
                raise InputError(context, *error.args) from None
            session = noting(
                session, f"Change {number} of case {name} was left out: {error.args[0].problem}."
            )
        else:
            if redrawing is not None:
                redrawing.follow(change, before, session)
    return session


def assets_of(changes: Sequence[Change]) -> list[dict[str, Any]]:
    """The name, technology, zone and MW of each asset that these changes add."""
    return [change.described() for change in changes if isinstance(change, Asset)]
