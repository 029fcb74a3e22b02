"""The `clearrun` command: registers the subcommands, and turns errors into exit codes."""

import atexit
import functools
import gc
import inspect
import io
import os
import sys
import warnings
from collections.abc import Callable
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from ..clearing.errors import InputError
from ..clearing.memory import reuse_memory

COMMANDS = (
    "sweep",
    "clear",
    "check",
    "audit",
    "explain",
    "export",
    "generate",
    "fetch",
    "import_",
    "validate",
    "backtest",
    "report",
    "verify",
    "compare",
    "init",
)
EXIT_FAILED, EXIT_BAD_INPUT, EXIT_INTERRUPTED = 1, 2, 130

# Plain help: drawing it with Rich would double the time that `--help` takes.
app = typer.Typer(
    name="clearrun",
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"clearrun {version('clearrun')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", is_eager=True, callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Clear the European day-ahead power auction, one day or hundreds at once.

    Examples:
      clearrun sweep 2017 --limit 7
      clearrun generate artificial --out day
      clearrun clear day --out result
      clearrun explain day result --zone FR --period 19

    Answers go to standard output, and progress, warnings and errors to standard error. With --json,
    standard output holds one JSON value and nothing else.

    Exit codes: 0 done; 1 a result is missing, unsettled or failed its audit; 2 bad input or usage;
    130 interrupted.
    """


def _help(function: Callable[..., Any]) -> str:
    """The docstring, in which a paragraph with indented lines keeps its line breaks."""
    paragraphs = (inspect.getdoc(function) or "").split("\n\n")
    return "\n\n".join(
        f"\b\n{text}" if "\n " in f"\n{text}" and not text.startswith("\b") else text for text in paragraphs
    )


def _without_tracebacks(command: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(command)
    def run(*args: Any, **kwargs: Any) -> Any:
        try:
            return command(*args, **kwargs)
        except KeyboardInterrupt:
            from .display.terminal import leave, note

            note("Interrupted.")
            leave(EXIT_INTERRUPTED)
        except BrokenPipeError:
            raise  # Typer ends quietly, as `clearrun ... | head` needs.
        except (InputError, OSError) as error:
            from .display.terminal import note

            note(error)
            raise typer.Exit(EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILED) from None

    return run


def _ending_with(listing: Callable[[], tuple[str, dict[str, str]]]) -> type[TyperCommand]:
    """A command whose help ends with a registry's names, which are loaded only when that help is shown."""

    class Command(TyperCommand):
        def format_epilog(self, ctx: Any, formatter: Any) -> None:
            title, summaries = listing()
            with formatter.section(title):
                formatter.write_dl(list(summaries.items()))

    return Command


app.callback(help=_help(_root))(_root)
for _name in COMMANDS:
    _module = import_module(f"clearrun.runner.commands.{_name}")
    _command = _module.command
    _text = _help(_command)
    _first_sentence = " ".join(_text.partition("\n\n")[0].split())
    _class = _ending_with(_module.listing) if hasattr(_module, "listing") else None
    app.command(_name.rstrip("_"), cls=_class, help=_text, short_help=_first_sentence)(
        _without_tracebacks(_command)
    )


def main() -> None:
    """Run the command line."""
    # The process is ours, and NumPy is not loaded yet: its idle threads would spin on the other cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    reuse_memory()
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A euro sign must not end a run in an ASCII locale.
            stream.reconfigure(errors="backslashreplace")
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"  # without a line of our code
    app()
