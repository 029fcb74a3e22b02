"""What a model's rows and columns are called. The engine numbers them, and people need names."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

Label = tuple[str | int, ...]


@dataclass(frozen=True)
class Index:
    """A named set: `label(k)` says what its member number `k` is, such as `("FR", 18)`."""

    name: str
    label: Callable[[int], Label]


def by_id(name: str, ids: Sequence[str]) -> Index:
    return Index(name, lambda place: (ids[place],))


def by_period(name: str, ids: Sequence[str], periods: int) -> Index:
    """For members numbered `owner * periods + period`. Labels count periods from 1."""
    return Index(name, lambda place: (ids[place // periods], place % periods + 1))
