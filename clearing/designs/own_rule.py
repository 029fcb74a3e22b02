"""A user's pricing rule, `file.py:function`, on the dispatch of most welfare."""

from typing import TYPE_CHECKING

from .design import Design, Words

if TYPE_CHECKING:
    from ..settle.cleared import Cleared, Settlement


def _ask_the_rule(day: "Cleared") -> "Settlement":
    from .custom import settle

    return settle(day)


def own_rule(name: str) -> Design:
    return Design(
        name=name,
        summary="The dispatch with the most welfare, at the prices and payments of a rule of your own.",
        settle=_ask_the_rule,
        words=Words(
            at_a_loss="accepted",
            settlement=f"is left to the rule {name}",
            price_move=f"The rule {name} makes",
        ),
    )
