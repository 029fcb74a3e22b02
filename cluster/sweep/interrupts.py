"""Makes SIGTERM and a lost terminal end a sweep as Ctrl-C does."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ..pools.host_program import STOP_SIGNALS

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

    numbers = [number for number in STOP_SIGNALS if signal.getsignal(number) is not None]  # not native code's
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) not in (None, signal.SIG_DFL):
        numbers.remove(signal.SIGHUP)  # as under nohup
    before = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield
    except Exception:
        if received:
            raise KeyboardInterrupt from None
        raise
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
