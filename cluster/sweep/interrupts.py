"""Makes SIGTERM and a lost terminal end a sweep as Ctrl-C does."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_ECHO_SECONDS = 1.0  # a wrapper such as `uv run` passes on a signal that the terminal has sent to both


@contextmanager
def interruptible() -> Iterator[None]:
    """Raise `KeyboardInterrupt` on such a signal, even if a library turns it into an error of its own."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[float] = []

    def interrupt(*_: object) -> None:
        if not received or time.monotonic() - received[-1] > _ECHO_SECONDS:
            received.append(time.monotonic())
            raise KeyboardInterrupt

    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:  # not under nohup
        numbers.append(signal.SIGHUP)
    before = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield
    except Exception:
        if received:
            raise KeyboardInterrupt from None
        raise
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
