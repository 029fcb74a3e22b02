"""A linked block's family, as a whole."""

from collections.abc import Iterator

from . import words
from .day import RATIO, Day
from .words import Row, euros, per_mwh, percent

_MOST_MEMBERS = 12
_DEEPEST = 6  # generations that are indented


def ancestors(day: Day, block: Row) -> list[Row]:
    """The nearest first."""
    line = [block]
    while line[-1]["parent"] is not None:
        line.append(day.blocks[line[-1]["parent"]])
    return line[1:]


def tree(day: Day, head: Row) -> list[tuple[int, Row]]:
    """A block and its descendants, each after its parent, with its generation."""
    found, waiting = [], [(0, head)]
    while waiting:
        found.append(member := waiting.pop())
        waiting += [(member[0] + 1, child) for child in reversed(day.children[member[1]["id"]])]
    return found


def with_gainers(day: Day, head: Row) -> tuple[float, list[Row]]:
    """What a block would gain in full with the branches below it that would gain; and their blocks."""
    members = [member for _, member in tree(day, head)]
    gain = {member["id"]: member["gain"] for member in members}
    for member in reversed(members[1:]):
        gain[member["parent"]] += max(gain[member["id"]], 0)
    taken = {head["id"]}
    for member in members[1:]:
        if member["parent"] in taken and gain[member["id"]] > 0:
            taken.add(member["id"])
    return gain[head["id"]], [member for member in members[1:] if member["id"] in taken]


def describe_family(day: Day, block: Row) -> Iterator[str]:
    """Nothing for a block with neither parent nor child."""
    head = [block, *ancestors(day, block)][-1]
    if len(members := tree(day, head)) == 1:
        return
    yield f"Its family has {len(members)} blocks. A child runs only with its parent, and may carry its loss:"
    shown = [pair for place, pair in enumerate(members) if place < _MOST_MEMBERS or pair[1] is block]
    for generation, member in shown:
        yield f"{'  ' * (1 + min(generation, _DEEPEST))}{_member(member)}"
    if len(shown) < len(members):
        yield f"  and {len(members) - len(shown)} more"
    if running := [member for _, member in members if member["ratio"] > RATIO]:
        surplus = sum(member["surplus"] for member in running)
        yield f"As it is accepted, the family {_gains(surplus, 's')} at the clearing prices."
    else:
        gain, along = with_gainers(day, head)
        best = words.listing([head["id"], *(member["id"] for member in along)])
        yield f"The family is rejected. At best, with {best}, it would {_gains(gain)} at the clearing prices."


def _member(block: Row) -> str:
    ratio = block["ratio"]
    terms = f"{block['id']}, a {words.SIDE_NOUN[block['side']]} at {per_mwh(block['price'])}"
    if ratio <= RATIO:
        return f"{terms}: rejected, would {_gains(block['gain'])}"
    return (
        f"{terms}: accepted{f' for {percent(ratio)}' * (ratio < 1 - RATIO)}, {_gains(block['surplus'], 's')}"
    )


def _gains(surplus: float, ending: str = "") -> str:
    if abs(surplus) < 0.005:
        return f"break{ending} even"
    return f"{'gain' if surplus > 0 else 'lose'}{ending} {euros(abs(surplus))}"
