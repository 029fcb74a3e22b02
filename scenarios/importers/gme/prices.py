"""Italian prices from GME's XML (`MGPPrezzi`), with an element for each period and a tag for each zone."""

import datetime as dt
import math
from collections import defaultdict
from xml.etree import ElementTree

from clearrun.clearing.tabular.faults import refusal, shown
from clearrun.clearing.tabular.files import damaged
from clearrun.scenarios.importers.downloads import Download
from clearrun.scenarios.importers.layout import parse_date
from clearrun.scenarios.importers.prices import Published, Row, numbered, price_frame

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
    days: dict[tuple[dt.date, int | None], dict[tuple[str, int], float]] = defaultdict(dict)
    for element in root:
        cells = {_tag(child): (child.text or "").strip() for child in element}
        if not _tag(element).startswith("Prezzi") or cells.get("Mercato", "MGP") != "MGP":
            continue
        period = cells.get("Periodo") or cells.get("Ora", "")
        if not period.isdecimal():
            raise refusal(f"{shown(period)} is not an hour or a period", "Download it again", download.place)
        minutes = {"PT15": 15, "PT30": 30, "PT60": 60}.get(cells.get("Granularity", "")[:4])
        prices = days[parse_date(cells.get("Data", ""), download.place), minutes]
        for zone, cell in cells.items():
            if cell and zone not in _NOT_ZONES:
                price = _price(cell, zone, download.place)
                if prices.setdefault((zone, int(period)), price) != price:
                    raise refusal(
                        f"{zone} has two prices in period {period}", "Download it again", download.place
                    )
    if not days:
        notes.append(f"{download.place}: passed over, since it has no day-ahead prices.")
    return [
        row
        for (date, minutes), prices in days.items()
        for row in numbered(date, prices, download.place, minutes)
    ]


def _tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]


def _price(cell: str, zone: str, file: str) -> float:
    try:
        price = float(cell.replace(".", "").replace(",", ".") if "," in cell else cell)
    except ValueError:
        price = math.nan
    if not math.isfinite(price):
        raise refusal(f"{shown(cell)} is not a price", "Download the file again", file, column=zone)
    return price
