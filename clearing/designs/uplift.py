"""The paper's design: keep the dispatch of most welfare, and make its losers whole with uplifts."""

from typing import TYPE_CHECKING

from .design import Design, Words

if TYPE_CHECKING:
    from ..settle.cleared import Cleared, Settlement


def _smallest_uplifts(day: "Cleared") -> "Settlement | None":
    from ..settle.uplift.settle import settle

    return settle(day)


UPLIFT = Design(
    name="uplift",
    summary="The dispatch with the most welfare, whose losers are repaid by the smallest uplifts.",
    settle=_smallest_uplifts,
    settings=("uplift_config", "price_rule", "tso_cap"),
    words=Words(
        at_a_loss="accepted and compensated",
        settlement="makes good the loss",
        price_move="To keep the largest uplift low, settlement makes",
    ),
)
