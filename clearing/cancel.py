"""Stops a clearing early: on Ctrl-C, or at another thread's request."""

import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any, TypeVar

_Found = TypeVar("_Found")
WORK_THREAD = "clearrun-run"  # the name of any thread that may linger in native code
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


def interruptibly(work: Callable[[], _Found], stop: Callable[[], None] = lambda: None) -> _Found:
    """Run native code on a thread of its own, since Python hears of Ctrl-C only between its own steps.

    When the wait is cut short, `stop` asks the work to end. It may still linger.
    """
    outcome: Future[_Found] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=run, name=WORK_THREAD, daemon=True)
    try:
        thread.start()
        while not wait([outcome], 0.1).done:
            checkpoint()
    except BaseException:
        stop()
        wait([outcome], 0.5)
        raise
    thread.join()
    return outcome.result()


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
