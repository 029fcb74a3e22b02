"""A user's own function: `file.py:function`, or a function of the running program or notebook."""

import hashlib
import inspect
import pickle
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from ..cancel import checkpoints_in
from ..errors import InputError, InputFault

LIVE = "python:"  # starts the name of a function that was given as an object


class UserCode(str):
    """A function that can be sent to any node. As text, it is its name in settings, tables and messages."""

    path: Path | None = None  # where the user keeps it; None for a function given as an object
    _content: bytes | None = None  # the file's source, or the function's pickle
    _fingerprint = ""
    _function: Callable[..., Any] | None = None

    @classmethod
    def of(cls, given: str | Callable[..., Any], folder: Path = Path()) -> "UserCode":
        """The code as it is now. A relative path starts at `folder`. A file is read, and not yet run."""
        if isinstance(given, UserCode):
            return given
        if not isinstance(given, str):
            code = cls(LIVE + _name_of(given))
            code._function = given
            return code
        written, name = split_reference(given)
        code = cls(given)
        code.path = (folder / written).absolute()
        try:
            code._content = code.path.read_bytes()
        except OSError as error:
            problem = f"cannot read this file ({error.strerror})"
            raise InputError(
                InputFault(file=str(folder / written), problem=problem, cure="Check the path")
            ) from None
        code._fingerprint = f"{hashlib.sha256(code._content).hexdigest()}.py:{name}"
        return code

    @classmethod
    def from_pickle(cls, name: str, content: bytes, fingerprint: str) -> "UserCode":
        """A function that was stored from `content` and `fingerprint`."""
        code = cls(name)
        code._content, code._fingerprint = content, fingerprint
        return code

    def called(self, name: str) -> "UserCode":
        """The same code under another name."""
        code = UserCode(name)
        vars(code).update(vars(self))
        return code

    @property
    def fingerprint(self) -> str:
        """A hash of the file, or of the function and all that it uses of the user's own code and data."""
        self._freeze()
        return self._fingerprint

    @property
    def content(self) -> bytes:
        """The file's source, or the function's pickle."""
        return self._freeze()

    def _freeze(self) -> bytes:
        if self._content is None:
            from .pickling import by_value, fingerprint

            try:
                self._content, self._fingerprint = by_value(self._function), fingerprint(self._function)
            except (pickle.PicklingError, TypeError, ValueError, RuntimeError) as error:
                problem = f"this function cannot be stored or sent to a worker ({error})"
                cure = "Open files, connections and locks inside the function, not around it"
                raise InputError(InputFault(file=str(self), problem=problem, cure=cure)) from None
        return self._content

    def load(self) -> Callable[..., Any]:
        """The function. A file is run afresh, so that no run sees what another has left in it."""
        if self.path is not None:
            return self._run_file(self.path)
        if self._function is None:
            with users_code(self):
                self._function = pickle.loads(self.content)
        return self._function

    def _run_file(self, path: Path) -> Callable[..., Any]:
        # Named by its content, so that it hides no installed module, and an edited file is never stale.
        module = ModuleType(f"clearrun_plugin_{self._fingerprint[:16]}")
        module.__file__ = str(path)
        sys.modules[module.__name__] = module  # Dataclasses look their module up there.
        with users_code(self):
            exec(compile(self.content, str(path), "exec", dont_inherit=True), vars(module))

        written, name = split_reference(self)
        function: Callable[..., Any] | None = getattr(module, name, None)
        if not callable(function):
            own = [
                key
                for key, value in vars(module).items()
                if inspect.isfunction(value) and value.__module__ == module.__name__
            ]
            cure = f"Name one of: {', '.join(own)}" if own else "Define it there"
            raise InputError(InputFault(file=str(written), problem=f"there is no function {name}", cure=cure))
        return function

    def __getstate__(self) -> dict[str, Any]:
        return {"path": self.path, "_content": self.content, "_fingerprint": self.fingerprint}

    def __deepcopy__(self, _: object) -> Self:
        return self


def _name_of(function: Callable[..., Any]) -> str:
    if isinstance(function, partial):
        plain = (bool, int, float, str)
        shown = [repr(value) if isinstance(value, plain) else "..." for value in function.args]
        shown += [f"{k}={repr(v) if isinstance(v, plain) else '...'}" for k, v in function.keywords.items()]
        return f"{_name_of(function.func)}({', '.join(shown)})"
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")


def is_user_code(name: object) -> bool:
    """Whether a design's or a generator's name stands for a user's function."""
    return isinstance(name, str) and (".py:" in name or name.startswith(LIVE))


def split_reference(reference: str) -> tuple[Path, str]:
    """The file and the function's name in `file.py:function`."""
    file, _, name = reference.rpartition(":")
    if not file.endswith(".py") or not name.isidentifier():
        cure = "Pass the function itself" if reference.startswith(LIVE) else "Write it as file.py:function"
        raise InputError(InputFault(problem=f"{reference!r} does not name a function", cure=cure))
    return Path(file).expanduser(), name


def load_function(reference: str) -> Callable[..., Any]:
    """The function of a `UserCode`, or that `file.py:function` names from the current folder."""
    return UserCode.of(reference).load()


@contextmanager
def users_code(reference: str) -> Iterator[None]:
    """Report an exception in the user's code as an `InputError` that names the line."""
    place, file = _whereabouts(reference)
    try:
        with checkpoints_in(file):
            yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == file]
        if isinstance(error, SyntaxError) and not lines:
            lines, message = [error.lineno], error.msg
        else:
            message = str(error).strip().partition("\n")[0]
        problem = f"{type(error).__name__}: {message}".rstrip(".: ")
        cure = "Mend that function" if reference.startswith(LIVE) else "Mend the code in that file"
        place += f", line {lines[-1]}" if lines else ""
        raise InputError(InputFault(file=place, problem=problem, cure=cure)) from error


def _whereabouts(reference: str) -> tuple[str, str | None]:
    """The code's place as the user knows it, and its file's name in tracebacks."""
    if not isinstance(reference, UserCode):
        written = split_reference(reference)[0]
        return str(written), str(written.absolute())
    if reference.path is not None:
        return str(split_reference(reference)[0]), str(reference.path)
    function = reference._function
    code = getattr(function.func if isinstance(function, partial) else function, "__code__", None)
    return str(reference), code and code.co_filename
