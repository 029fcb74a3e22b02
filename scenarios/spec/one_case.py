"""Apply a case that is given in Python to one session."""

from collections.abc import Sequence

from clearrun.clearing.market.session import Session
from clearrun.clearing.tabular.faults import refusal
from clearrun.scenarios.spec.schema import parse
from clearrun.scenarios.whatif.cases import apply_case
from clearrun.scenarios.whatif.curves import expand

_NAME = "what-if"


def what_if(session: Session, changes: Sequence[object]) -> Session:
    """The session after these changes, each written as in a scenario's case, or a list of those."""
    steps = [step for item in changes for step in (item if isinstance(item, list | tuple) else [item])]
    cases = expand(parse({"sessions": {"folders": "."}, "cases": {_NAME: steps}}).cases)
    if len(cases) > 1:
        raise refusal("a list of numbers gives several sessions", "Give one number, or sweep the case")
    return apply_case(session, _NAME, next(iter(cases.values())).changes)
