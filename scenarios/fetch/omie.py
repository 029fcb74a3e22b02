"""OMIE's files: bids in monthly archives, and prices and capacities by the day, or by the year once old."""

import datetime as dt
import gzip
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from ...clearing.tabular.files import PACKING_ERRORS
from .line import FetchError, Line, NoDataError, Service
from .series import File, Series, days_from

URL = "https://www.omie.es/es/file-download"
OMIE = Service("OMIE", "OMIE's legal notice (omie.es): credit OMIE as the source", 120, 30, True)
_VERSIONS = (3, 2, 1)  # a correction has a higher number


def series(days: list[dt.date]) -> list[Series]:
    """What `import omie` reads."""
    return [
        Series(OMIE, "CAB", days, partial(_bids, "cab"), 366),
        Series(OMIE, "DET", days, partial(_bids, "det"), 366),
        *(
            Series(OMIE, kind, days, partial(_daily, kind), 31)
            for kind in ("capacidad_inter_pbc", "marginalpdbc")
        ),
    ]


def _bids(kind: str, line: Line, first: dt.date, last: dt.date) -> Iterator[File]:
    return _archived(kind, "%Y%m", line, days_from(first, last))


def _daily(kind: str, line: Line, first: dt.date, last: dt.date) -> Iterator[File]:
    absent = []
    for day in days_from(first, last):
        for version in _VERSIONS:
            with suppress(NoDataError):
                address, content = _file(line, kind, f"{day:%Y%m%d}.{version}")
                yield File(day, day, f".{version}", content, address)
                break
        else:
            absent.append(day)
    yield from _archived(kind, "%Y", line, absent)


def _archived(kind: str, stamp: str, line: Line, days: list[dt.date]) -> Iterator[File]:
    """These days' files from the archives of their months or years. Other days would not import whole."""
    wanted = {f"{day:%Y%m%d}": day for day in days}
    for period in dict.fromkeys(day.strftime(stamp) for day in days):
        try:
            address, content = _file(line, kind, f"{period}.zip")
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                for member in sorted(archive.namelist(), reverse=True):
                    name = re.search(rf"(?i)\b{kind}_(\d{{8}})(\.\d+)$", member)
                    if name and (day := wanted.pop(name[1], None)):
                        yield File(day, day, f"{name[2]}.gz", gzip.compress(archive.read(member), 3), address)
        except NoDataError:
            continue
        except PACKING_ERRORS:
            raise FetchError(f"{kind}_{period}.zip is damaged or cut short") from None


def _file(line: Line, kind: str, ending: str) -> tuple[str, bytes]:
    """Its address and content. For a file that it lacks, OMIE may send nothing, or a web page."""
    line.get(URL, {"parents": kind, "filename": f"{kind}_{ending}"})
    address, content = line.replies.pop()
    if not content.strip() or re.search(rb"(?i)<(!doctype )?html", content[:500]):
        raise NoDataError
    return address, content
