"""Progress on standard error: a bar on a terminal, and plain lines elsewhere."""

import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar

from rich import progress as bars
from rich.text import Text

from ...cluster.sweep.progress import Progress
from ...scenarios.spec.run import Run
from .terminal import console, note, printable

_LINE_SECONDS = 10.0
_Item = TypeVar("_Item")


class Lines(Progress):
    """A line for the first run and the last, and one every ten seconds at most between them."""

    _shown = -_LINE_SECONDS

    def tell(self, text: str) -> None:
        note(text)

    warn = tell

    def advance(self, run: Run, figures: Mapping[str, Any]) -> None:
        super().advance(run, figures)
        if self.done == self.total or time.monotonic() - self._shown >= _LINE_SECONDS:
            self._shown = time.monotonic()
            note(self._state())


class Bar(Progress):
    """A bar with the time left."""

    def __init__(self) -> None:
        super().__init__()
        state = bars.RenderableColumn(self)
        self._bar = bars.Progress(bars.BarColumn(), state, console=console(stderr=True), refresh_per_second=2)
        self._task = self._bar.add_task("")

    def __rich__(self) -> Text:
        return Text(self._state())

    def tell(self, text: str) -> None:
        self._bar.console.print(Text(printable(text)), soft_wrap=True)

    warn = tell

    def start(self) -> None:
        super().start()
        self._bar.update(self._task, total=self.total, completed=self.done)
        self._bar.start()

    def advance(self, run: Run, figures: Mapping[str, Any]) -> None:
        super().advance(run, figures)
        self._bar.update(self._task, completed=self.done)

    def stop(self) -> None:
        self._bar.stop()


def terminal_progress() -> Progress:
    """The display that suits standard error."""
    return Bar() if _has_terminal() else Lines()


def counted_off(items: Iterable[_Item], total: int, things: str) -> Iterator[_Item]:
    """The items, while showing how many have come."""
    if _has_terminal():
        yield from bars.track(items, f"{total:,} {things}", total, console=console(stderr=True))
        return
    shown = -_LINE_SECONDS
    for done, item in enumerate(items, 1):
        if done == total or time.monotonic() - shown >= _LINE_SECONDS:
            shown = time.monotonic()
            note(f"{done:,} of {total:,} {things}")
        yield item


def _has_terminal() -> bool:
    return sys.stderr.isatty() and not console(stderr=True).is_dumb_terminal
