"""Leaves the program that calls a sweep as it was: Ray changes much of it, on import and on each start."""

import faulthandler
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager

STOP_SIGNALS = tuple(
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
)


@contextmanager
def hooks_kept() -> Iterator[None]:
    """On leaving, put back the exception hook, the signal handlers and the form of log records."""
    with ExitStack() as stack:
        stack.callback(setattr, sys, "excepthook", sys.excepthook)
        stack.callback(logging.setLogRecordFactory, logging.getLogRecordFactory())
        if not faulthandler.is_enabled():
            stack.callback(faulthandler.disable)
        if threading.current_thread() is threading.main_thread():
            for number in STOP_SIGNALS:
                if (handler := signal.getsignal(number)) is not None:
                    stack.callback(signal.signal, number, handler)
        yield


@contextmanager
def logger_kept(name: str) -> Iterator[None]:
    """On leaving, put back that logger's level and its handlers' formats."""
    logger = logging.getLogger(name)
    with ExitStack() as stack:
        stack.callback(logger.setLevel, logger.level)
        for handler in logger.handlers:
            stack.callback(handler.setFormatter, handler.formatter)
        yield


@contextmanager
def environment(changes: Mapping[str, str | None]) -> Iterator[None]:
    """Set these variables, or unset those that are None. On leaving, each is as it was."""

    def apply(values: Mapping[str, str | None]) -> None:
        for name, value in values.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value

    before = {name: os.environ.get(name) for name in changes}
    apply(changes)
    try:
        yield
    finally:
        apply(before)
