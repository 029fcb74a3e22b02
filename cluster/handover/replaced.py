"""Sets a folder's tables aside when another study comes to replace them."""

import re
import shutil
from itertools import count
from pathlib import Path

from ...results.sweep.manifest import MANIFEST, Manifest
from ...results.sweep.store import OUTPUTS, Store
from .bundle import FUNCTIONS, INPUTS, SCENARIO, holds_inputs, repoint

REPLACED = "replaced"


def is_another_study(store: Store, earlier: Manifest, new: Manifest) -> bool:
    """Whether `new` is more than an edit, or another selection, of the study whose tables are there."""
    if not earlier.aggregated or not earlier.done or earlier.plan == new.plan:
        return False
    if earlier.scenario == new.scenario and earlier.name == new.name and not _other_inputs(earlier, new):
        return False
    if earlier.name != new.name or not store.has_plan(earlier.plan):
        return True
    keys = {run["key"] for run in store.planned_runs(earlier.plan)}
    return not any(run["key"] in keys for run in store.planned_runs(new.plan))


def _other_inputs(earlier: Manifest, new: Manifest) -> bool:
    """The same words can name other days: those of another folder, or other objects of a program."""
    both = earlier.inputs.keys() & new.inputs.keys()
    changed = any(earlier.inputs[file] != new.inputs[file] for file in both)
    return changed or (earlier.selection == new.selection and earlier.inputs != new.inputs)


def set_aside(store: Store, earlier: Manifest, *, inputs_in_use: bool) -> Path:
    """Move the tables, report and scenario into a sub-folder, which opens as a sweep."""
    name = re.sub(r"[^\w.-]+", "-", earlier.name).strip(".") or "study"
    places = (store.folder / REPLACED / f"{name}-{number}" for number in count(1))
    aside = next(place for place in places if not place.exists())
    aside.mkdir(parents=True)
    if holds_inputs(store.folder) and (store.folder / INPUTS).is_dir():
        (shutil.copytree if inputs_in_use else shutil.move)(store.folder / INPUTS, aside / INPUTS)
    if (store.folder / FUNCTIONS).is_dir():
        shutil.copytree(store.folder / FUNCTIONS, aside / FUNCTIONS)
    shutil.copyfile(store.folder / MANIFEST, aside / MANIFEST)
    if (store.folder / SCENARIO).is_file():
        repoint(store.folder, aside)
    for file in OUTPUTS:
        if (store.folder / file).is_file():
            (store.folder / file).replace(aside / file)
    return aside
