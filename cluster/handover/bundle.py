"""Puts the scenario into its sweep's folder, so that it runs from there.

scenario.yaml          the scenario, with the key `stored`
functions/             those that a program gave as objects
inputs/files/          on request, the inputs, laid out as they were around the scenario
inputs/elsewhere/      and those that it named by absolute paths
"""

import glob
import os
import shutil
from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any

import yaml

from ...clearing.errors import InputError
from ...clearing.plugin import UserCode
from ...clearing.tabular.faults import refusal
from ...results.sweep.store import Store
from ...scenarios.spec.objects import mapped
from ...scenarios.spec.scenario import Scenario
from ...scenarios.spec.sources import digest, files_of, plugin_parts, resolve
from ...scenarios.spec.stored import KEY, PYTHON

SCENARIO, FUNCTIONS, INPUTS = "scenario.yaml", "functions", "inputs"
_SHIPPED = Path(__file__).parents[2] / "scenarios"  # whose place differs from one installation to another
_HEAD = "# The scenario of this sweep. To run it again: clearrun sweep scenario.yaml --out NEW_FOLDER\n"


@dataclass(frozen=True, kw_only=True)
class Bundle:
    """What goes into the folder `out`."""

    out: Path
    name: str
    content: dict[str, Any]  # the scenario's keys
    folder: Path  # what its relative paths start from
    places: dict[Path, Path]  # each input file, and where that scenario finds it
    functions: dict[str, UserCode]

    def hashes(self) -> dict[str, str]:
        """The SHA-256 of each input file, by its path from `folder`."""
        return {relative(place, self.folder): digest(file) for file, place in sorted(self.places.items())}

    @property
    def has_inputs(self) -> bool:
        return self.folder.is_relative_to(self.out / INPUTS)

    def check(self) -> None:
        """Raise `InputError` if writing would replace a file of the user's."""
        before = _stored_key(self.out)
        theirs = {
            SCENARIO: before is None,
            FUNCTIONS: bool(self.functions) and not (before or {}).get("functions"),
            INPUTS: self.has_inputs and not holds_inputs(self.out),
        }
        for name in (name for name, wanted in theirs.items() if wanted and (self.out / name).exists()):
            problem = "the sweep keeps its own under this name, and did not write this one"
            raise refusal(problem, "Rename it, or choose another --out", self.out / name)

    def write(self, store: Store) -> None:
        """Bring the folder up to date."""
        pickles = {name: f"{FUNCTIONS}/{code.fingerprint}.pickle" for name, code in self.functions.items()}
        stored: dict[str, Any] = {"name": self.name, "folder": relative(self.folder, self.out)}
        stored |= {"functions": pickles, "python": PYTHON} if pickles else {}
        with store.staging() as stage:
            copies = {place: file for file, place in self.places.items() if place != file}
            for place, file in copies.items():
                if not place.is_file() or digest(place) != digest(file):
                    stage.write(place.relative_to(self.out).as_posix(), partial(shutil.copyfile, file))
            for name, file_name in pickles.items():
                stage.write(file_name, self.functions[name].content)
            stage.write(SCENARIO, partial(_dump, self.content, stored))
            if copies and holds_inputs(self.out):  # A pattern must not find what an earlier command left.
                for left in {path for path in (self.out / INPUTS).rglob("*") if path.is_file()} - {*copies}:
                    left.unlink()
            for name in sorted(stage.names(), key=lambda name: name != SCENARIO):
                stage.publish(name)
            if self.has_inputs:
                self.folder.mkdir(parents=True, exist_ok=True)


def bundle(scenario: Scenario, inputs: Collection[Path], out: Path, *, keep: bool) -> Bundle:
    """`inputs` are the files and folders that the runs read. A folder that has kept them goes on doing so."""
    keep = keep or holds_inputs(out) or all(path.is_relative_to(_SHIPPED) for path in inputs)
    content, folder = scenario.as_dict(), scenario.folder
    if not inputs:
        folder = out / INPUTS if holds_inputs(out) else out
    if not inputs or not keep or folder.is_relative_to(out / INPUTS):
        places = {file: file for path in inputs for file in _readable(path)}
    else:
        versions = [scenario.folders, *scenario.versions.values()]  # all: its patterns must find them
        everything = {*inputs, *(path for sessions in versions for path in sessions.values())}
        content, folder, places = _copied(content, folder, everything, out / INPUTS)
    return Bundle(
        out=out,
        name=scenario.name,
        content=content,
        folder=folder,
        places=places,
        functions=scenario.functions,
    )


def _copied(
    content: dict[str, Any], folder: Path, inputs: set[Path], into: Path
) -> tuple[dict[str, Any], Path, dict[Path, Path]]:
    """The scenario's keys and folder, and its files' places, once they are copied."""
    roots: list[Path] = []
    mapped(content, lambda value: roots.extend(_absolute_root(value, inputs)))
    far_roots = [root for root in roots if not root.is_relative_to(folder)]
    far = {path for path in inputs if any(map(path.is_relative_to, far_roots))}
    try:
        near_top = Path(os.path.commonpath([folder, *(path.parent for path in inputs - far)]))
        far_top = Path(os.path.commonpath([*far_roots, *(path.parent for path in far)] if far else [folder]))
    except ValueError:
        raise refusal("the inputs lie on several drives", "Put them on one, to keep them") from None

    def moved(path: Path, is_far: bool) -> Path:
        top, name = (far_top, "elsewhere") if is_far else (near_top, "files")
        return into / name / path.relative_to(top)

    def rewritten(value: Any) -> Any:
        for root in _absolute_root(value, inputs):
            file, function = plugin_parts(value) or (value, "")
            path = relative(moved(resolve(folder, file), root in far_roots), moved(folder, False))
            return f"{path}:{function}" if function else path
        return value

    places = {file: moved(file, path in far) for path in inputs for file in _readable(path)}
    return mapped(content, rewritten), moved(folder, False), places


def _readable(path: Path) -> list[Path]:
    """An input that cannot be read fails its runs, and not the sweep."""
    try:
        return [file for file in files_of(path) if digest(file)]
    except (InputError, OSError):
        return []


def _absolute_root(value: object, inputs: set[Path]) -> list[Path]:
    """If `value` is an absolute path or pattern that leads to inputs: its part before any wildcard."""
    if not isinstance(value, str) or not os.path.isabs(os.path.expanduser(value)):  # noqa: PTH111, PTH117
        return []
    path = resolve(Path(), (plugin_parts(value) or (value,))[0])
    if path in inputs:
        return [path]
    root = Path(*takewhile(lambda part: not glob.has_magic(part), path.parts))
    return [root] * any(each.is_relative_to(root) for each in inputs)


def holds_inputs(out: Path) -> bool:
    """Whether the sweep in `out` has kept its inputs."""
    return str((_stored_key(out) or {}).get("folder")).partition("/")[0] == INPUTS


def repoint(out: Path, aside: Path) -> None:
    """Copy the scenario into another folder, which holds what it kept beside it."""
    if (stored := _stored_key(out)) is not None:
        if not holds_inputs(out) and stored["folder"] != ".":
            stored["folder"] = relative(resolve(out, stored["folder"]), aside)
        _dump(yaml.safe_load((out / SCENARIO).read_bytes()), stored, aside / SCENARIO)


def _dump(content: dict[str, Any], stored: dict[str, Any], path: Path) -> None:
    text = _HEAD + yaml.safe_dump({**content, KEY: stored}, sort_keys=False, allow_unicode=True)
    path.write_bytes(text.encode(errors="backslashreplace"))


def _stored_key(out: Path) -> dict[str, Any] | None:
    try:
        stored = yaml.safe_load((out / SCENARIO).read_bytes())[KEY]
    except (OSError, yaml.YAMLError, KeyError, TypeError):
        return None
    return stored if isinstance(stored, dict) else None


def relative(path: Path, start: Path) -> str:
    """The way from `start` to `path`, or the whole path if it is on another drive."""
    return Path(os.path.relpath(path, start) if path.drive == start.drive else path).as_posix()
