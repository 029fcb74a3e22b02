"""What one kind of study puts into the brief."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..shared.page import Chart, Figure, Headline

MOST_HEADLINES = 4  # of an answer; shortage and the time limit follow them
MOST_ROWS = 8  # of bars in an opening chart
_HEIGHT = 320


@dataclass(frozen=True)
class Answer:
    """A sweep may have several. The first gives the page its question, headlines and chart."""

    question: str
    lead: Sequence[str]  # the answer, in plain words and with its range
    more: Sequence[str] = ()  # told after every answer's lead
    headlines: Sequence[Headline] = ()
    opening: Chart | None = None
    detail: Sequence[str] = ()  # for the page alone, between `lead` and `more`
    caution: str = ""  # what the answer must never be read without


def opening(title: str, views: dict[str, Figure], menu: str = "Case") -> Chart | None:
    """The chart beside the answer, with a menu if there is a choice."""
    for figure in views.values():
        figure["layout"]["height"] = _HEIGHT
    if len(views) > 1:
        return Chart("answer", title, {(name,): [figure] for name, figure in views.items()}, (menu,))
    return Chart("answer", title, {(): list(views.values())}) if views else None
