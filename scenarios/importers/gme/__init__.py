"""Italian days and prices, as GME publishes them."""

from clearrun.clearing.tabular.faults import refusal
from clearrun.scenarios.importers.gme import native, prices, tables
from clearrun.scenarios.importers.parts.day import Days
from clearrun.scenarios.importers.parts.downloads import Download
from clearrun.scenarios.importers.parts.importer import Choices, Importer
from clearrun.scenarios.importers.parts.references import price_addition


def days(downloads: list[Download], choices: Choices) -> Days:
    """A day that is there in both forms comes from GME's own files."""
    found = tables.days(downloads, choices) | native.days(downloads, choices)
    if not found:
        cure = "Give GME's MGPOffertePubbliche files, or OpenEUPHEMIA's tables with simple-bid-curves.csv"
        raise refusal("no offers were found", cure)
    return dict(sorted(found.items()))


IMPORTER = Importer(
    name="gme",
    reads="GME's public offers, transit limits, transits and prices, or OpenEUPHEMIA's tables of them",
    days=days,
    addition=price_addition(prices.published),
    borders=("curve", "fixed", "priced", "none"),
)
PRICES_IMPORTER = Importer(
    name="gme-prices", reads="GME's day-ahead prices", addition=price_addition(prices.published)
)
