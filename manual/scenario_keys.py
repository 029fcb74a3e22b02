"""The pages on a scenario's keys and on its what-if changes."""

import dataclasses
from collections.abc import Collection, Iterator

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from clearrun.clearing.settings import Settings
from clearrun.scenarios.generators.artificial.parameters import Artificial
from clearrun.scenarios.generators.artificial.stress import STRESS
from clearrun.scenarios.generators.preset import Sizes
from clearrun.scenarios.shipped import description, shipped_scenarios
from clearrun.scenarios.spec.deviations import Deviations
from clearrun.scenarios.spec.schema import Generate, ScenarioFile, Sessions
from clearrun.scenarios.whatif.change import Change
from clearrun.scenarios.whatif.changes import CHANGES
from clearrun.scenarios.whatif.filters import Filter

from .markdown import code, prose, table


def _keys(model: type[BaseModel], first: str = "", without: Collection[str] = ()) -> Iterator[str]:
    fields = sorted(model.model_fields.items(), key=lambda pair: pair[0] != first)
    rows = [(code(f.alias or key), _default(f), f.description) for key, f in fields if key not in without]
    yield prose(model.__doc__)
    yield table(["Key", "Default", "Meaning"], rows)


def _default(field: FieldInfo) -> str:
    return (
        "required" if field.is_required() else "" if field.default in (None, [], {}) else code(field.default)
    )


def scenarios() -> Iterator[str]:
    yield "# Scenario keys"
    yield "[The how-to](../how-to/scenarios.md) has examples. [Changes](changes.md) have their own page."
    yield from _keys(ScenarioFile)
    yield from ("## sessions", *_keys(Sessions))
    yield from ("## generate", *_keys(Generate))
    yield from ("## deviations", *_keys(Deviations))
    yield "## settings"
    names = ", ".join(code(item.name) for item in dataclasses.fields(Settings))
    yield f"Under `settings` and `vary` go [the options of `clearrun clear`](commands.md#clear): {names}."
    yield "## Parameters of the presets"
    yield "They go under `generate`. [Synthetic days](generators.md) says what each preset makes."
    yield from _keys(Sizes)
    yield from ("### artificial", *_keys(Artificial, without=Sizes.model_fields))
    yield from ("### Stress presets", "Each is `artificial` with other defaults.")
    rows = [(code(p.name), code(p.defaults), p.summary) for p in STRESS]
    yield table(["Preset", "Defaults", "What makes it hard"], rows)
    yield "## Shipped scenarios"
    yield "`clearrun sweep NAME` runs one from any folder, unless a file or folder there has the same name."
    yield table(["Name", "What it is"], [(code(n), description(f)) for n, f in shipped_scenarios().items()])


def changes() -> Iterator[str]:
    yield "# What-if changes"
    yield (
        "A [case](../how-to/scenarios.md#cases) is one change, or a list of them. The first key names the "
        "change. A name may be a list, and may hold `*` for any text and `?` for one character."
    )
    yield prose(Change.model_fields["optional"].description)
    rows = [(f"[{key}](#{key})", prose(kind.__doc__).partition("\n")[0]) for key, kind in CHANGES.items()]
    yield table(["Change", "What it does"], rows)
    yield from ("## Filters", *_keys(Filter))
    for key, kind in CHANGES.items():
        yield from (f"## {key}", *_keys(kind, first=key, without=Change.model_fields))
