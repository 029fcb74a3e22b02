"""Answers that clear the day again: what the other outcome would do, and the bid at which it comes about."""

from collections.abc import Iterator

from ..day import Day
from .bids import Bid, bid_of
from .effects import Effects
from .trials import Trials


def explain_again(day: Day, table: str, name: str) -> Iterator[str]:
    if table == "storage":
        yield "A store is neither accepted nor rejected, so there is nothing to clear again."
    elif day.findings(table, name)[0]:
        yield "No bid changes what screening dropped. Clear the day with `--screen warn`, and ask again."
    else:
        yield from _tried(day, bid_of(day, table, name))


def _tried(stored: Day, bid: Bid) -> Iterator[str]:
    trials = Trials(stored, bid)
    if (day := trials.at(0)) is None:
        yield "Clearing the day again gave no result."
        return
    runs = bid.runs(day.result)
    if runs != bid.runs(stored.result):
        yield f"Cleared again as it stands, it is {bid.outcome(runs)}. The rest starts from that result."
    way = -1 if runs else 1
    other = trials.at(way * bid.reach)
    if other is None or bid.runs(other.result) == runs:
        ending = "there is no result" if other is None else f"it is still {bid.outcome(runs)}"
        yield f"No bid of its own changes that. If {bid.forced(not runs)}, {ending}."
    else:
        effects = Effects(bid, day, other)
        yield f"Forced {'out' if runs else 'in'}, as {bid.forced(not runs)}:"
        yield from (f"  {line}" for line in effects.lines())
        kept, changed = trials.threshold(way, effects.break_even_cents())
        if bid.stated(way * changed) != bid.stated(way * kept):
            yield (
                f"It is {bid.outcome(not runs)} {bid.stated(way * changed)}, "
                f"and still {bid.outcome(runs)} {bid.stated(way * kept)}."
            )
        if not day.design.keeps_optimum:
            yield "Under this design the outcome can change more than once as the bid moves."
    yield from trials.remarks()
