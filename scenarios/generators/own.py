"""Call a user's own generator."""

import datetime as dt
import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...clearing.market.session import Session
from ...clearing.plugin import LIVE, load_function, users_code
from ...clearing.tabular.faults import refusal, suggestion


def own_session(spec: str, seed: int, date: dt.date | None, parameters: Mapping[str, Any]) -> Session:
    """The session from `function(seed, **parameters)`, which also gets `date` if there is one."""
    file, _, name = spec.rpartition(":")
    file = spec if spec.startswith(LIVE) else file
    label = spec if spec.startswith(LIVE) else f"{Path(file).name}:{name}"
    function = load_function(spec)
    arguments = {**parameters, **({"date": date} if date else {})}
    signature = inspect.signature(function)
    try:
        signature.bind(seed, **arguments)
    except TypeError as error:
        unknown = [key for key in parameters if key not in signature.parameters]
        known = list(signature.parameters)[1:]
        cure = (
            suggestion(unknown[0], known)
            if unknown
            else f"Define it as {name}({', '.join(['seed', *arguments])})"
        )
        raise refusal(f"{name} cannot be called: {error}", cure, file) from None
    with users_code(spec):
        session = function(seed, **arguments)
    if not isinstance(session, Session):
        raise refusal(
            f"{name} returned {type(session).__name__}, not a session",
            "Return clearrun.make_session(...)",
            file,
        )
    source = session.source or f"synthetic: {label}, seed {seed}"
    return session.replace(synthetic=True, date=session.date or date, source=source)
