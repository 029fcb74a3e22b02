"""JAO's publication tool. A day's answers are kept as they came, in a zip archive."""

import datetime as dt
import io
import json
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any
from urllib.parse import urlsplit

import pandas as pd
from jao import JaoPublicationToolClient, JaoPublicationToolPandasNordics
from jao.exceptions import NoMatchingDataError

from ...clearing.market.clock import day_start, periods_in
from ..importers.jao.pages import check_pages, read_page
from .line import Line, NoDataError, Service
from .series import DAY, File, Series

JAO = Service("JAO", "JAO's terms of use (jao.eu): for your own use, not to be passed on", 90, 45)
PAGE_ROWS = 5000
_HOUR, _MINUTE = dt.timedelta(hours=1), dt.timedelta(minutes=1)
_Ask = Callable[[Line, dt.date], None]

# By page: jao-py's request for it, given a day's first and last minute.
_PAGES: dict[str, Callable[[Any, Any, Any], object]] = {
    "netPos": JaoPublicationToolClient.query_net_position_fromto,
    "shadowPrices": lambda client, start, _: client.query_active_constraints(start),
    "lta": JaoPublicationToolClient.query_lta,
    "alphaFactor": JaoPublicationToolClient.query_alpha_factor,
    "allocationConstraint": JaoPublicationToolClient.query_allocationconstraint,
}


def core(days: list[dt.date], history: list[dt.date], whole_domain: bool) -> list[Series]:
    """Core's network on the days, and its positions in their history too."""
    needed = [
        Series(JAO, "netPos", history + days, partial(_day, partial(_ask_page, "netPos"))),
        _domain("finalComputation", JaoPublicationToolClient.BASEURL, "Presolved", days, whole_domain),
    ]
    others = (page for page in _PAGES if page != "netPos")
    return needed + [
        Series(JAO, page, days, partial(_day, partial(_ask_page, page)), needed=False) for page in others
    ]


def nordic(days: list[dt.date], whole_domain: bool) -> list[Series]:
    """The Nordic domain. No positions are published with it."""
    base = JaoPublicationToolPandasNordics.BASEURL
    return [_domain("nordic-finalComputation", base, "NonRedundant", days, whole_domain)]


def _domain(name: str, base: str, flag: str, days: list[dt.date], whole: bool) -> Series:
    ask = partial(_ask_domain, base + "finalComputation", {} if whole else {flag: True})
    return Series(JAO, name + "-whole" * whole, days, partial(_day, ask))


def _ask_page(page: str, line: Line, day: dt.date) -> None:
    client = JaoPublicationToolClient()
    client.s = line
    start, end = (
        pd.Timestamp(moment).tz_convert("Europe/Amsterdam")
        for moment in (day_start(day), day_start(day + DAY) - _MINUTE)
    )
    with suppress(NoMatchingDataError):
        _PAGES[page](client, start, end)


def _ask_domain(url: str, only: dict[str, bool], line: Line, day: dt.date) -> None:
    """Not by jao-py, which makes 48 calls for a day that one page holds, from processes of its own."""
    hours = periods_in(day, 60)
    step = hours if only else 1  # An hour of the whole domain is several pages already.
    for hour in range(0, hours, step):
        start = day_start(day) + hour * _HOUR
        window = {"FromUtc": start, "ToUtc": start + step * _HOUR - _MINUTE}
        query = {key: f"{moment:%Y-%m-%dT%H:%M:%S}.000Z" for key, moment in window.items()}
        seen = set[object]()
        while True:
            line.get(url, query | {"Filter": json.dumps(only), "Skip": len(seen), "Take": PAGE_ROWS})
            _, extent = read_page(line.replies[-1][1].decode(errors="replace"), "the answer")
            if extent is None or extent.rows <= seen or len(seen := seen | extent.rows) >= extent.total:
                break


def _day(ask: _Ask, line: Line, day: dt.date, _: dt.date) -> Iterator[File]:
    ask(line, day)
    kept, extents = [], []
    for _address, content in line.replies:
        rows, extent = read_page(content.decode(errors="replace"), "the answer")
        extents += [extent] if extent else []
        # Before a day is published, its rows may be there with every figure empty.
        if any(isinstance(cell, int | float) for row in rows for key, cell in row.items() if key != "id"):
            kept.append(content)
    if not kept:
        raise NoDataError
    check_pages(extents)
    if len(kept) > 1 and "Take=1&" in line.replies[0][0] + "&":
        del kept[0]  # jao-py asks for one row first, to learn the total
    archive, address = io.BytesIO(), re.sub(r"&(Skip|Take)=\d+", "", line.replies[0][0])
    page = urlsplit(address).path.rpartition("/")[2]
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as pages:
        for number, content in enumerate(kept, 1):
            pages.writestr(f"{page}-{number:03}.json", content)
    yield File(day, day, ".zip", archive.getvalue(), address)
