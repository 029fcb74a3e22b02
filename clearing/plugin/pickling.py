"""Pickles a function with all that it uses of the user's own code, and hashes the same.

What is installed travels by name. A script's, a notebook's or a local module's code travels whole, since no
other node has it.
"""

import dis
import hashlib
import io
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, lru_cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle


def by_value(function: object) -> bytes:
    """A pickle that loads wherever the same packages are installed."""
    buffer = io.BytesIO()
    with _own_modules_by_value():
        _Whole(buffer).dump(function)
    return buffer.getvalue()


def fingerprint(function: object) -> str:
    """A hash of what `by_value` sends. Unlike those bytes, it outlasts the process and a cell's place."""
    with _own_modules_by_value():
        return _hash(function)


def _hash(thing: object) -> str:
    buffer = io.BytesIO()
    _Essence(buffer).dump(thing)
    return hashlib.sha256(buffer.getbuffer()).hexdigest()


@contextmanager
def _own_modules_by_value() -> Iterator[None]:
    registered = cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as stack:
        for name, module in list(sys.modules.items()):
            if name not in registered and _is_own(name) and getattr(module, "__name__", None) == name:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


def _is_own(name: str | None) -> bool:
    """Whether the module is the user's, and not part of Python, of clearrun or of an installed package."""
    top = (name or "__main__").partition(".")[0]
    if top == "clearrun" or (top in sys.stdlib_module_names and top != "__main__"):
        return False
    if top == "__main__" or name not in sys.modules:
        return True
    file = getattr(sys.modules[name], "__dict__", {}).get("__file__")
    return isinstance(file, str) and file.endswith(".py") and not _is_installed(Path(file).parent)


@cache
def _is_installed(folder: Path) -> bool:
    if folder.name in ("site-packages", "dist-packages"):
        return True
    if str(folder) in sys.path:
        return any(folder.glob("*.dist-info"))
    return folder != folder.parent and _is_installed(folder.parent)


class _Whole(cloudpickle.Pickler):  # type: ignore[misc]
    """Also sends a function under `functools.cache` whole, which would otherwise go by its name."""

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, type(_is_installed)) and _is_own(thing.__module__):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        return super().reducer_override(thing)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


class _Essence(_Whole):
    """Leaves out file names, line numbers, random ids and the order of sets. It is never loaded."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self._seen: dict[int, object] = {}

    def persistent_id(self, thing: Any) -> object:
        if type(thing) is str:  # A pickle would tell one string used twice from two equal ones.
            return thing.encode(errors="surrogatepass")
        if isinstance(thing, set | frozenset):
            return sorted(map(_hash, thing))
        if isinstance(thing, CodeType):
            counts = (thing.co_argcount, thing.co_kwonlyargcount, thing.co_flags)
            names = (thing.co_names, thing.co_varnames)
            return [thing.co_code, thing.co_exceptiontable, *map(list, (thing.co_consts, *names, counts))]
        if not isinstance(thing, FunctionType | type | ModuleType):
            return None
        if not _is_own(thing.__name__ if isinstance(thing, ModuleType) else thing.__module__):
            return None
        if id(thing) in self._seen:
            return [thing.__name__]
        self._seen[id(thing)] = thing
        parts = _function_parts(thing) if isinstance(thing, FunctionType) else _members(thing)
        return [thing.__name__, *parts]


def _function_parts(function: FunctionType) -> Iterator[object]:
    yield from (function.__code__, function.__defaults__, function.__kwdefaults__, vars(function))
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not filled yet
            yield cell.cell_contents
    for name in sorted(_names(function.__code__) & function.__globals__.keys()):
        yield name, function.__globals__[name]


def _names(code: CodeType) -> set[str]:
    """The global names that the code loads, in its nested functions too."""
    loads = {op.argval for op in dis.get_instructions(code) if op.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    return loads.union(*(_names(inner) for inner in code.co_consts if isinstance(inner, CodeType)))


def _members(holder: type | ModuleType) -> Iterator[object]:
    yield from getattr(holder, "__bases__", ())
    for name, member in sorted(vars(holder).items()):
        if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_")):
            yield name, member
