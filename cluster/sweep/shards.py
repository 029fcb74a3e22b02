"""Which of a sweep's jobs fall to a shard."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ...clearing.errors import InputError, InputFault
from ...scenarios.spec.run import Run
from .jobs import together


@dataclass(frozen=True)
class Shard:
    """Part `number` of `count`, from 1."""

    number: int
    count: int

    def __post_init__(self) -> None:
        if not 1 <= self.number <= self.count:
            raise _bad_shard(str(self))

    def __str__(self) -> str:
        return f"{self.number}/{self.count}"

    @classmethod
    def parse(cls, text: str) -> "Shard":
        number, _, count = text.partition("/")
        if not (number.isdecimal() and count.isdecimal()):
            raise _bad_shard(text)
        return cls(int(number), int(count))

    def takes(self, position: int) -> bool:
        """Jobs are dealt in rounds, each starting one shard later, so that none gets only the slow design."""
        return (position + position // self.count) % self.count == self.number - 1


def _bad_shard(text: str) -> InputError:
    cure = "Give I/N with I from 1 to N, such as 3/8"
    return InputError(InputFault(problem=f"there is no shard {text}", cure=cure))


def share_of(runs: Iterable[Run], shard: Shard | None) -> Iterator[list[Run]]:
    """The shard's runs, or all, job by job."""
    return (job for number, job in enumerate(together(runs)) if shard is None or shard.takes(number))
