"""Which runs a sweep makes, under which keys, and which of them fall to a shard."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from clearrun.clearing.errors import InputError, InputFault
from clearrun.cluster.sweep.identity import run_id, run_key, unreadable_key
from clearrun.cluster.sweep.jobs import together
from clearrun.results.sweep.contention import was_starved
from clearrun.results.sweep.store import PlannedRun, Store
from clearrun.scenarios.spec.plan import Run, Scenario
from clearrun.scenarios.spec.sources import files_of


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
        design=run.settings.design_name,
        varied=run.varied,
    )


def is_finished(store: Store, run: PlannedRun, *, keep_orders: bool) -> bool:
    """Whether a good, undamaged result is stored, which a busy machine has not cut short."""
    stored = store.load_run(run.key, keep_orders=keep_orders)
    return stored is not None and bool(stored.figures["good"]) and not was_starved(stored.figures)


def share_of(runs: Iterable[Run], shard: Shard | None) -> Iterator[list[tuple[Run, int]]]:
    """The shard's runs, or all, job by job, each with its position in the plan."""
    jobs = together((run, position) for position, run in enumerate(runs))
    return (job for number, job in enumerate(jobs) if shard is None or shard.takes(number))


def noting_inputs(runs: Iterable[Run], inputs: set[Path]) -> Iterator[Run]:
    """Pass the runs on, and add their files and folders to `inputs`."""
    for run in runs:
        inputs.update(run.inputs().values())
        yield run


def largest_input(inputs: Iterable[Path]) -> int:
    """The bytes of the largest of these files and folders."""
    sizes = [0]
    for path in inputs:
        with suppress(OSError):
            sizes.append(sum(file.stat().st_size for file in files_of(path)))
    return max(sizes)
