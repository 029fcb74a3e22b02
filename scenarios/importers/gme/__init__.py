"""Italian days and prices, as GME publishes them."""

from ....clearing.tabular.faults import refusal
from ..parts.day import Days
from ..parts.downloads import Download
from ..parts.importer import Choices, Importer
from ..parts.references import price_addition
from . import native, prices, tables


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
