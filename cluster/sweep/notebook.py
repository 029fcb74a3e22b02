"""A sweep's progress in a notebook: one output that is updated in place."""

import html
import sys
import time
from collections.abc import Mapping
from typing import Any

from ...scenarios.spec.run import Run
from .progress import Progress

_REDRAW_SECONDS = 0.5
_MOST_MESSAGES = 6


class NotebookProgress(Progress):
    """A bar, the time left and the latest messages. It needs no widget extension."""

    def __init__(self) -> None:
        super().__init__()
        self._messages: list[str] = []
        self._output: Any = None
        self._drawn = 0.0

    def tell(self, text: str) -> None:
        self._messages = [*self._messages, text][-_MOST_MESSAGES:]
        self._draw()

    def advance(self, run: Run, figures: Mapping[str, Any]) -> None:
        super().advance(run, figures)
        if self.done == self.total or time.monotonic() - self._drawn >= _REDRAW_SECONDS:
            self._draw()

    def finished(self) -> None:
        self._messages = [text for text in self._messages if text.startswith("Failed")]
        self._draw()

    def _draw(self) -> None:
        lines = "".join(f"<br><small>{html.escape(text)}</small>" for text in self._messages)
        bar = f'<progress value="{self.done}" max="{max(self.total, 1)}"></progress>'
        shown = {"text/html": f"{bar} {self._state()}{lines}", "text/plain": self._state()}
        if self._output is None:
            self._output = sys.modules["IPython"].display.display(shown, raw=True, display_id=True)
        else:
            self._output.update(shown, raw=True)
        self._drawn = time.monotonic()


def program_progress() -> Progress:
    """A bar in a notebook, and nothing in any other program."""
    ipython = sys.modules.get("IPython")
    return NotebookProgress() if ipython and hasattr(ipython.get_ipython(), "kernel") else Progress()
