"""The registry of shipped presets. The command line and the scenario schema read it."""

from .artificial import ARTIFICIAL
from .artificial.stress import STRESS
from .europe_2017 import EUROPE_2017
from .europe_2026 import EUROPE_2026

PRESETS = {preset.name: preset for preset in (EUROPE_2017, EUROPE_2026, ARTIFICIAL, *STRESS)}
PARAMETERS = {name for preset in PRESETS.values() for name in preset.parameters.model_fields}
