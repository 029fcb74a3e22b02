"""The JSON Schema of a scenario file, for editors.

python -m clearrun.scenarios.spec.json_schema > scenario.schema.json
"""

import json
from typing import Any

from pydantic import TypeAdapter

from ...clearing.designs import DESIGNS
from ...clearing.settings import Settings
from ..generators.presets import PRESETS
from ..whatif.changes import CHANGES
from ..whatif.curves import RANGE
from .schema import GENERATE, RESPONSE, ScenarioFile


def json_schema() -> dict[str, Any]:
    """The pydantic models' schema, with the settings and the presets' parameters written out."""
    schema = ScenarioFile.model_json_schema()
    own_function = {"type": "string", "pattern": r"\.py:\w+$"}
    settings = TypeAdapter(Settings).json_schema()["properties"]
    settings["design"] = {"anyOf": [{"enum": list(DESIGNS)}, own_function]}
    varied = {key: {"anyOf": [value, {"type": "array", "items": value}]} for key, value in settings.items()}
    factor = {"type": "number", "minimum": 0.01, "maximum": 100}
    varied[RESPONSE] = {"anyOf": [factor, {"type": "array", "items": factor}]}
    closed = {"type": ["object", "null"], "additionalProperties": False}
    schema["properties"]["settings"] |= {**closed, "properties": settings}
    schema["properties"]["vary"] |= {
        **closed,
        "properties": varied,
        "patternProperties": {f"^{GENERATE[:-1]}\\.": {}},
    }
    schema["properties"]["cases"]["type"] = closed["type"]
    schema["$defs"]["Numbers"] = {
        "type": ["array", "string"],
        "items": {"type": "number"},
        "pattern": RANGE.pattern,
    }
    for change in CHANGES.values():
        keys = schema["$defs"][change.__name__]["properties"]
        keys |= {
            key: {"anyOf": [keys[key], {"$ref": "#/$defs/Numbers"}]}
            for key in keys
            if change.takes_number(key)
        }

    # A user's own generator may take any parameter; a shipped preset takes only its own.
    generate = schema["$defs"]["Generate"]
    generate["properties"]["preset"]["anyOf"] = [{"enum": list(PRESETS)}, own_function]
    generate["allOf"] = [
        {
            "if": {"properties": {"preset": {"enum": names}}, "required": ["preset"]},
            "then": {
                "properties": {key: {} for key in generate["properties"]}
                | model.model_json_schema()["properties"],
                "additionalProperties": False,
            },
        }
        for model in dict.fromkeys(preset.parameters for preset in PRESETS.values())
        if (names := [name for name, preset in PRESETS.items() if preset.parameters is model])
    ]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


if __name__ == "__main__":
    print(json.dumps(json_schema(), indent=1))
