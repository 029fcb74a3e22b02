"""ENTSO-E's transparency platform, which needs a token. The requests are entsoe-py's."""

import datetime as dt
from collections.abc import Iterator
from functools import partial
from itertools import permutations
from typing import Any

import pandas as pd
from entsoe import EntsoeRawClient
from entsoe.mappings import NEIGHBOURS, Area

from ...clearing.market.clock import day_start
from ...clearing.tabular.faults import refusal, suggestion
from ..importers.parts.downloads import Download
from ..importers.parts.entsoe_xml import is_document, read_document
from ..importers.parts.zones import ZONE_OF_EIC, usual_name
from .line import FetchError, Line, Service
from .series import DAY, File, Series, covered

ENTSOE = Service(
    "ENTSOE", "ENTSO-E's terms and conditions (transparency.entsoe.eu): credit the platform", 300, 100
)
_MONTH = 31  # days in a request, as entsoe-py has it
_AREAS = {name: Area(code) for code, name in ZONE_OF_EIC.items() if code in {area.code for area in Area}}
_WITH_LOCAL_AUCTIONS = ("AT", "DE-LU")


def known_zones(names: list[str]) -> list[str]:
    """The zones by their usual names, each once. Germany is its bidding zone. Raises InputError."""
    for name in names:
        if usual_name(name) not in _AREAS:
            raise refusal(f"{name!r} is not a bidding zone", suggestion(name, _AREAS))
    zones = (usual_name(name) or name for name in names)
    return list(dict.fromkeys("DE-LU" if zone in ("DE", "LU") else zone for zone in zones))


def zone_series(zone: str, days: list[dt.date]) -> list[Series]:
    """The zone's prices, and its forecasts of load, wind and solar."""
    sequence = 1 if zone in _WITH_LOCAL_AUCTIONS else None
    return [
        _series("price", "day_ahead_prices", [zone], days, True, sequence=sequence),
        _series("load", "load_forecast", [zone], days, False),
        _series("renewables", "wind_and_solar_forecast", [zone], days, False),
    ]


def trade_series(zones: list[str], days: list[dt.date]) -> list[Series]:
    """The zones' net positions, and the schedules and capacities between them."""
    series = [_series("position", "net_position", [zone], days, len(zones) == 1) for zone in zones]
    for border in permutations(zones, 2):
        one, other = (_AREAS[zone].name for zone in border)
        if other in NEIGHBOURS.get(one, ()) or one in NEIGHBOURS.get(other, ()):
            series += [
                _series("schedule", "scheduled_exchanges", list(border), days, True, dayahead=True),
                _series("capacity", "net_transfer_capacity_dayahead", list(border), days, False),
            ]
    return series


def _series(kind: str, query: str, zones: list[str], days: list[dt.date], needed: bool, **how: Any) -> Series:
    get = partial(_get, f"query_{query}", [_AREAS[zone] for zone in zones], how)
    return Series(ENTSOE, "_".join([kind, *zones]), days, get, _MONTH, needed)


def _get(
    query: str, areas: list[Any], how: dict[str, Any], line: Line, first: dt.date, last: dt.date
) -> Iterator[File]:
    # entsoe-py logs its key, so it gets a stand-in, which the line replaces.
    client = EntsoeRawClient(api_key="TOKEN", session=line)
    start, end = (pd.Timestamp(day_start(day)) for day in (first, last + DAY))
    getattr(client, query)(*areas, start=start, end=end, **how)
    address, content = line.replies[-1]
    if not is_document(answer := Download("the answer", lambda: iter([content]))):
        raise FetchError("the answer is not one of ENTSO-E's documents")
    for days in covered(read_document(answer, []), first, last):
        yield File(*days, ".xml", content, address)
