"""Apply a what-if case to a session."""

from collections.abc import Sequence

from clearrun.clearing.errors import InputError, InputFault
from clearrun.clearing.market.session import Session
from clearrun.scenarios.whatif.change import Change


def apply_case(session: Session, name: str, changes: Sequence[Change]) -> Session:
    """The session after each change in turn. A change that finds nothing to change is an error."""
    for number, change in enumerate(changes, 1):
        try:
            session = change.apply(session)
        except InputError as error:
            context = InputFault(problem=f"case {name}, change {number}, does not fit", cure="See below")
            raise InputError(context, *error.args) from None
    return session
