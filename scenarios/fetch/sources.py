"""The sources of `clearrun fetch`, each as the series that its importer needs."""

import datetime as dt

from ...clearing.market.clock import MARKET_TIME
from ...clearing.tabular.faults import refusal, suggestion
from ..importers.published.slopes import WINDOW_DAYS
from . import energy_charts, entsoe, jao, omie
from .series import DAY, Series, days_from

TOKEN_VARIABLE = "ENTSOE_API_KEY"
CORE = ("AT", "BE", "CZ", "DE-LU", "FR", "HR", "HU", "NL", "PL", "RO", "SI", "SK")
_FIRST_DAYS = {
    "core": dt.date(2022, 6, 9),
    "nordic": dt.date(2024, 10, 30),
    "entsoe": dt.date(2015, 1, 5),
    "omie": dt.date(1998, 1, 1),
}


def series_of(
    source: str, first: dt.date, last: dt.date, zones: list[str], whole_domain: bool, has_token: bool
) -> list[Series]:
    """Raises InputError for what cannot be fetched."""
    if source not in _FIRST_DAYS:
        raise refusal(f"{source!r} is not a source", suggestion(source, _FIRST_DAYS))
    earliest, latest = _FIRST_DAYS[source], dt.datetime.now(MARKET_TIME).date() + DAY
    if last < first:
        raise refusal(f"--to {last} is before --from {first}", "Give the first delivery day and the last")
    if first < earliest or last > latest:
        raise refusal(f"{source} is published from {earliest} to {latest}", "Give days within that range")
    if bool(zones) != (source == "entsoe"):
        raise refusal("--zones goes with entsoe, which needs it", "Write: fetch entsoe --zones ES,PT,FR")
    if whole_domain and source not in ("core", "nordic"):
        raise refusal(f"{source} has no flow-based domain", "Leave out --whole-domain")
    days, history = days_from(first, last), days_from(max(earliest, first - WINDOW_DAYS * DAY), first - DAY)
    if source == "omie":
        return omie.series(days)
    if source == "nordic":
        return jao.nordic(days, whole_domain)
    if source == "core":
        zone_series = entsoe.zone_series if has_token else energy_charts.zone_series
        zonal = [series for zone in CORE for series in zone_series(zone, history + days)]
        return jao.core(days, history, whole_domain) + zonal
    zones = entsoe.known_zones(zones)
    if not has_token:
        cure = (
            f"Ask for one at transparency.entsoe.eu, and put it in the environment variable {TOKEN_VARIABLE}"
        )
        raise refusal("ENTSO-E needs a token", cure)
    zonal = [series for zone in zones for series in entsoe.zone_series(zone, history + days)]
    return zonal + entsoe.trade_series(zones, history + days)
