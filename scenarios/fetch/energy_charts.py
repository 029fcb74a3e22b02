"""Energy-Charts' prices and day-ahead forecasts, which need no account."""

import datetime as dt
from collections.abc import Iterator
from functools import partial

from ...clearing.market.clock import day_start
from ..importers.published.sources.energy_charts import read_reply
from .line import Line, Service
from .series import DAY, File, Series, covered

URL = "https://api.energy-charts.info"
ENERGY_CHARTS = Service(
    "Energy-Charts", "Energy-Charts' terms (energy-charts.info): the answer states no licence", 60, 2, True
)
_COASTS = ("BE", "DE-LU", "FR", "NL", "PL")  # with wind farms at sea


def zone_series(zone: str, days: list[dt.date]) -> list[Series]:
    """The zone's prices, and the forecasts of its country. Few calls are allowed, so each is a long one."""
    queries = {"price": ("price", {"bzn": zone})}
    for kind in ("load", "solar", "wind_onshore", *["wind_offshore"] * (zone in _COASTS)):
        query = {"country": zone[:2].lower(), "production_type": kind, "forecast_type": "day-ahead"}
        queries[kind] = "public_power_forecast", query
    return [
        Series(ENERGY_CHARTS, f"{kind}_{zone}", days, partial(_get, *asked), 366, needed=kind == "price")
        for kind, asked in queries.items()
    ]


def _get(page: str, query: dict[str, str], line: Line, first: dt.date, last: dt.date) -> Iterator[File]:
    window = {"start": day_start(first), "end": day_start(last + DAY) - dt.timedelta(minutes=1)}
    line.get(f"{URL}/{page}", query | {key: f"{moment:%Y-%m-%dT%H:%M}Z" for key, moment in window.items()})
    address, content = line.replies[-1]
    steps, licence = read_reply(content.decode(errors="replace"), "the answer")
    for days in covered(steps, first, last):
        yield File(*days, ".json", content, address, licence)
