"""`call`: a change that the user's own function makes."""

from collections.abc import Callable
from typing import Annotated, Any, Self

from pydantic import ConfigDict, PlainValidator

from ....clearing.market.session import Session
from ....clearing.plugin import LIVE, UserCode, is_user_code, split_reference, users_code
from ....clearing.tabular.faults import refusal
from ..change import Change


def _code(given: str | Callable[..., Any]) -> str:
    if callable(given):
        return UserCode.of(given)
    if not is_user_code(given) or (given.startswith(LIVE) and not isinstance(given, UserCode)):
        raise ValueError("Write it as file.py:function, or in Python pass the function itself")
    return given


class Call(Change):
    """Call `function(session, **parameters)`, which returns a session. Every other key is a parameter."""

    model_config = ConfigDict(extra="allow")

    call: Annotated[str, PlainValidator(_code, json_schema_input_type=str)]
    """`file.py:function`. In Python, the function itself."""

    @classmethod
    def takes_number(cls, key: str) -> bool:
        return key not in cls.model_fields

    def path(self) -> str | None:
        return None if isinstance(self.call, UserCode) else self.call.rpartition(":")[0]

    def reading(self, path: str) -> Self:
        return self.model_copy(update={"call": f"{path}:{split_reference(self.call)[1]}"})

    def apply(self, session: Session) -> Session:
        code = UserCode.of(self.call)
        function = code.load()
        with users_code(code):
            changed = function(session, **(self.model_extra or {}))
        if not isinstance(changed, Session):
            problem = f"it returned {type(changed).__name__}, not a session"
            raise refusal(problem, "Return session.replace(...)", self.call)
        return changed
