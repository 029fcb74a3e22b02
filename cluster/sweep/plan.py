"""Which runs a sweep makes, under which keys, and which of them fall to a shard."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from clearrun.clearing.errors import InputError, InputFault
from clearrun.cluster.sweep.identity import run_id, run_key, unreadable_key
from clearrun.results.sweep.store import PlannedRun, Store
from clearrun.scenarios.spec.plan import Run, Scenario
from clearrun.scenarios.spec.sources import digest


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
        """Runs are dealt in rounds, each starting one shard later, so that none gets only the slow design."""
        return (position + position // self.count) % self.count == self.number - 1


def _bad_shard(text: str) -> InputError:
    cure = "Give I/N with I from 1 to N, such as 3/8"
    return InputError(InputFault(problem=f"there is no shard {text}", cure=cure))


def default_folder(scenario: Scenario) -> Path:
    return Path("runs") / scenario.name


def planned_run(run: Run) -> PlannedRun:
    """The run's labels and key. Files that cannot be read fail that run later, not the sweep now."""
    try:
        key = run_key(run)
    except InputError:
        key = unreadable_key(run)
    return PlannedRun(
        run=run_id(run),
        key=key,
        session=run.session.encode(errors="backslashreplace").decode(),  # A folder's name need not be UTF-8.
        case=run.case,
        design=run.settings.design,
        varied=run.varied,
    )


def is_finished(store: Store, run: PlannedRun, *, keep_orders: bool) -> bool:
    """Whether a good, undamaged result is stored."""
    stored = store.load_run(run.key, keep_orders=keep_orders)
    return stored is not None and bool(stored.figures["good"])


def noting_inputs(runs: Iterable[Run], hashes: dict[str, str]) -> Iterator[Run]:
    """Pass the runs on, and put the SHA-256 of each of their files in `hashes`."""
    seen: set[Path] = set()
    for run in runs:
        if inputs := set(run.inputs().values()) - seen:
            seen |= inputs
            with suppress(InputError, OSError):
                for file in run.input_files():
                    hashes[Path(os.path.relpath(file, run.folder)).as_posix()] = digest(file)
        yield run
