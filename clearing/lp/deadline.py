"""How long a solver call may take. The search sets it, and every call reads it, however deep."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# For work that must finish even past the time limit, such as a first result or a settlement.
LONGEST_CALL_SECONDS = 3600.0

_left: ContextVar[Callable[[], float]] = ContextVar("seconds_left", default=lambda: LONGEST_CALL_SECONDS)


class OutOfTime(TimeoutError):
    """A solver call met its deadline. The solver stays usable."""


def seconds_left() -> float:
    return _left.get()()


@contextmanager
def deadline(left: Callable[[], float]) -> Iterator[None]:
    token = _left.set(left)
    try:
        yield
    finally:
        _left.reset(token)
