"""Output to the terminal, in which users' text stays text: no markup, emoji codes or control characters."""

import json
import os
import re
import signal
import sys
import threading
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ...clearing.cancel import WORK_THREAD

# Control characters but the tab and the newline, and the marks that reorder text on a screen.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_UNLIMITED_WIDTH = 10_000


def printable(text: object) -> str:
    """`text`, with whatever a terminal would obey written out, as in `\\x1b`."""
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), str(text))


class _LiteralConsole(Console):
    def render_str(self, text: str, **options: Any) -> Text:
        return super().render_str(printable(text), **{**options, "markup": False, "emoji": False})


def console(*, stderr: bool = False) -> Console:
    """A Rich console that prints every string as it is. Style with `style=` or `rich.text.Text`."""
    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else _UNLIMITED_WIDTH
    return _LiteralConsole(stderr=stderr, width=width, markup=False, emoji=False, highlight=False)


def say(text: object = "") -> None:
    """Print an answer to standard output."""
    print(printable(text), flush=True)


def note(text: object = "") -> None:
    """Print progress, a warning or an error to standard error."""
    print(printable(text), file=sys.stderr, flush=True)


def leave(code: int) -> NoReturn:
    """End the command, if need be without Python's own exit.

    That is too slow for Ctrl-C, and could crash under a cancelled thread that is still in the solver.
    """
    captured = sys.stdout is not sys.__stdout__  # by a program that has called us, and that goes on
    lingers = any(thread.name == WORK_THREAD for thread in threading.enumerate())
    if not captured and (lingers or code == 128 + signal.SIGINT):
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code)
    raise typer.Exit(code)


def print_json(value: Any) -> None:
    """Print `value` to standard output as JSON. Dates and paths become text."""
    print(json.dumps(value, indent=2, default=str), flush=True)


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[object]], *, text_columns: int = 1, stderr: bool = False
) -> None:
    """Print a table. The first `text_columns` are set to the left, and the others to the right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, name in enumerate(header):
        table.add_column(name, justify="left" if position < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*("" if cell is None else str(cell) for cell in row))
    console(stderr=stderr).print(table)
