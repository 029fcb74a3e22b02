"""Loads a user's own function, named as `file.py:function`. The file is run as Python code."""

import hashlib
import inspect
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from clearrun.clearing.errors import InputError, InputFault


def split_reference(reference: str) -> tuple[Path, str]:
    """The file and the function's name in `file.py:function`."""
    file, _, name = reference.rpartition(":")
    if not file.endswith(".py") or not name.isidentifier():
        raise InputError(
            InputFault(problem=f"{reference!r} does not name a function", cure="Write it as file.py:function")
        )
    return Path(file).expanduser(), name


def load_function(reference: str) -> Callable[..., Any]:
    """The function that `file.py:function` names. A relative path starts at the current folder."""
    path, name = split_reference(reference)
    try:
        source = path.read_bytes()
    except OSError as error:
        problem = f"cannot read this file ({error.strerror})"
        raise InputError(InputFault(file=str(path), problem=problem, cure="Check the path")) from None

    # Named by its content, so that it hides no installed module, and an edited file is never stale.
    module = ModuleType(f"clearrun_plugin_{hashlib.sha256(source).hexdigest()[:16]}")
    module.__file__ = str(path.resolve())
    sys.modules[module.__name__] = module  # Dataclasses look their module up there.
    with users_code(reference):
        exec(compile(source, module.__file__, "exec", dont_inherit=True), vars(module))

    function: Callable[..., Any] | None = getattr(module, name, None)
    if not callable(function):
        own = [
            key
            for key, value in vars(module).items()
            if inspect.isfunction(value) and value.__module__ == module.__name__
        ]
        cure = f"Name one of: {', '.join(own)}" if own else "Define it there"
        raise InputError(InputFault(file=str(path), problem=f"there is no function {name}", cure=cure))
    return function


@contextmanager
def users_code(reference: str) -> Iterator[None]:
    """Report an exception in the code of `file.py:function` as an `InputError` that names the line."""
    path, _ = split_reference(reference)
    try:
        yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path.resolve())]
        if isinstance(error, SyntaxError) and not lines:
            lines, message = [error.lineno], error.msg
        else:
            message = str(error).strip().partition("\n")[0]
        place = f"{path}, line {lines[-1]}" if lines else str(path)
        problem = f"{type(error).__name__}: {message}".rstrip(".: ")
        raise InputError(
            InputFault(file=place, problem=problem, cure="Mend the code in that file")
        ) from error
