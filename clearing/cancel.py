"""Lets one thread ask another to give up its clearing."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any

_REQUEST: ContextVar[threading.Event | None] = ContextVar("cancel", default=None)


class Cancelled(BaseException):
    """Raised inside a clearing that nobody waits for any more."""


def cancel_on(request: threading.Event) -> None:
    """Let this thread's checkpoints raise `Cancelled` once `request` is set."""
    _REQUEST.set(request)


def checkpoint() -> None:
    """Raise `Cancelled` if this thread has been asked to stop."""
    request = _REQUEST.get()
    if request is not None and request.is_set():
        raise Cancelled


@contextmanager
def checkpoints_in(file: str | None) -> Iterator[None]:
    """Make a checkpoint of every call, and of every line of `file`: a user's code has none of its own."""
    request = _REQUEST.get()
    if request is None or sys.gettrace() is not None:  # a debugger's, which is left alone
        yield
        return

    def trace(frame: FrameType, *_: object) -> Any:
        if request.is_set():
            raise Cancelled
        return trace if frame.f_code.co_filename == file else None

    sys.settrace(trace)
    try:
        yield
    finally:
        sys.settrace(None)
