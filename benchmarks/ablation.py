"""What each heuristic of the search is worth: the CPU time and the welfare that doing without it costs.

    python -m benchmarks ablation DATA
    python -m benchmarks ablation DATA --days Turkish 2026 --without "beam search"

DATA has the days that are not shipped: `bench/paper`, `bench/today`, and in `data` the folders `turkey_days`,
`omie`, `gme` and `mp_instances`. Those that it lacks are left out. The other days are generated. All but
the Iberian and Italian ones are synthetic. A heuristic is switched off only in the runs that ask for it.
`ablation.md`, beside this file, has measured figures.
"""

import argparse
import datetime as dt
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, get_args

import clearrun
from clearing.engine import clear
from clearing.process import one_blas_thread
from clearing.tuning import Heuristic, Heuristics
from clearrun import InputError, Session, Settings
from scenarios.importers import madani, omie
from scenarios.importers.gme import tables
from scenarios.importers.parts.day import Days
from scenarios.importers.parts.downloads import find_downloads
from scenarios.importers.parts.importer import Choices

LIMIT_SECONDS = 60.0
UPLIFT, CONVENTIONAL = (
    Settings(design=name, time_limit=LIMIT_SECONDS) for name in ("uplift", "conventional")
)
EXACT = Settings(design="conventional", exact=True, time_limit=LIMIT_SECONDS)


class Day(NamedTuple):
    name: str
    session: Session
    settings: tuple[Settings, ...]  # a heuristic is switched off under the first of these that asks for it


def _stored(folder: Path, pattern: str, *settings: Settings) -> Iterator[Day]:
    return (Day(path.name, clearrun.read_session(path), settings) for path in sorted(folder.glob(pattern)))


def _imported(days: Callable[..., Days], folder: Path, settings: Settings) -> Iterator[Day]:
    if folder.is_dir():
        for name, build in days(find_downloads([folder]), Choices(borders="fixed")).items():
            with suppress(InputError):  # a day whose files are not all there
                yield Day(name, build().session, (settings,))


def _generated(preset: str, count: int, **parameters: Any) -> Iterator[Day]:
    """Days of a year lie 37 days apart."""
    year = preset.removeprefix("europe-")
    for seed in range(1, count + 1):
        date = dt.date(int(year), 1, 1) + dt.timedelta(days=37 * seed) if year.isdigit() else None
        session = clearrun.generate(preset, seed=seed, date=date, **parameters)
        yield Day(f"{preset} {seed}", session, (UPLIFT, CONVENTIONAL))


DAYS: dict[str, Callable[[Path], Iterator[Day]]] = {
    "reference": lambda data: chain(
        _stored(data / "bench", "paper", UPLIFT, CONVENTIONAL),
        _generated("artificial", 4),
        _generated("europe-2017", 8),
    ),
    "Turkish": lambda data: _stored(data / "data" / "turkey_days", "r*", CONVENTIONAL, EXACT),
    "Iberian": lambda data: chain(
        _imported(omie.days, data / "data" / "omie", CONVENTIONAL),
        _imported(madani.days, data / "data" / "mp_instances", EXACT),
    ),
    "Italian": lambda data: _imported(tables.days, data / "data" / "gme", EXACT),
    "stress": lambda _: chain(_generated("stress-blocks", 1), _generated("stress-families", 1)),
    "2026": lambda data: chain(
        _stored(data / "bench", "today", UPLIFT, CONVENTIONAL),
        _generated("europe-2026", 4, period_minutes=60),
    ),
}


def _measured(day: Day, settings: Settings, heuristics: Heuristics) -> tuple[float, float]:
    """CPU seconds and welfare."""
    began = time.process_time()
    with one_blas_thread():
        summary = clear(day.session, settings, heuristics=heuristics).summary
    seconds = time.process_time() - began
    label = f"{day.name}, {settings.design}{', exact' * settings.exact}, without {sorted(heuristics.without)}"
    if summary.audit != "passed" or summary.welfare is None or summary.shortfall is None:
        sys.exit(f"{label}: {summary.error or summary.warnings}")
    print(
        f"{label}: {seconds:.1f} s, {summary.welfare:,.0f} EUR, {summary.shortfall:,.0f} short",
        file=sys.stderr,
    )
    return seconds, summary.welfare


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(
        "python -m benchmarks ablation", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("data", type=Path, nargs="?", default=Path("../shared"), metavar="DATA")
    parser.add_argument("--days", nargs="+", choices=DAYS, default=list(DAYS))
    parser.add_argument("--without", nargs="+", choices=get_args(Heuristic), default=get_args(Heuristic))
    asked = parser.parse_args(arguments)
    clearrun.clear(clearrun.generate("artificial", scale=0.01, zone_scale=0.1))  # for the imports
    sums: dict[tuple[str, str], list[float]] = defaultdict(lambda: [0.0, 0.0, 0.0])
    for group in asked.days:
        for day in DAYS[group](asked.data):
            left = set(asked.without)
            for settings in day.settings:
                seconds, welfare = _measured(day, settings, full := Heuristics())
                for name in sorted(left & full.asked):
                    longer, reached = _measured(day, settings, Heuristics(without=frozenset([name])))
                    for place, figure in enumerate((seconds, longer, welfare - reached)):
                        sums[name, group][place] += figure
                left -= full.asked
    print("CPU seconds with and without each, and the welfare lost, summed over the runs that use it.\n")
    print("| Without |", " | ".join(asked.days), "|\n" + "|---" * (len(asked.days) + 1) + "|")
    for name in asked.without:
        cells = (sums.get((name, group)) for group in asked.days)
        print(
            f"| {name} |",
            " | ".join(f"{c[0]:.0f} → {c[1]:.0f} s, {c[2]:z,.0f} €" if c else "" for c in cells),
            "|",
        )
    return 0
