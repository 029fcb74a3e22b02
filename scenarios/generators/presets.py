"""The shipped presets."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from clearrun.scenarios.generators.artificial import artificial
from clearrun.scenarios.generators.day import Day
from clearrun.scenarios.generators.europe_2017 import europe_2017
from clearrun.scenarios.generators.parameters import Artificial, Sizes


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
    "stress-blocks": Preset(
        "many large fill-or-kill blocks near the price",
        defaults={"block_mw": 400, "block_spread": 0.03, "curtailable_share": 0, "buy_block_share": 0.3},
    ),
    "stress-families": Preset(
        "linked families 50 deep, and exclusive groups of 24",
        defaults={
            "linked_share": 0.55,
            "family_depth": 50,
            "grouped_share": 0.4,
            "group_size": 24,
            "block_mw": 300,
            "block_spread": 0.1,
        },
    ),
    "stress-incomes": Preset(
        "200 units whose minimum incomes are a little above what the market pays",
        defaults={"units": 200, "income_level": 1.2, "unit_share": 0.6},
    ),
    "stress-italy": Preset(
        "a congested Italy, with most PUN bids near the price",
        defaults={"pun_capacity": 0.25, "price_spread": 0.35, "elastic_share": 0.6},
    ),
    "stress-negative": Preset(
        "negative prices, with about ten lossy lines",
        defaults={"must_run_share": 0.65, "demand": 0.8, "lossy_share": 0.1},
    ),
    "stress-scarcity": Preset(
        "more load than supply: prices at the cap, and curtailment",
        defaults={"demand": 2, "elastic_share": 0.05},
    ),
    "stress-quarter-hours": Preset("96 periods", defaults={"period_minutes": 15}),
}
