"""Asks for the days that a folder lacks. A request that fails does not stop the others."""

import datetime as dt
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass

from ...clearing.errors import InputError
from ...clearing.tabular.faults import refusal
from .entsoe import ENTSOE
from .folder import Folder
from .line import FetchError, Line, NoDataError, Service, ServiceDownError
from .series import Series, runs

MOST_FAILURES = 3  # in a row, after which a service is left alone


@dataclass(frozen=True)
class Request:
    """Some days of a series."""

    series: Series
    first: dt.date
    last: dt.date

    def __str__(self) -> str:
        return f"{self.series.service.name} {self.series.name}, {_span(self.first, self.last)}"


def _span(first: dt.date, last: dt.date) -> str:
    """`2026-11-01 to 2026-11-30`, or the one day."""
    return str(first) if first == last else f"{first} to {last}"


def lacking(wanted: list[Series], folder: Folder, first: dt.date) -> list[tuple[bool, str]]:
    """What the folder still lacks, in words, and whether the days from `first` need it."""
    names: dict[tuple[bool, str, str], list[str]] = defaultdict(list)
    for series in wanted:
        if days := folder.missing(series):
            when = _some([_span(run[0], run[-1]) for run in runs(days)])
            names[series.needed and days[-1] >= first, series.service.name, when].append(series.name)
    return [
        (needed, f"{service} {_some(which)} for {when}")
        for (needed, service, when), which in sorted(names.items())
    ]


def _some(words: list[str], most: int = 5) -> str:
    return ", ".join(words[:most]) + f" and {len(words) - most:,} more" * (len(words) > most)


def requests_for(wanted: list[Series], folder: Folder) -> list[Request]:
    """The services take turns, so that the wait for one is spent on another."""
    queues: dict[Service, list[Request]] = defaultdict(list)
    for series in wanted:
        for run in runs(folder.missing(series)):
            parts = (run[start : start + series.most_days] for start in range(0, len(run), series.most_days))
            queues[series.service] += [Request(series, part[0], part[-1]) for part in parts]
    turns = [(n / len(queue), request) for queue in queues.values() for n, request in enumerate(queue)]
    return [request for _, request in sorted(turns, key=lambda turn: turn[0])]


def fetch(
    requests: list[Request],
    folder: Folder,
    mirror: str | None,
    token: str | None,
    tell: Callable[[str], None],
) -> Iterator[bool]:
    """Make each request, keep its files, and yield whether it was answered."""
    if mirror and not re.fullmatch(r"https?://[^/?#\s]+(/[^?#\s]*)?", mirror):
        raise refusal("--mirror is not a web address", "Write it as https://host or https://host/path")
    failures = Counter[Service]()
    with ExitStack() as stack:
        lines = {
            service: stack.enter_context(Line(service, mirror, token if service == ENTSOE else None, tell))
            for service in {request.series.service for request in requests}
        }
        for request in requests:
            service = request.series.service
            if failures[service] < MOST_FAILURES:
                try:
                    _make(request, lines[service], folder)
                    failures[service] = 0
                except FetchError as error:
                    tell(f"{request} failed: {error}")
                    failures[service] += MOST_FAILURES if isinstance(error, ServiceDownError) else 1
                    if failures[service] >= MOST_FAILURES:
                        tell(f"{service.name} is left alone for the rest of this run.")
            yield not failures[service]


def _make(request: Request, line: Line, folder: Folder) -> None:
    line.replies.clear()
    try:
        for file in request.series.get(line, request.first, request.last):
            folder.keep(request.series, file)
    except NoDataError:
        pass
    except InputError as error:
        raise FetchError(error.args[0].problem) from None
    except (ValueError, LookupError, TypeError) as error:  # from a client that met what it does not expect
        raise FetchError(f"the answer is not in the known layout ({type(error).__name__})") from None
