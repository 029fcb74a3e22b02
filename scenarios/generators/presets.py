"""The shipped presets."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from scenarios.generators.artificial import artificial
from scenarios.generators.day import Day
from scenarios.generators.europe_2017 import europe_2017
from scenarios.generators.parameters import Artificial, Sizes


@dataclass(frozen=True)
class Preset:
    """A generator, with its own values for some parameters."""

    summary: str
    make: Callable[[Day, Any], dict[str, Any]] = artificial
    parameters: type[Sizes] = Artificial
    defaults: dict[str, Any] = field(default_factory=dict)
    year: int | None = None  # the one year whose days it makes


PRESETS = {
    "europe-2017": Preset(
        "a day of 2017 on 30 zones, calibrated to published figures", europe_2017, Sizes, year=2017
    ),
    "artificial": Preset("the paper's random day: 51 zones and every type of order"),
}
