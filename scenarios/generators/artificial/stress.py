"""Random days that are each hard in one way."""

from dataclasses import replace
from typing import Any

from ..preset import Preset
from . import ARTIFICIAL


def _stress(name: str, summary: str, defaults: dict[str, Any]) -> Preset:
    return replace(ARTIFICIAL, name=f"stress-{name}", summary=summary, defaults=defaults)


STRESS = (
    _stress(
        "blocks",
        "many large fill-or-kill blocks near the price",
        defaults={"block_mw": 400, "block_spread": 0.03, "curtailable_share": 0, "buy_block_share": 0.3},
    ),
    _stress(
        "families",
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
    _stress(
        "incomes",
        "200 units whose minimum incomes are a little above what the market pays",
        defaults={"units": 200, "income_level": 1.2, "unit_share": 0.6},
    ),
    _stress(
        "italy",
        "a congested Italy, with most PUN bids near the price",
        defaults={"pun_capacity": 0.25, "price_spread": 0.35, "elastic_share": 0.6},
    ),
    _stress(
        "negative",
        "negative prices, with about ten lossy lines",
        defaults={"must_run_share": 0.65, "demand": 0.8, "lossy_share": 0.1},
    ),
    _stress(
        "scarcity",
        "more load than supply: prices at the cap, and curtailment",
        defaults={"demand": 2, "elastic_share": 0.05},
    ),
    _stress("quarter-hours", "96 periods", defaults={"period_minutes": 15}),
)
