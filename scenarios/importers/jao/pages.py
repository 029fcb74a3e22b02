"""JAO's answers in JSON, which come in pages, and the check that every page of each request is there."""

import datetime as dt
import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from ....clearing.tabular.faults import Table, refusal
from ....clearing.tabular.files import damaged
from ..parts.times import read_times


@dataclass
class Extent:
    """Which rows of a request a page holds, or several pages do."""

    place: str
    total: int  # the rows of the whole request
    skip: int | None  # how many come before these
    columns: frozenset[str]
    first: dt.datetime
    last: dt.datetime
    rows: set[object] = field(default_factory=set)

    def gap(self, other: "Extent") -> dt.timedelta:
        """The time between the two."""
        return max(self.first - other.last, other.first - self.last, dt.timedelta())


def read_page(text: str, place: str) -> tuple[list[dict[str, Any]], Extent | None]:
    """A page's rows, and their extent if the page states a total."""
    try:
        content: Any = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise damaged(place, error) from None
    page = (
        {key.lower(): value for key, value in content.items()}
        if isinstance(content, dict)
        else {"data": content}
    )
    if page.get("rejected"):
        raise refusal(f"JAO rejected the request ({page.get('messages')})", "Download it again", place)
    rows = page.get("data")
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise refusal("it has no list of rows under `data`", "Give the tool's answer as it came", place)
    total, skip = page.get("totalrowswithfilter"), page.get("skip")
    total = page.get("totalrows") if total is None else total
    if not rows or not isinstance(total, int):
        return rows, None
    keys = {key.lower(): key for key in rows[0]}
    times = [str(row.get(keys.get("datetimeutc"))) for row in rows]
    ids = [str(row.get(keys.get("id"), (place, number))) for number, row in enumerate(rows)]
    moments = read_times(
        Table(pl.DataFrame({"dateTimeUtc": times}), place), "dateTimeUtc", "UTC", day_first=True
    ).unique()
    skip = skip if isinstance(skip, int) else None
    held = set[object](zip(times, ids, strict=True))
    return rows, Extent(place, total, skip, frozenset(keys), min(moments), max(moments), held)


def check_pages(pages: Iterable[Extent]) -> None:
    """Raises InputError if a request lacks rows.

    A page does not name its request, and two requests may have the same total. So a page continues the
    request that has come as far as its `skip`, and is nearest in time.
    """
    requests: dict[object, list[Extent]] = defaultdict(list)
    for page in sorted(pages, key=lambda page: (page.skip or 0, page.first)):
        alike = requests[page.total, "shadowprice" in page.columns, "ram" in page.columns]
        earlier = [request for request in alike if _continues(page, request)]
        if (request := min(earlier, key=page.gap, default=None)) is None:
            alike.append(page)
        else:
            request.rows |= page.rows
            request.first, request.last = min(request.first, page.first), max(request.last, page.last)
    for request in (request for alike in requests.values() for request in alike):
        if len(request.rows) < request.total:
            problem = (
                f"pages are missing: its request has {request.total:,} rows, "
                f"and only {len(request.rows):,} are here"
            )
            raise refusal(problem, "Give every page: a domain with rows missing is too wide", request.place)


def _continues(page: Extent, request: Extent) -> bool:
    if not page.rows.isdisjoint(request.rows):
        return True
    # Hours in which nothing bound have no shadow prices.
    near = page.gap(request) <= dt.timedelta(hours=24 if "shadowprice" in page.columns else 1)
    return near and len(request.rows) < request.total and page.skip in (None, len(request.rows))
