"""Italian prices from GME's XML (`MGPPrezzi`), with an element for each period and a tag for each zone."""

import datetime as dt
from collections import defaultdict
from xml.etree import ElementTree

from clearrun.clearing.errors import InputError
from clearrun.clearing.tabular.dates import parse_date
from clearrun.clearing.tabular.faults import refusal, shown
from clearrun.clearing.tabular.files import damaged
from clearrun.scenarios.importers.parts.downloads import Download
from clearrun.scenarios.importers.parts.prices import Published, Row, numbered, price_frame, prices_of

_NOT_ZONES = ("Data", "Mercato", "Ora", "Periodo", "Granularity")


def published(downloads: list[Download]) -> Published:
    """The day-ahead prices in every XML file that has any."""
    rows: list[Row] = []
    notes: list[str] = []
    for download in downloads:
        if download.name.endswith(".xml"):
            rows += _prices(download, notes)
    return Published(price_frame(rows), notes)


def _prices(download: Download, notes: list[str]) -> list[Row]:
    text = download.text().lstrip()
    if "<!DOCTYPE" in text:
        raise refusal(
            "it declares a document type, as GME's files do not", "Download it again", download.place
        )
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise damaged(download.place, error) from None
    found: list[tuple[dt.date, int | None, str, int, str]] = []
    for element in root:
        cells = {_tag(child): (child.text or "").strip() for child in element}
        if not _tag(element).startswith("Prezzi") or cells.get("Mercato", "MGP") != "MGP":
            continue
        period = cells.get("Periodo") or cells.get("Ora", "")
        if not period.isdecimal():
            raise refusal(f"{shown(period)} is not an hour or a period", "Download it again", download.place)
        minutes = {"PT15": 15, "PT30": 30, "PT60": 60}.get(cells.get("Granularity", "")[:4])
        date = parse_date(cells.get("Data", ""), download.place)
        found += [(date, minutes, z, int(period), c) for z, c in cells.items() if c and z not in _NOT_ZONES]

    def unreadable(index: int) -> InputError:
        *_, zone, _, cell = found[index]
        return refusal(
            f"{shown(cell)} is not a price", "Download the file again", download.place, column=zone
        )

    days: dict[tuple[dt.date, int | None], dict[tuple[str, int], float]] = defaultdict(dict)
    values = prices_of([row[-1] for row in found], ",", unreadable)
    for (date, minutes, zone, number, _), price in zip(found, values, strict=True):
        if days[date, minutes].setdefault((zone, number), price) != price:
            raise refusal(f"{zone} has two prices in period {number}", "Download it again", download.place)
    if not days:
        notes.append(f"{download.place}: passed over, since it has no day-ahead prices.")
    return [
        row
        for (date, minutes), prices in days.items()
        for row in numbered(date, prices, download.place, minutes)
    ]


def _tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]
